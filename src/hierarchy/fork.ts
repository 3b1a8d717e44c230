import type { Damage } from '../detect/damage.ts';
import type { FlowKey } from '../packet/flow.ts';
import { CLEAR_MS } from '../report/incident-book.ts';
import { type Cluster, clustersOf, type Hit, hitsOf, type Share } from './clusters.ts';
import { kinshipOf } from './kinship.ts';

/** The longest wait for a sibling's account of the same packets. */
const SIBLING_WAIT_MS = 2500;
/** The longest wait for enough packets to tell a shared fault from chance. */
const DOUBT_WAIT_MS = 8000;
/** How far back the branches' damage is compared. */
const MEMORY_MS = 15_000;
/** Damage that can't be told by its packets is shared if it began this close together. */
const SAME_ONSET_MS = 2000;
/** A router's first bad output waits this long for the others to show whether they are bad too. */
const OUTPUTS_WAIT_MS = 1000;

/** The branches that carry a flow, each with the time up to which it has been judged. */
export type Carriers = (flow: FlowKey) => ReadonlyMap<string, number>;

export interface Blame {
  /** With its packets cut down to those that this blame is for. */
  damage: Damage;
  /** The branches that show it. */
  branches: string[];
  /** Whether it lies with what the branches share, rather than with the one branch. */
  isShared: boolean;
  /** Branches that were blamed alone for what has turned out to be this. */
  replaces: string[];
}

/** A branch's unbroken spell of damage. */
interface Spell {
  onsetMs: number;
  firstHeardMs: number;
  lastHeardMs: number;
  /** When damage last came without a digest: an outage, or a count by time. */
  facelessMs: number;
  /** `alone`: blamed only for flows that no sibling could vouch for. */
  blamed: 'never' | 'alone' | 'beside-siblings';
}

/**
 * A point where flows branch: to the outputs of a router, or to the children on one link. It holds
 * one kind of damage until all branches have been heard, and then lays it on a branch or on the
 * trunk. The same packets missing in several branches mean the trunk.
 */
export class Fork {
  private waiting: Hit[] = [];
  private recent: { cluster: Cluster; releasedMs: number }[] = [];
  private readonly spells = new Map<string, Spell>();

  constructor(
    private readonly carriersOf: Carriers,
    /** A router whose outputs all fail together is at fault, even if each drops other packets. */
    private readonly isRouter: boolean,
  ) {}

  get isIdle(): boolean {
    return this.waiting.length === 0 && this.recent.length === 0 && this.spells.size === 0;
  }

  add(branch: string, damage: Damage, nowMs: number): void {
    const spell = this.spells.get(branch) ?? {
      onsetMs: damage.fromMs,
      firstHeardMs: nowMs,
      lastHeardMs: nowMs,
      facelessMs: -Infinity,
      blamed: 'never',
    };
    spell.lastHeardMs = nowMs;
    if (isFaceless(damage)) spell.facelessMs = nowMs;
    this.spells.set(branch, spell);
    this.waiting.push({ branch, damage, heardMs: nowMs });
  }

  release(nowMs: number): Blame[] {
    const carriersOf = memoized(this.carriersOf);
    const clusters = [
      ...clustersOf(this.waiting.filter(({ damage }) => !isFaceless(damage))),
      ...this.waiting
        .filter(({ damage }) => isFaceless(damage))
        .flatMap((hit) => clustersOf([hit])),
    ].filter((cluster) => this.isRipe(cluster, carriersOf(cluster.flow), nowMs));

    const blames: Blame[] = [];
    if (clusters.length > 0) {
      const { kinOf, doubted } = this.relate(clusters, carriersOf, nowMs);
      const released = new Set<Hit>();
      for (const cluster of clusters) {
        const hits = hitsOf(cluster);
        const isDoubted = ({ branch, heardMs }: Hit): boolean =>
          doubted.has(branch) && nowMs - heardMs < DOUBT_WAIT_MS;
        if (hits.some(isDoubted)) continue;
        blames.push(...this.blame(cluster, kinOf, carriersOf(cluster.flow)));
        for (const hit of hits) released.add(hit);
        if (hasFaces(cluster)) this.recent.push({ cluster, releasedMs: nowMs });
      }
      this.waiting = this.waiting.filter((hit) => !released.has(hit));
    }
    this.forget(nowMs);
    return blames;
  }

  private isRipe(cluster: Cluster, carriers: ReadonlyMap<string, number>, nowMs: number): boolean {
    const hits = hitsOf(cluster);
    if (hits.some(({ heardMs }) => nowMs - heardMs >= SIBLING_WAIT_MS)) return true;
    const toMs = Math.max(...hits.map(({ damage }) => damage.toMs));
    if ([...carriers.values()].some((judgedMs) => judgedMs < toMs)) return false;
    if (!this.isRouter || [...carriers.keys()].every((branch) => this.spells.has(branch)))
      return true;
    return hits.every(
      ({ branch }) => nowMs - (this.spells.get(branch)?.firstHeardMs ?? 0) >= OUTPUTS_WAIT_MS,
    );
  }

