/** A thread that runs one study. */
import { parentPort, workerData } from 'node:worker_threads';
import { type Setup, study } from './study.ts';

parentPort?.postMessage(study(workerData as Setup));
