import type { Damage } from '../detect/damage.ts';
import { isExcused } from '../detect/excuses.ts';
import type { Checkpoint } from '../detect/ledger.ts';
import { type Skew, Stretch } from '../detect/stretch.ts';
import type { Vantage } from '../detect/watch.ts';
import type { Agents } from '../report/finding.ts';
import { CLEAR_MS } from '../report/incident-book.ts';
import { MAX_LISTED_AGENTS } from '../report/limits.ts';
import type { Account, Peer, Verdict } from './messages.ts';
import type { Way } from './path.ts';

/** How long after damage a flow stays under close comparison, and the rest of its class out of turns. */
export const SCRUTINY_MS = 2000;
/** A fellow whose ledger can't be matched exactly for this long can't be spoken for. */
const UNMATCHED_MS = 3000;

/**
 * - `below`: the flow passes this agent on its way to the child.
 * - `fellow`: it doesn't, and this agent speaks for the child for as long as both get the same packets.
 * - `ward`: it doesn't, and no agent is above both. This one stands in for the router where they part.
 */
export type Tie = 'below' | 'fellow' | 'ward';

/** What a child says of a flow, beside its ledger. */
export type Standing = Omit<Account, 'excerpt'>;

/** One flow on its way to one child. */
export class Delivery {
  readonly stretch: Stretch;
  /** The child's path, with what this agent knows better. */
  way: Way;
  /** Whether the upper tap is on the child's own link. */
  isDirect = false;
  /** When the child's newest packet arrived, on our clock. */
  arrivedMs = 0;
  /** Since when it has not wanted the flow, if it doesn't. */
  leftMs: number | undefined;
  /** Up to when a fellow has had the very same packets as this agent. */
  agreedMs = -Infinity;
  /** When it last showed damage that calls for haste, and when any at all. */
  damagedMs = -Infinity;
  troubledMs = -Infinity;
  /** The edition of the passage that the child was last told of. */
  toldEdition = -1;
  /** A sibling that is to speak for it, and when it was last referred to one. */
  deputy: Peer | undefined;
  referredMs = -Infinity;
  /** How often each sibling has been named to it as a nearer parent, and when it may be again. */
  suggestions: Map<string, { times: number; dueMs: number }> | undefined;
  private matchedMs: number;

  constructor(
    readonly child: string,
    readonly tie: Tie,
    upstream: Vantage,
    public standing: Standing,
    /** How many routers lay between this agent's inlet and the child, when the flow last got there. */
    readonly hops: number,
    readonly sinceMs: number,
  ) {
    this.stretch = new Stretch(upstream);
    this.way = standing.position;
    this.matchedMs = sinceMs;
  }

  /** The child, and those that it speaks for. */
  get first(): string[] {
    return [this.child, ...(this.standing.fellows?.first ?? [])];
  }

  /** Those, and all below them. */
  get agents(): Agents {
    const { subtree, fellows } = this.standing;
    return unionOf(fellows ? [subtree, fellows.all] : [subtree]);
  }

  /** The way that all of `first` share. */
  get trunk(): Way {
    const { ttl, path } = this.way;
    const trunkTtl = Math.max(this.standing.fellows?.trunkTtl ?? ttl, ttl);
    return { ttl: trunkTtl, path: path.slice(trunkTtl - ttl) };
  }

  /** The damage that an excerpt shows, less what a leave or a mirror port explains. */
  compare(excerpt: Account['excerpt'], skew: Skew, nowMs: number): Damage[] {
    const { stretch, standing } = this;
    const last = excerpt.entries.at(-1);
    const absence = standing.circumstances.absences.at(-1);
    this.arrivedMs = (last?.timeMs ?? 0) + skew.ms;
    this.leftMs = absence?.toMs === null ? absence.fromMs + skew.ms : undefined;

    const all = stretch.compare(excerpt, skew);
    if (all.length > 0) this.troubledMs = nowMs;
    else this.noteAgreement(last?.count ?? 0, excerpt.asOfMs + skew.ms, nowMs);
    const found = all.filter(
      (damage) => !isExcused(damage, stretch.upstream, standing.circumstances, skew.ms),
    );
    // An outage is plain to see, and needs no haste once it is known.
    if (found.some(({ kind }) => kind !== 'outage')) this.damagedMs = nowMs;
    return found;
  }

  glance(checkpoint: Checkpoint, skew: Skew, nowMs: number): boolean {
    const holds = this.stretch.glance(checkpoint, skew);
    if (holds) this.noteAgreement(checkpoint.total, checkpoint.asOfMs + skew.ms, nowMs);
    return holds;
  }

  /** Whether a fellow has fared otherwise than this agent, or may have. */
  hasParted(nowMs: number): boolean {
    const isUnmatched = nowMs - this.matchedMs > UNMATCHED_MS;
    return this.troubledMs > -Infinity || this.stretch.isOvertaken || isUnmatched;
  }

  /** What the child is to send next, and from where on. */
  verdict(epoch: number, isContent: boolean, nowMs: number): Verdict {
    const { stretch } = this;
    let wants: Verdict['wants'] = stretch.isExact && isContent ? 'checkpoints' : 'excerpts';
    // The first sign of a fault must not wait for a checkpoint to fail.
    const isFirstSign = stretch.isInDoubt && nowMs - this.troubledMs > CLEAR_MS;
    if (isFirstSign || nowMs - this.damagedMs < SCRUTINY_MS) wants = 'urgently';
    return {
      flow: this.standing.flow,
      wants,
      // A stretch that has settled nothing must not send the child back over what another has judged.
      after: stretch.settledCountIn(epoch) || undefined,
      bits: stretch.upstream.ledger.bits,
      isDamaged: this.troubledMs === nowMs || undefined,
    };
  }

  private noteAgreement(total: number, asOfMs: number, nowMs: number): void {
    const { stretch } = this;
    if (!stretch.isExact) return;
    this.matchedMs = nowMs;
    this.agreedMs = Math.max(
      this.agreedMs,
      stretch.isLevelWith(total)
        ? Math.min(asOfMs, stretch.upstream.tap.sight.horizonMs)
        : stretch.judgedMs,
    );
  }
}

/** An agent that has just moved may be in two of the sets. It counts once where both name it. */
export function unionOf(sets: readonly Agents[]): Agents {
  const listed = sets.flatMap(({ names }) => names);
  const names = [...new Set(listed)];
  return {
    names: names.slice(0, MAX_LISTED_AGENTS),
    count: sets.reduce((sum, { count }) => sum + count, names.length - listed.length),
  };
}

/** How many routers lie between this agent's inlet and the furthest agent that these lead to. */
export function depthOf(deliveries: readonly Delivery[]): number {
  return Math.min(
    deliveries.reduce(
      (most, { hops, standing }) => Math.max(most, hops + standing.subtree.depth),
      0,
    ),
    255,
  );
}
