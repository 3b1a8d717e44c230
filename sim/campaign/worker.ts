/** A thread that checks each seed that it is sent. */
import { parentPort } from 'node:worker_threads';
import { checkSeed } from './campaign.ts';

parentPort?.on('message', (seed: number) => parentPort?.postMessage(checkSeed(seed)));
