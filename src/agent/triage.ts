import type { TappedInterface } from '../detect/tapped-interface.ts';
import type { Watch } from '../detect/watch.ts';
import { CHECKPOINTS_PER_TURN } from '../hierarchy/limits.ts';
import type { FlowKey } from '../packet/flow.ts';

/** A capture can't keep up if it overflows in so many different seconds within this time. One stall is no proof. */
const OVERLOAD = { seconds: 3, withinMs: 10_000 };
/** All flows are tried again after this long. It doubles while that fails within `withinMs`. */
const RETRY = { firstMs: 30_000, longestMs: 480_000, withinMs: 60_000 };

/** Keeps an interface that is too much for the agent to a few flows of each equivalence class. */
export class Triage {
  private overflowsMs: number[] = [];
  /** How many flows stand for each class. */
  private share = Infinity;
  private retryMs = RETRY.firstMs;
  private changedMs = -Infinity;

  constructor(
    private readonly tapped: TappedInterface,
    private readonly parentOf: (flow: FlowKey) => string | undefined,
  ) {}

  review(nowMs: number): void {
    const { tapped } = this;
    const { behindMs } = tapped;
    this.overflowsMs = this.overflowsMs.filter((ms) => nowMs - ms < OVERLOAD.withinMs);
    const isNew = behindMs > this.changedMs && behindMs >= (this.overflowsMs.at(-1) ?? 0) + 1000;
    if (isNew) this.overflowsMs.push(behindMs);

    if (this.overflowsMs.length >= OVERLOAD.seconds) this.narrow(nowMs);
    else if (tapped.only && nowMs - this.changedMs >= this.retryMs) this.keepTo(undefined, nowMs);
  }

  private narrow(nowMs: number): void {
    const { only } = this.tapped;
    const classes = this.classes();
    const largest = Math.min(Math.max(...classes.map(({ length }) => length)), this.share);
    this.overflowsMs = [];
    if (largest <= 1) return;
    if (!only) {
      const isRelapse = nowMs - this.changedMs < RETRY.withinMs;
      this.retryMs = isRelapse ? Math.min(2 * this.retryMs, RETRY.longestMs) : RETRY.firstMs;
    }
    this.share = Math.min(largest >> 1, CHECKPOINTS_PER_TURN);
    this.keepTo(new Set(classes.flatMap((flows) => flows.slice(0, this.share))), nowMs);
  }

  private keepTo(flows: ReadonlySet<FlowKey> | undefined, nowMs: number): void {
    if (!flows) this.share = Infinity;
    this.changedMs = nowMs;
    this.overflowsMs = [];
    this.tapped.keepTo(flows, nowMs);
  }

  /** Each in an order that other agents arrive at too, so that two that are overloaded still share flows. */
  private classes(): FlowKey[][] {
    const classes = new Map<string, Watch[]>();
    for (const watch of this.tapped.watches()) {
      const { name, outgoing } = watch.tap;
      const key = JSON.stringify([name, outgoing, this.parentOf(watch.key)]);
      const fellows = classes.get(key) ?? [];
      if (!watch.isResting) fellows.push(watch);
      classes.set(key, fellows);
    }
    return [...classes.values()].map((watches) =>
      watches
        .map(({ key, isStreaming }) => ({ key, rank: isStreaming ? 0 : 1 }))
        .sort((a, b) => a.rank - b.rank || (a.key < b.key ? -1 : 1))
        .map(({ key }) => key),
    );
  }
}