  /** Sorts the damaged branches into families that share a fault. */
  private relate(
    ripe: Cluster[],
    carriersOf: Carriers,
    nowMs: number,
  ): { kinOf: Map<string, string[]>; doubted: Set<string> } {
    const evidence = [...this.recent.map(({ cluster }) => cluster), ...ripe.filter(hasFaces)];
    const kinOf = new Map<string, string[]>();
    const doubted = new Set<string>();
    const heads: { name: string; spell: Spell; family: string[] }[] = [];

    for (const [name, spell] of [...this.spells].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const head = heads.find((other) => {
        if (areFacelessTwins(spell, other.spell, nowMs)) return true;
        // What one of them suffered before the other's spell says nothing about the two.
        const sinceMs = Math.max(spell.onsetMs, other.spell.onsetMs) - SAME_ONSET_MS;
        const kinship = kinshipOf(
          name,
          other.name,
          evidence.filter((cluster) =>
            hitsOf(cluster).some(({ damage }) => damage.toMs >= sinceMs),
          ),
          (flow) => carriersOf(flow).has(name) && carriersOf(flow).has(other.name),
        );
        if (kinship === 'likely' && (spell.blamed === 'never' || other.spell.blamed === 'never')) {
          doubted.add(name).add(other.name);
        }
        return kinship === 'shared';
      });
      const family = head?.family ?? [];
      if (!head) heads.push({ name, spell, family });
      family.push(name);
      kinOf.set(name, family);
    }
    return { kinOf, doubted };
  }

  private blame(
    cluster: Cluster,
    kinOf: Map<string, string[]>,
    carriers: ReadonlyMap<string, number>,
  ): Blame[] {
    const blames: Blame[] = [];
    for (const [branch, share] of cluster.shares) {
      const family = kinOf.get(branch) ?? [branch];
      let own = share.packets;
      if (family.length > 1) {
        const kin = family.filter((member) => member === branch || carriers.has(member));
        const common = hasFaces(cluster)
          ? Math.min(...kin.map((member) => cluster.shares.get(member)?.packets ?? 0))
          : own;
        own -= common;
        // All of the family show the same packets, and the first counts them.
        const counted = branch === kin[0] ? common : 0;
        if (common > 0) blames.push(this.blameTrunk(share, counted, kin, 'alone'));
      } else if (this.isRouter && this.haveFailedTogether([...carriers.keys()])) {
        blames.push(this.blameTrunk(share, own, [...carriers.keys()], 'beside-siblings'));
        own = 0;
      }
      if (own > 0) blames.push(this.blameBranch(share, own, branch, carriers.size > 1));
    }
    return blames;
  }

  /** `overrules`: the strongest earlier blame of a single branch that this takes back. */
  private blameTrunk(
    share: Share,
    packets: number,
    branches: string[],
    overrules: Spell['blamed'],
  ): Blame {
    const replaces = branches.filter((branch) => {
      const spell = this.spells.get(branch);
      if (!spell || (spell.blamed !== 'alone' && spell.blamed !== overrules)) return false;
      spell.blamed = 'never';
      return this.haveFailedTogether(branches);
    });
    return { damage: summed(share, packets), branches, isShared: true, replaces };
  }

  private blameBranch(share: Share, packets: number, branch: string, hasSiblings: boolean): Blame {
    const spell = this.spells.get(branch);
    if (spell && spell.blamed !== 'beside-siblings') {
      spell.blamed = hasSiblings ? 'beside-siblings' : 'alone';
    }
    return { damage: summed(share, packets), branches: [branch], isShared: false, replaces: [] };
  }

  private haveFailedTogether(branches: string[]): boolean {
    const onsets = branches.map((branch) => this.spells.get(branch)?.onsetMs ?? NaN);
    return branches.length > 1 && Math.max(...onsets) - Math.min(...onsets) <= CLEAR_MS;
  }

  private forget(nowMs: number): void {
    this.recent = this.recent.filter(({ releasedMs }) => nowMs - releasedMs < MEMORY_MS);
    for (const [branch, { lastHeardMs }] of this.spells) {
      const isOver = nowMs - lastHeardMs >= CLEAR_MS;
      if (isOver && !this.waiting.some((hit) => hit.branch === branch)) this.spells.delete(branch);
    }
  }
}

function isFaceless({ kind, digest }: Damage): boolean {
  return kind === 'outage' || digest === undefined;
}

function hasFaces(cluster: Cluster): boolean {
  return !hitsOf(cluster).some(({ damage }) => isFaceless(damage));
}

function areFacelessTwins(a: Spell, b: Spell, nowMs: number): boolean {
  const areFaceless = nowMs - Math.min(a.facelessMs, b.facelessMs) < CLEAR_MS;
  return areFaceless && Math.abs(a.onsetMs - b.onsetMs) <= SAME_ONSET_MS;
}

/** A share's hits as one piece of damage. */
function summed({ hits }: Share, packets: number): Damage {
  return hits
    .map(({ damage }) => ({ ...damage, packets }))
    .reduce((sum, { toCount, toMs, isExact, clue }) => ({ ...sum, toCount, toMs, isExact, clue }));
}

function memoized(carriersOf: Carriers): Carriers {
  const known = new Map<FlowKey, ReturnType<Carriers>>();
  return (flow) => {
    const carriers = known.get(flow) ?? carriersOf(flow);
    known.set(flow, carriers);
    return carriers;
  };
}
