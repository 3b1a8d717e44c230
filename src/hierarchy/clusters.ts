import type { Damage } from '../detect/damage.ts';
import type { FlowKey } from '../packet/flow.ts';

/** A longer run of lost packets is compared as a whole. */
const MAX_SPLIT = 64;

/** Damage on one branch of a fork, to packets after `fromCount` and up to `toCount`. */
export interface Hit {
  branch: string;
  damage: Damage;
  fromCount: number;
  toCount: number;
  packets: number;
  heardMs: number;
  /** The places that it has been counted at. None until it is released. */
  places?: string[];
}

/** What one branch suffered within a cluster. */
export interface Share {
  packets: number;
  digest: number;
}

export type Shares = ReadonlyMap<string, Share>;

/** A run of one flow's packets, cut so that no branch's damage lies partly inside it. */
export interface Cluster {
  flow: FlowKey;
  epoch: number;
  fromCount: number;
  toCount: number;
  fromMs: number;
  toMs: number;
  shares: Shares;
  hits: Hit[];
}

/** Damage that can't be told by its packets: an outage, delay, or a count by time. */
export function isFaceless({ kind, digest }: Damage): boolean {
  return kind === 'outage' || digest === undefined;
}

export function hasFaces({ hits }: Cluster): boolean {
  return !hits.some(({ damage }) => isFaceless(damage));
}

/** Where all packets between two anchors are lost, each is known, and is a hit of its own. */
export function hitsOf(branch: string, damage: Damage, heardMs: number): Hit[] {
  const { kind, fromCount, toCount, packets } = damage;
  const whole = { branch, damage, fromCount, toCount, packets, heardMs };
  const isRun = kind === 'loss' && packets === toCount - fromCount - 1 && packets <= MAX_SPLIT;
  if (!isRun || isFaceless(damage)) return [whole];
  return Array.from({ length: packets }, (_, index) => ({
    ...whole,
    fromCount: fromCount + index,
    toCount: fromCount + index + 1,
    packets: 1,
  }));
}

/** Groups hits whose runs of packets overlap. */
export function clustersOf(hits: readonly Hit[]): Cluster[] {
  type Growing = Cluster & { shares: Map<string, Share> };
  const clusters: Growing[] = [];
  const newest = new Map<number, Growing>();
  for (const hit of hits.toSorted((a, b) => a.fromCount - b.fromCount)) {
    const { branch, fromCount, toCount, packets } = hit;
    // An epoch belongs to one ledger, and so to one flow.
    const { flow, epoch, fromMs, toMs, digest = 0 } = hit.damage;
    let cluster = newest.get(epoch);
    if (!cluster || fromCount >= cluster.toCount) {
      cluster = { flow, epoch, fromCount, toCount, fromMs, toMs, shares: new Map(), hits: [] };
      newest.set(epoch, cluster);
      clusters.push(cluster);
    }
    cluster.toCount = Math.max(cluster.toCount, toCount);
    // Every hit of a single packet spans its time, and the narrowest says most.
    const isSingle = cluster.toCount - cluster.fromCount === 1;
    cluster.fromMs = (isSingle ? Math.max : Math.min)(cluster.fromMs, fromMs);
    cluster.toMs = (isSingle ? Math.min : Math.max)(cluster.toMs, toMs);
    const share = cluster.shares.get(branch) ?? { packets: 0, digest: 0 };
    cluster.shares.set(branch, {
      packets: share.packets + packets,
      digest: (share.digest + digest) | 0,
    });
    cluster.hits.push(hit);
  }
  return clusters;
}

export function areSamePackets(a: Share, b: Share, { fromCount, toCount }: Cluster): boolean {
  return a.packets === b.packets && (a.digest === b.digest || toCount - fromCount === 1);
}

/** The most that all these branches can have in common, and the shares that remain without it. */
export function peeled(shares: Shares, kin: readonly string[]): { common: number; rest: Shares } {
  const own = kin.flatMap((branch) => shares.get(branch) ?? []);
  if (own.length < kin.length || own.length === 0) return { common: 0, rest: shares };
  const least = own.reduce((a, b) => (b.packets < a.packets ? b : a));
  const rest = new Map<string, Share>();
  for (const [branch, { packets, digest }] of shares) {
    if (!kin.includes(branch)) rest.set(branch, { packets, digest });
    else if (packets > least.packets)
      rest.set(branch, { packets: packets - least.packets, digest: (digest - least.digest) | 0 });
  }
  return { common: least.packets, rest };
}
