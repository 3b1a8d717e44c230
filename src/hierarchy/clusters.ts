import type { Damage } from '../detect/damage.ts';
import type { FlowKey } from '../packet/flow.ts';

/** Damage on one branch of a fork. */
export interface Hit {
  branch: string;
  damage: Damage;
  heardMs: number;
}

/** What one branch suffered within a cluster. */
export interface Share {
  packets: number;
  digest: number;
  hits: Hit[];
}

/** A run of one flow's packets, cut so that no branch's damage lies partly inside it. */
export interface Cluster {
  flow: FlowKey;
  fromCount: number;
  toCount: number;
  shares: Map<string, Share>;
}

/** Groups hits whose runs of packets overlap. */
export function clustersOf(hits: readonly Hit[]): Cluster[] {
  const clusters: Cluster[] = [];
  const newest = new Map<number, Cluster>();
  for (const hit of hits.toSorted((a, b) => a.damage.fromCount - b.damage.fromCount)) {
    // An epoch belongs to one ledger, and so to one flow.
    const { flow, epoch, fromCount, toCount, packets, digest = 0 } = hit.damage;
    let cluster = newest.get(epoch);
    if (!cluster || fromCount >= cluster.toCount) {
      cluster = { flow, fromCount, toCount, shares: new Map() };
      newest.set(epoch, cluster);
      clusters.push(cluster);
    }
    cluster.toCount = Math.max(cluster.toCount, toCount);
    const share = cluster.shares.get(hit.branch) ?? { packets: 0, digest: 0, hits: [] };
    share.packets += packets;
    share.digest = (share.digest + digest) | 0;
    share.hits.push(hit);
    cluster.shares.set(hit.branch, share);
  }
  return clusters;
}

export function hitsOf({ shares }: Cluster): Hit[] {
  return [...shares.values()].flatMap(({ hits }) => hits);
}
