import { NetworkKey } from '../../src/overlay/network-key.ts';
import type { Job } from '../lab/job.ts';
import { KEY_FILE, Staff } from '../lab/staff.ts';
import { FRUGAL_NODE, Guest } from './guest.ts';
import { type Links, Mesh } from './mesh.ts';
import { PimNetwork } from './network.ts';

/** Source-specific, so that no rendezvous point is needed. */
export const GROUP = '232.1.1.1';

/** Real hpmm processes among real PIM routers. */
export class PimLab extends Staff {
  readonly network: PimNetwork;
  /** The guest has one processor, and its system calls are slow. */
  protected override readonly patienceMs = 180_000;

  private constructor(
    readonly mesh: Mesh,
    readonly sandbox: Guest,
  ) {
    super();
    this.network = new PimNetwork(sandbox, mesh);
  }

  get sender(): { node: string; source: string } {
    const { node, address } = this.mesh.source;
    return { node, source: address };
  }

  static async open(links: Links): Promise<PimLab> {
    const lab = new PimLab(new Mesh(links), await Guest.boot());
    try {
      await lab.network.build();
      await lab.network.run(undefined, ['tee', KEY_FILE], NetworkKey.generate());
      return lab;
    } catch (error) {
      await lab.close();
      throw error;
    }
  }

  /** A receiver, whose kernel joins the group now and leaves it when the job is stopped. */
  join(node: string): Promise<Job> {
    const script = `const socket = require('dgram').createSocket('udp4');
      socket.bind(5004, () => socket.addSourceSpecificMembership('${this.sender.source}', '${GROUP}'));
      socket.once('message', () => console.error('receiving'));`;
    return this.network
      .spawn(node, [...this.nodeFor(), '-e', script])
      .logged(/receiving/, this.patienceMs);
  }

  protected nodeFor(): string[] {
    return FRUGAL_NODE;
  }
}
