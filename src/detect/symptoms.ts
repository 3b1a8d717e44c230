import type { Anchor, Matches } from './anchors.ts';
import { Casualties } from './casualties.ts';
import type { Damage } from './damage.ts';
import { type Excerpt, isSampled } from './ledger.ts';
import { orderLeadOf, Overtaking } from './overtaking.ts';
import { Transit } from './transit.ts';
import type { Vantage } from './watch.ts';

/** Loss that returns within this time is taken to have the same cause. */
const SPELL_MS = 30_000;

/** The packets that one comparison has settled: after `fromCount`, up to `toCount`, of the upper ledger. */
export type Span = Pick<Damage, 'flow' | 'epoch' | 'fromCount' | 'toCount' | 'sinceMs'>;

/** What a stretch shows beside the count of its packets: their order, their transit, and which were lost. */
export class Symptoms {
  readonly transit = new Transit();
  private readonly overtaking = new Overtaking();
  private casualties: Casualties | undefined;
  private lastLossMs = -Infinity;

  constructor(private readonly upstream: Vantage) {}

  /** Takes a checkpoint if it shows nothing amiss. `skewMs` is none while the clocks can't be related. */
  accept(anchor: Anchor, skewMs: number | undefined): boolean {
    const { last } = this.overtaking;
    if (last && orderLeadOf(last) !== orderLeadOf(anchor)) return false;
    if (skewMs !== undefined) {
      const transitMs = transitOf(anchor, skewMs);
      if (this.transit.isUnusual(transitMs)) return false;
      this.transit.note(transitMs, anchor.up.timeMs);
    }
    this.overtaking.confirm(anchor);
    return true;
  }

  /** The anchors can't vouch for what has happened since the last of them. */
  lose(): void {
    this.overtaking.last = undefined;
  }

  /** The reordering and delay among these settled anchors. */
  examine({ anchors, isComplete }: Matches, span: Span, skewMs: number | undefined): Damage[] {
    const [first, last] = [anchors[0], anchors.at(-1)];
    if (!first || !last) return [];
    const where = {
      ...span,
      digest: undefined,
      fromMs: Math.min(first.up.timeMs, last.up.timeMs),
      toMs: last.up.timeMs,
    };
    const damage: Damage[] = [];
    const overtaken = this.overtaking.count(
      anchors,
      isComplete,
      this.upstream.sequence() !== undefined,
    );
    if (overtaken.packets > 0) damage.push({ ...where, kind: 'reordering', ...overtaken });

    let delayMs = 0;
    for (const anchor of skewMs === undefined ? [] : anchors) {
      this.transit.note(transitOf(anchor, skewMs ?? 0), anchor.up.timeMs);
      delayMs = Math.max(delayMs, this.transit.delayMs ?? 0);
    }
    const packets = span.toCount - span.fromCount;
    if (delayMs > 0 && packets > 0)
      damage.push({ ...where, kind: 'delay', packets, isExact: true, delayMs });
    return damage;
  }

  /** Gives the losses in a span their clue, if the packets that were lost have something in common. */
  explain(losses: Damage[], span: Span, excerpt: Excerpt): void {
    const { ledger, tap } = this.upstream;
    const [first, last] = [losses[0], losses.at(-1)];
    if (!this.casualties || span.sinceMs - this.lastLossMs > SPELL_MS) {
      if (!first) return;
      this.casualties = new Casualties();
    }
    const arrived = new Set(excerpt.entries.map(({ id }) => id));
    const bits = Math.max(ledger.bits, excerpt.bits);
    const packets = ledger
      .burdensBetween(span.fromCount, span.toCount)
      .filter(({ id, isCopy }) => !isCopy && isSampled(id, bits))
      .map((packet) => ({ ...packet, isLost: !arrived.has(packet.id) }));
    // More can seem to be missing than are, where packets changed places across the span's edge.
    if (
      packets.filter(({ isLost }) => isLost).length >
      losses.reduce((sum, loss) => sum + loss.packets, 0)
    )
      return;

    this.casualties.note(
      packets,
      (first && last && tap.load.peakBetween(first.fromMs, last.toMs)) ?? 0,
    );
    if (!last) return;
    this.lastLossMs = last.toMs;
    const clue = this.casualties.clue(tap.load);
    for (const loss of losses) loss.clue = clue;
  }
}

function transitOf({ up, down }: Anchor, skewMs: number): number {
  return down.timeMs + skewMs - up.timeMs;
}
