/** A network that, unlike a tree, may have several ways to the source. */

/** The two nodes of each link. The first node sends, and a node with several links is a router. */
export type Links = readonly (readonly [string, string])[];

export interface End {
  node: string;
  peer: string;
  link: number;
  /** The interface is named after the node that it leads to. */
  name: string;
  address: string;
  peerAddress: string;
}

/** Links with their interfaces, and addresses in the benchmarking range (RFC 2544). */
export class Mesh {
  readonly ends: End[];
  readonly nodes: string[];

  constructor(readonly links: Links) {
    this.ends = links.flatMap(([upper, lower], index) => [
      endOf(index + 1, upper, lower, 1),
      endOf(index + 1, lower, upper, 2),
    ]);
    this.nodes = [...new Set(links.flat())];
  }

  get source(): End {
    return this.end(...(this.links[0] ?? ['', '']));
  }

  get routers(): string[] {
    return this.nodes.filter((node) => this.endsOf(node).length > 1);
  }

  endsOf(node: string): End[] {
    return this.ends.filter((end) => end.node === node);
  }

  end(node: string, peer: string): End {
    const end = this.endsOf(node).find((each) => each.peer === peer);
    if (!end) throw new Error(`there is no link between ${node} and ${peer}`);
    return end;
  }

  /** The gateway to each link that the node is not on: by the shortest way, and the first of equals. */
  gatewaysOf(node: string): Map<number, string> {
    const own = this.endsOf(node);
    const gateways = new Map(own.map(({ link, peerAddress }) => [link, peerAddress]));
    const reached = own.map(({ peer, peerAddress }) => ({ peer, gateway: peerAddress }));
    for (const { peer, gateway } of reached) {
      for (const onward of this.endsOf(peer)) {
        if (gateways.has(onward.link)) continue;
        gateways.set(onward.link, gateway);
        reached.push({ peer: onward.peer, gateway });
      }
    }
    for (const { link } of own) gateways.delete(link);
    return gateways;
  }
}

export function addressOn(link: number, host: number): string {
  return `198.18.${link}.${host}`;
}

function endOf(link: number, node: string, peer: string, host: 1 | 2): End {
  const [address, peerAddress] = [addressOn(link, host), addressOn(link, 3 - host)];
  return { node, peer, link, name: `to-${peer}`, address, peerAddress };
}
