import type { Job } from '../lab/job.ts';
import type { Jobs } from '../lab/jobs.ts';
import type { LabFault } from '../lab/network.ts';
import { frrScript } from './frr.ts';
import { addressOn, type End, type Mesh } from './mesh.ts';

/** The station's host number on the source's link. It runs in the namespace of the bridges. */
const STATION = 254;

/** A mesh in a guest: a namespace for each node, a bridge for each link, and FRR on the routers. */
export class PimNetwork {
  readonly stationHost = addressOn(1, STATION);
  private faults = 0;

  constructor(
    private readonly guest: Jobs,
    private readonly mesh: Mesh,
  ) {}

  async build(): Promise<void> {
    const { mesh } = this;
    await this.run(undefined, ['ip', '-batch', '-'], this.cabling().join('\n'));
    await Promise.all(
      mesh.nodes.map((node) =>
        this.run(node, ['ip', '-batch', '-'], this.addressing(node).join('\n')),
      ),
    );
    await Promise.all(
      mesh.routers.map((router) => {
        const script = `echo 1 > /proc/sys/net/ipv4/ip_forward\n${frrScript(router, mesh.endsOf(router))}`;
        return this.run(router, ['sh', '-ec', script]);
      }),
    );
  }

  /** Starts a process on a node or, with none, beside the station. */
  spawn(node: string | undefined, command: string[], input?: string): Job {
    const enter = node === undefined ? [] : ['nsenter', `--net=/run/netns/${node}`];
    return this.guest.spawn([...enter, ...command], input);
  }

  run(node: string | undefined, command: string[], input?: string): Promise<string> {
    return this.spawn(node, command, input).result();
  }

  /** Drops some of the multicast on its way from one node to the next. */
  async lose(from: string, to: string, percent: number): Promise<LabFault> {
    const table = `bridge fault${++this.faults}`;
    const chosen = `iifname ${socketOf(this.mesh.end(from, to))} ip daddr 232.0.0.0/8 ip protocol udp numgen random mod 100 <= ${percent - 1}`;
    const rules = `table ${table} {
      chain harm { counter drop; }
      chain choice { type filter hook forward priority 0; ${chosen} jump harm; }
    }`;
    await this.run(undefined, ['nft', '-f', '-'], rules);
    return {
      mend: async () => {
        await this.run(undefined, ['nft', `flush chain ${table} choice`]);
        const listing = await this.run(undefined, ['nft', `list chain ${table} harm`]);
        return Number(/packets (\d+)/.exec(listing)?.[1]);
      },
    };
  }

  /** Points a router's route to the source at another neighbour, which PIM then joins. */
  async reroute(router: string, via: string): Promise<void> {
    const command = routeTo(1, this.mesh.end(router, via).peerAddress);
    await this.run(router, ['ip', ...command.split(' ')]);
  }

  private cabling(): string[] {
    const { mesh } = this;
    return [
      'link set lo up',
      ...mesh.nodes.map((node) => `netns add ${node}`),
      ...mesh.links.map((_, index) => `link add link${index + 1} up type bridge mcast_snooping 0`),
      ...mesh.ends.flatMap((end) => [
        `link add ${socketOf(end)} type veth peer name ${end.name} netns ${end.node}`,
        `link set ${socketOf(end)} master link${end.link} up`,
      ]),
      `address add ${this.stationHost}/24 dev link1`,
      `route add default via ${mesh.source.peerAddress}`,
    ];
  }

  private addressing(node: string): string[] {
    const ends = this.mesh.endsOf(node);
    const [only] = ends.length === 1 ? ends : [];
    return [
      'link set lo up',
      ...ends.flatMap(({ name, address }) => [
        `address add ${address}/24 dev ${name}`,
        `link set ${name} up`,
      ]),
      ...(only
        ? [`route add default via ${only.peerAddress}`]
        : [...this.mesh.gatewaysOf(node)].map(([link, gateway]) => routeTo(link, gateway))),
    ];
  }
}

/** The end of a cable that is plugged into its link's bridge. */
export function socketOf({ link, node }: End): string {
  return `link${link}-${node}`;
}

function routeTo(link: number, gateway: string): string {
  return `route replace ${addressOn(link, 0)}/24 via ${gateway}`;
}
