/** A network to run on, described once for the namespace lab and for virtual time. */
import { type Cidr, hostOf } from '../src/packet/address.ts';
import { type Addressing, addressingFor, macOf } from './addressing.ts';

/** Each node with its links downwards. A link with several nodes is a shared LAN. The first node sends. */
export type Topology = Record<string, readonly (string | readonly string[])[]>;

/** Nine nodes, four hops deep. */
export const NINE_NODES: Topology = {
  src: ['r1'],
  r1: ['r2', 'r3'],
  r2: ['r4', 'h1'],
  r3: ['h2', 'h3'],
  r4: ['h4'],
};

/** Where a node is plugged into a link. */
export interface Port {
  node: Node;
  link: Link;
  /** The interface's name. */
  name: string;
  address: Cidr;
  mac: string;
}

export interface Link {
  number: number;
  subnet: Cidr;
  upper: Port;
  lower: Port[];
}

export interface Node {
  name: string;
  /** `eth0`. The source has none. */
  uplink: Port | undefined;
  downlinks: Port[];
  /** Its ends of spare links: its own second uplink, and those that others have to it. */
  spares: Port[];
}

/** For each node that has a second uplink, the router that it leads to. */
export type Spares = Record<string, string>;

/** A topology with its interfaces and addresses, all in the benchmarking ranges (RFC 2544, RFC 5180). */
export class Plan {
  readonly source: Node;
  /** Each before those below it. */
  readonly nodes: Node[] = [];
  readonly links: Link[] = [];
  private readonly byName = new Map<string, Node>();
  private readonly addressing: Addressing;

  constructor(
    private readonly topology: Topology,
    readonly family: 4 | 6 = 4,
    spares: Spares = {},
  ) {
    this.source = this.grow(Object.keys(topology)[0] ?? 'src');
    const stray = Object.keys(topology).find((name) => !this.byName.has(name));
    if (stray !== undefined) throw new Error(`no link leads to ${stray}; list it under its parent`);
    for (const [name, router] of Object.entries(spares))
      this.addSpare(this.uplinkOf(name).node, this.node(router));

    this.addressing = addressingFor(
      family,
      this.links.map(({ lower }) => lower.length + 1),
    );
    for (const link of this.links) {
      link.subnet = this.addressOn(link.number, 0);
      for (const [index, port] of portsOn(link).entries()) {
        port.address = this.addressOn(link.number, index + 1);
        port.mac = macOf(link.number, index + 1);
      }
    }
  }

  node(name: string): Node {
    const node = this.byName.get(name);
    if (!node) throw new Error(`there is no node ${name}`);
    return node;
  }

  uplinkOf(name: string): Port {
    const { uplink } = this.node(name);
    if (!uplink) throw new Error(`${name} is the source, and no link leads to it`);
    return uplink;
  }

  /** Each node's parent, which is what the agents should find. */
  parents(): Record<string, string | null> {
    return Object.fromEntries(
      this.nodes.map(({ name, uplink }) => [name, uplink?.link.upper.node.name ?? null]),
    );
  }

  addressOn(link: number, host: number): Cidr {
    return this.addressing(link, host);
  }

  private grow(name: string): Node {
    if (!/^[a-z][a-z\d]{0,11}$/.test(name))
      throw new Error(`"${name}" cannot name a node; use a-z and digits`);
    if (this.byName.has(name)) throw new Error(`${name} has two parents; give it one`);
    const node: Node = { name, uplink: undefined, downlinks: [], spares: [] };
    this.nodes.push(node);
    this.byName.set(name, node);
    for (const members of this.topology[name] ?? []) {
      const link = this.addLink(node, `eth${node.downlinks.length + 1}`);
      node.downlinks.push(link.upper);
      link.lower = [members].flat().map((member) => {
        const child = this.grow(member);
        return (child.uplink = plug(child, link, 'eth0'));
      });
    }
    return node;
  }

  private addSpare(node: Node, router: Node): void {
    const nameAt = ({ downlinks, spares }: Node): string =>
      `eth${downlinks.length + spares.length + 1}`;
    const link = this.addLink(router, nameAt(router));
    router.spares.push(link.upper);
    link.lower = [plug(node, link, nameAt(node))];
    node.spares.push(...link.lower);
  }

  private addLink(upper: Node, name: string): Link {
    const link = { number: this.links.length + 1 } as Link;
    link.upper = plug(upper, link, name);
    this.links.push(link);
    return link;
  }
}

/** Addresses follow when the sizes of all links are known. */
function plug(node: Node, link: Link, name: string): Port {
  return { node, link, name, address: '', mac: '' };
}

export function portsOf({ uplink, downlinks, spares }: Node): Port[] {
  return [...(uplink ? [uplink] : []), ...downlinks, ...spares];
}

export function portsOn({ upper, lower }: Link): Port[] {
  return [upper, ...lower];
}

/** The address that a node sends from, and is known by. */
export function addressOf(node: Node): string {
  return hostOf(portsOf(node)[0]?.address ?? '');
}

export function childrenOf({ downlinks }: Node): Node[] {
  return downlinks.flatMap(({ link }) => link.lower.map(({ node }) => node));
}

/** The node and all below it. */
export function subtreeOf(node: Node): Node[] {
  return [node, ...childrenOf(node).flatMap(subtreeOf)];
}
