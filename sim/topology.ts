/** A network to run on, described once for the namespace lab and for virtual time. */
import type { Cidr } from '../src/packet/address.ts';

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
}

/** A topology with its interfaces and addresses, all in the benchmarking ranges (RFC 2544, RFC 5180). */
export class Plan {
  readonly source: Node;
  readonly nodes: Node[] = [];
  readonly links: Link[] = [];

  constructor(
    private readonly topology: Topology,
    readonly family: 4 | 6 = 4,
  ) {
    this.source = this.grow(Object.keys(topology)[0] ?? 'src');
    const stray = Object.keys(topology).find(
      (name) => !this.nodes.some((node) => node.name === name),
    );
    if (stray !== undefined) throw new Error(`no link leads to ${stray}; list it under its parent`);
  }

  node(name: string): Node {
    const node = this.nodes.find((known) => known.name === name);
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
    return this.family === 4 ? `198.18.${link}.${host}/24` : `2001:2:0:${link}::${host}/64`;
  }

  private plug(node: Node, link: Link, name: string, host: number): Port {
    const mac = [2, 0, 0, 0, link.number, host]
      .map((byte) => byte.toString(16).padStart(2, '0'))
      .join(':');
    return { node, link, name, address: this.addressOn(link.number, host), mac };
  }

  private grow(name: string): Node {
    if (!/^[a-z][a-z\d]{0,11}$/.test(name))
      throw new Error(`"${name}" cannot name a node; use a-z and digits`);
    if (this.nodes.some((node) => node.name === name))
      throw new Error(`${name} has two parents; give it one`);
    const node: Node = { name, uplink: undefined, downlinks: [] };
    this.nodes.push(node);
    for (const members of this.topology[name] ?? []) {
      const number = this.links.length + 1;
      if (number > 255) throw new Error('a topology may have at most 255 links');
      const link = { number, subnet: this.addressOn(number, 0) } as Link;
      this.links.push(link);
      link.upper = this.plug(node, link, `eth${node.downlinks.length + 1}`, 1);
      node.downlinks.push(link.upper);
      link.lower = [members].flat().map((member, index) => {
        const child = this.grow(member);
        return (child.uplink = this.plug(child, link, 'eth0', index + 2));
      });
    }
    return node;
  }
}

export function portsOf({ uplink, downlinks }: Node): Port[] {
  return uplink ? [uplink, ...downlinks] : downlinks;
}

export function childrenOf({ downlinks }: Node): Node[] {
  return downlinks.flatMap(({ link }) => link.lower.map(({ node }) => node));
}

/** The node and all below it. */
export function subtreeOf(node: Node): Node[] {
  return [node, ...childrenOf(node).flatMap(subtreeOf)];
}
