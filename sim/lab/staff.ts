import { fileURLToPath } from 'node:url';
import { STATION_HTTP_PORT } from '../../src/overlay/ports.ts';
import type { Incident } from '../../src/report/incident.ts';
import type { Answers } from '../../src/station/client.ts';
import type { Job } from './job.ts';
import type { Jobs } from './jobs.ts';
import type { SenderOptions } from './sender.ts';

export const HPMM = fileURLToPath(new URL('../../bin/hpmm.cjs', import.meta.url));
const SENDER = fileURLToPath(new URL('sender.js', import.meta.url));
export const KEY_FILE = 'hpmm.key';

const USUAL_STREAM: Omit<SenderOptions, 'source'> = {
  groups: ['239.1.1.1'],
  payload: 'rtp',
  packetsPerSecond: 100,
  payloadBytes: [200],
  burst: 1,
  ttl: 16,
  seconds: 600,
  turnMs: 5,
};

interface Network {
  readonly stationHost: string;
  spawn(node: string | undefined, command: string[]): Job;
}

/** The processes that run on a lab's network. Data folders are named after their owners. */
export abstract class Staff {
  abstract readonly network: Network;
  abstract readonly sandbox: Jobs;
  /** How long a process may take to start. None means the usual time. */
  protected readonly patienceMs: number | undefined;

  /** The node that sends, and its address. */
  abstract get sender(): { node: string; source: string };

  /** Runs the `hpmm` command on a node or, with none, beside the station. */
  hpmm(node: string | undefined, ...args: string[]): Job {
    return this.network.spawn(node, [...this.nodeFor(), HPMM, ...args]);
  }

  startStation(...options: string[]): Promise<Job> {
    const job = this.hpmm(
      undefined,
      'station',
      '--key-file',
      KEY_FILE,
      '--data',
      'station',
      ...options,
    );
    return job.logged(/its API is at/, this.patienceMs);
  }

  startAgent(name: string, ...options: string[]): Promise<Job> {
    const own = ['--name', name, '--data', name, '--station', this.network.stationHost];
    return this.hpmm(name, 'agent', '--key-file', KEY_FILE, ...own, ...options).logged(
      / tapping /,
      this.patienceMs,
    );
  }

  stream(options: Partial<Omit<SenderOptions, 'source'>> = {}): Promise<Job> {
    const { node, source } = this.sender;
    const argument = JSON.stringify({ ...USUAL_STREAM, ...options, source });
    return this.network
      .spawn(node, [...this.nodeFor(), SENDER, argument])
      .logged(/sending/, this.patienceMs);
  }

  async ask<Name extends keyof Answers>(name: Name, query = ''): Promise<Answers[Name]> {
    const url = `http://127.0.0.1:${STATION_HTTP_PORT}/api/v1/${name}${query}`;
    return JSON.parse(await this.sandbox.get(url)) as Answers[Name];
  }

  async incidents(): Promise<Incident[]> {
    return (await this.ask('incidents')).incidents;
  }

  close(): Promise<void> {
    return this.sandbox.close();
  }

  /** Node.js and its options. */
  protected abstract nodeFor(): string[];
}
