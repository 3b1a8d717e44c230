import { writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { trueTreesIn } from '../faults.ts';
import { addressOf, Plan, type Topology } from '../topology.ts';
import type { FloodOptions } from './flooder.ts';
import type { Job } from './job.ts';
import { LabNetwork } from './network.ts';
import { Sandbox } from './sandbox.ts';
import { KEY_FILE, Staff } from './staff.ts';

const FLOODER = fileURLToPath(new URL('flooder.js', import.meta.url));

/** Real hpmm processes on a network of namespaces. */
export class Lab extends Staff {
  readonly network: LabNetwork;

  private constructor(
    readonly plan: Plan,
    readonly sandbox: Sandbox,
  ) {
    super();
    this.network = new LabNetwork(sandbox, plan);
  }

  static async open(topology: Topology, family: 4 | 6 = 4): Promise<Lab> {
    const lab = new Lab(new Plan(topology, family), await Sandbox.open());
    try {
      await lab.network.build();
      await writeFile(lab.sandbox.outsidePath(KEY_FILE), NetworkKey.generate(), { mode: 0o600 });
      return lab;
    } catch (error) {
      await lab.close();
      throw error;
    }
  }

  get sender(): { node: string; source: string } {
    const { source: node } = this.plan;
    return { node: node.name, source: addressOf(node) };
  }

  /** Starts an agent on every node. */
  async startAgents(...options: string[]): Promise<Record<string, Job>> {
    const starting = this.plan.nodes.map(async ({ name }) => {
      return [name, await this.startAgent(name, ...options)] as const;
    });
    return Object.fromEntries(await Promise.all(starting));
  }

  /** Sends many flows, or very fast ones, over IPv4. */
  flood(options: Omit<FloodOptions, 'source'>): Promise<Job> {
    const { node, source } = this.sender;
    const argument = JSON.stringify({ ...options, source });
    return this.network.spawn(node, [process.execPath, FLOODER, argument]).logged(/sending/);
  }

  /** How many flows have a tree at the station that equals the real topology. */
  async trueTrees(): Promise<number> {
    return trueTreesIn((await this.ask('trees')).trees, this.plan);
  }

  protected nodeFor(): string[] {
    return [process.execPath];
  }
}
