import { writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { STATION_HTTP_PORT } from '../../src/overlay/ports.ts';
import { hostOf } from '../../src/packet/address.ts';
import type { Incident } from '../../src/report/incident.ts';
import type { Answers } from '../../src/station/client.ts';
import { Plan, portsOf, type Topology } from '../topology.ts';
import type { Job } from './job.ts';
import { LabNetwork } from './network.ts';
import { Sandbox } from './sandbox.ts';
import type { SenderOptions } from './sender.ts';

const HPMM = [process.execPath, fileURLToPath(new URL('../../src/cli/main.js', import.meta.url))];
const SENDER = [process.execPath, fileURLToPath(new URL('sender.js', import.meta.url))];
const KEY_FILE = 'hpmm.key';

const USUAL_STREAM: Omit<SenderOptions, 'source'> = {
  groups: ['239.1.1.1'],
  payload: 'rtp',
  packetsPerSecond: 100,
  payloadBytes: [200],
  burst: 1,
  ttl: 16,
  seconds: 600,
};

/** Real hpmm processes on a network of namespaces. Data folders are named after their owners. */
export class Lab {
  readonly network: LabNetwork;

  private constructor(
    readonly plan: Plan,
    readonly sandbox: Sandbox,
  ) {
    this.network = new LabNetwork(sandbox, plan);
  }

  static async open(topology: Topology, family: 4 | 6 = 4): Promise<Lab> {
    const lab = new Lab(new Plan(topology, family), await Sandbox.open());
    try {
      await lab.network.build();
      await writeFile(lab.sandbox.outsidePath(KEY_FILE), NetworkKey.generate());
      return lab;
    } catch (error) {
      await lab.close();
      throw error;
    }
  }

  /** Runs the `hpmm` command on a node or, with none, beside the station. */
  hpmm(node: string | undefined, ...args: string[]): Job {
    return this.network.spawn(node, [...HPMM, ...args]);
  }

  startStation(): Promise<Job> {
    const job = this.hpmm(undefined, 'station', '--key-file', KEY_FILE, '--data', 'station');
    return job.logged(/its API is at/);
  }

  startAgent(name: string, ...options: string[]): Promise<Job> {
    const own = ['--name', name, '--data', name, '--station', this.network.stationHost];
    return this.hpmm(name, 'agent', '--key-file', KEY_FILE, ...own, ...options).logged(/ tapping /);
  }

  /** Starts an agent on every node. */
  async startAgents(...options: string[]): Promise<Record<string, Job>> {
    const starting = this.plan.nodes.map(async ({ name }) => {
      return [name, await this.startAgent(name, ...options)] as const;
    });
    return Object.fromEntries(await Promise.all(starting));
  }

  stream(options: Partial<Omit<SenderOptions, 'source'>> = {}): Promise<Job> {
    const { source: node } = this.plan;
    const source = hostOf(portsOf(node)[0]?.address ?? '');
    const argument = JSON.stringify({ ...USUAL_STREAM, ...options, source });
    return this.network.spawn(node.name, [...SENDER, argument]).logged(/sending/);
  }

  async ask<Name extends keyof Answers>(name: Name): Promise<Answers[Name]> {
    const url = `http://127.0.0.1:${STATION_HTTP_PORT}/api/v1/${name}`;
    return JSON.parse(await this.sandbox.get(url)) as Answers[Name];
  }

  async incidents(): Promise<Incident[]> {
    return (await this.ask('incidents')).incidents;
  }

  /** How many flows have a tree at the station that equals the real topology. */
  async trueTrees(): Promise<number> {
    const { trees } = await this.ask('trees');
    return trees.filter(({ nodes }) => {
      const parents = Object.fromEntries(nodes.map(({ agent, parent }) => [agent, parent]));
      return isDeepStrictEqual(parents, this.plan.parents());
    }).length;
  }

  close(): Promise<void> {
    return this.sandbox.close();
  }
}
