import type { Damage } from '../detect/damage.ts';
import type { Checkpoint } from '../detect/ledger.ts';
import { SAME_CLOCK, type Skew } from '../detect/stretch.ts';
import { Union } from '../detect/union.ts';
import type { Watch } from '../detect/watch.ts';
import { Delivery, type Standing } from './delivery.ts';
import type { Account, Verdict } from './messages.ts';

/** How often this agent's own ledger is compared with the union. */
const OWN_MS = 250;
/** A ward's checkpoints wait for the union to catch up, but no more than so many. */
const MAX_WAITING = 8;
/** For this long after a sign of damage, wards can't wait for their turns to show the flow. */
const NEED_MS = 6000;

/**
 * Where no agent is above them all, the first agents on each branch are wards of the one nearest to
 * the source. That one stands in for the router where they part: it compares each of them, and
 * itself, with the union of their ledgers.
 */
export class StandIn {
  readonly union: Union;
  /** This agent as its own ward. */
  readonly own: Delivery;
  /** The damage that was found on this agent's own branch. */
  readonly ownTotals = { loss: 0, outage: 0, duplicates: 0, reordering: 0, delay: 0 };
  private readonly waiting = new WeakMap<Delivery, { checkpoints: Checkpoint[]; skew: Skew }>();
  /** The wards whose checkpoints have failed between their turns. */
  private readonly failed = new WeakSet<Delivery>();
  private neededMs = -Infinity;
  private comparedMs = -Infinity;

  constructor(
    self: string,
    inlet: Watch,
    standing: Standing,
    newEpoch: () => number,
    nowMs: number,
  ) {
    this.union = new Union(inlet, newEpoch);
    this.own = new Delivery(self, 'ward', this.union, standing, 0, nowMs);
  }

  /** Takes a ward's excerpt in. Returns whether its checkpoints will do from now on. */
  hear({ child }: Delivery, excerpt: Account['excerpt'], skew: Skew): boolean {
    const testimony = this.union.testimonyOf(child);
    testimony.hear(excerpt, skew.ms);
    testimony.lagMs = this.union.own.tap.sight.horizonMs - testimony.untilMs;
    return !this.union.follows(testimony);
  }

  /** A checkpoint speaks for the union at once, and is itself checked once the union has got that far. */
  check(ward: Delivery, checkpoint: Checkpoint, skew: Skew, nowMs: number): Verdict {
    const { union } = this;
    const testimony = union.testimonyOf(ward.child);
    const checkpoints = [...(this.waiting.get(ward)?.checkpoints ?? []), checkpoint];
    this.waiting.set(ward, { checkpoints: checkpoints.slice(-MAX_WAITING), skew });
    const holds =
      !this.failed.delete(ward) &&
      testimony.glance(checkpoint, skew.ms) &&
      !union.follows(testimony) &&
      this.settle(ward, nowMs);
    const verdict = ward.verdict(checkpoint.epoch, true, nowMs);
    if (holds) return verdict;
    this.waiting.delete(ward);
    return { ...verdict, wants: 'urgently' };
  }

  /** Whether all wards should show the flow now. */
  needsWards(nowMs: number): boolean {
    return nowMs - this.neededMs < NEED_MS;
  }

  /** Returns the damage on this agent's own branch. */
  tick(
    wards: readonly Delivery[],
    takesTurns: (child: string) => boolean,
    standing: () => Standing,
    nowMs: number,
  ): Damage[] {
    if (nowMs - this.comparedMs < OWN_MS) return [];
    this.comparedMs = nowMs;
    const { union, own } = this;
    union.advance(new Set(wards.map(({ child }) => child)), takesTurns);
    for (const ward of wards)
      if (takesTurns(ward.child) && !this.settle(ward, nowMs)) this.failed.add(ward);
    this.neededMs = Math.max(this.neededMs, this.troubleMs(wards, nowMs));
    own.standing = standing();
    own.way = own.standing.position;
    const excerpt = union.own.excerpt(own.stretch.settledCountIn(union.own.ledger.epoch));
    const found = own.compare(excerpt, SAME_CLOCK, nowMs);
    for (const { kind, packets } of found) this.ownTotals[kind] += packets;
    return found;
  }

  /** Returns whether the newest checkpoint that the union has caught up with holds, if there is one. */
  private settle(ward: Delivery, nowMs: number): boolean {
    const { checkpoints = [], skew = SAME_CLOCK } = this.waiting.get(ward) ?? {};
    const { horizonMs } = this.union.tap.sight;
    const due = checkpoints.findLastIndex(({ asOfMs }) => asOfMs + skew.ms <= horizonMs);
    const settled = checkpoints.splice(0, due + 1).at(-1);
    return !settled || ward.glance(settled, skew, nowMs);
  }

  /** When there was last a sign of damage, on any branch. */
  private troubleMs(wards: readonly Delivery[], nowMs: number): number {
    const inlet = this.union.own;
    const hasStopped = inlet.traffic.rhythm.isUnusual(inlet.quietMs);
    if (hasStopped || wards.some((ward) => this.failed.has(ward))) return nowMs;
    return Math.max(
      inlet.sequence()?.lastDamageMs ?? -Infinity,
      ...[this.own, ...wards].map(({ troubledMs }) => troubledMs),
    );
  }
}
