import { hostOf } from '../../src/packet/address.ts';
import type { Fault } from '../faults.ts';
import { type Node, type Plan, type Port, portsOf, subtreeOf } from '../topology.ts';
import type { Job } from './job.ts';
import { cutRules, faultRules, forwardingRules, hasteRules, socketOf, TABLE } from './rules.ts';
import type { Sandbox } from './sandbox.ts';
import { SCRATCH } from './warden-protocol.ts';

/** The station's host number on the source's first link. It runs in the namespace of the bridges. */
const STATION = 254;
/** Without duplicate address detection, an IPv6 address can be used at once. */
const KERNEL_SETTINGS =
  'cd /proc/sys/net; echo 1 > ipv4/ip_forward; [ ! -d ipv6 ] || { echo 1 > ipv6/conf/all/forwarding; echo 0 | tee ipv6/conf/*/accept_dad; }';
/** A host with br_netfilter takes each bridged packet through IP's hooks, which slows a flood. */
const PLAIN_BRIDGES = 'cd /proc/sys/net; [ ! -d bridge ] || echo 0 | tee bridge/bridge-nf-call-*';

export interface LabFault {
  /** Ends the fault, and resolves with the kernel's count of the packets that it hit. */
  mend(): Promise<number>;
}

/** A topology made of namespaces: one for each node, and a bridge for each link. */
export class LabNetwork {
  private faults = 0;

  constructor(
    private readonly sandbox: Sandbox,
    private readonly plan: Plan,
  ) {}

  get stationHost(): string {
    return hostOf(this.plan.addressOn(1, STATION));
  }

  async build(): Promise<void> {
    const { nodes } = this.plan;
    await Promise.all(
      nodes.map(({ name }) =>
        this.run(undefined, ['sh', '-c', 'touch "$0" && unshare --net="$0" true', pathOf(name)]),
      ),
    );
    await this.run(undefined, ['sh', '-c', `${KERNEL_SETTINGS} && ${PLAIN_BRIDGES}`]);
    await this.run(undefined, ['ip', '-batch', '-'], cabling(this.plan).join('\n'));
    await Promise.all(nodes.map((node) => this.configure(node)));
  }

  /** Starts a process on a node or, with none, beside the station. */
  spawn(node: string | undefined, command: string[], input?: string): Job {
    const enter =
      node === undefined ? [] : ['nsenter', `--net=${pathOf(this.plan.node(node).name)}`];
    return this.sandbox.spawn([...enter, ...command], input);
  }

  run(node: string | undefined, command: string[], input?: string): Promise<string> {
    return this.spawn(node, command, input).result();
  }

  async inject(fault: Fault): Promise<LabFault> {
    const name = `fault${++this.faults}`;
    const { node, rules } = faultRules(fault, name, this.plan);
    return this.load(node, rules, [name]);
  }

  /** Cuts the cable above a node, for unicast too. Neither end loses its carrier. */
  cut(node: string): Promise<LabFault> {
    const name = `fault${++this.faults}`;
    return this.load(undefined, cutRules(node, name, this.plan), [name, `${name}up`]);
  }

  /**
   * Has flows skip the bridge above a host, and end once its taps have seen them. The kernel does all
   * that work on the sender's core, which can then send more.
   */
  async hasten(host: string): Promise<void> {
    const rules = hasteRules(host, this.plan);
    await this.run(undefined, ['nft', '-f', '-'], rules.bridges);
    await this.run(host, ['nft', '-f', '-'], rules.host);
  }

  /** Takes one of a node's interfaces down, or brings it back with its routes. */
  async setInterface(node: string, name: string, state: 'up' | 'down'): Promise<void> {
    const commands = state === 'up' ? addressing(this.plan.node(node)) : [`link set ${name} down`];
    await this.run(node, ['ip', '-batch', '-'], commands.join('\n'));
  }

  /** The counter is named after the first chain. */
  private async load(
    node: string | undefined,
    rules: string,
    chains: [string, ...string[]],
  ): Promise<LabFault> {
    await this.run(node, ['nft', '-f', '-'], rules);
    return {
      mend: async () => {
        const flushes = chains.map((chain) => `flush chain ${TABLE} ${chain}`);
        await this.run(node, ['nft', '-f', '-'], flushes.join('\n'));
        const listing = await this.run(node, ['nft', `list counter ${TABLE} ${chains[0]}`]);
        return Number(/packets (\d+)/.exec(listing)?.[1]);
      },
    };
  }

  private async configure(node: Node): Promise<void> {
    await this.run(node.name, ['sh', '-c', KERNEL_SETTINGS]);
    await this.run(node.name, ['ip', '-batch', '-'], addressing(node).join('\n'));
    if (node.uplink && node.downlinks.length > 0) {
      await this.run(node.name, ['nft', '-f', '-'], forwardingRules(node, this.plan));
    }
  }
}

function pathOf(node: string): string {
  return `${SCRATCH}/${node}.netns`;
}

/** `ip` commands that make the links and plug the nodes in. */
function cabling(plan: Plan): string[] {
  const { links } = plan;
  return [
    'link set lo up',
    ...links.flatMap(({ number, upper, lower }) => [
      `link add link${number} up type bridge mcast_snooping 0`,
      ...[upper, ...lower].flatMap((port) => [
        `link add ${socketOf(port)} type veth peer name ${port.name} address ${port.mac} netns ${pathOf(port.node.name)}`,
        `link set ${socketOf(port)} master link${number} up`,
      ]),
    ]),
    `address add ${plan.addressOn(1, STATION)} dev link1`,
    ...links
      .slice(0, 1)
      .flatMap(({ upper }) => [
        `route add ${everywhere(upper)} via ${hostOf(upper.address)}`,
        ...routesBelow(upper.link.lower),
      ]),
  ];
}

/** `ip` commands that give a node its addresses and its unicast routes. */
function addressing(node: Node): string[] {
  const { uplink, downlinks } = node;
  return [
    'link set lo up',
    ...portsOf(node).flatMap(({ name, address }) => [
      `address replace ${address} dev ${name}`,
      `link set ${name} up`,
    ]),
    uplink
      ? `route replace ${everywhere(uplink)} via ${hostOf(uplink.link.upper.address)}`
      : 'route replace 224.0.0.0/4 dev eth1',
    ...routesBelow(downlinks.flatMap(({ link }) => link.lower)),
  ];
}

function everywhere({ address }: Port): string {
  return address.includes(':') ? '::/0' : 'default';
}

function routesBelow(ports: Port[]): string[] {
  return ports.flatMap(({ node, address }) =>
    subtreeOf(node)
      .flatMap(({ downlinks }) => downlinks)
      .map(({ link }) => `route replace ${link.subnet} via ${hostOf(address)}`),
  );
}
