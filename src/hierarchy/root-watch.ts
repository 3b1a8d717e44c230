import { JOIN_LATENCY_MS } from '../control/interest.ts';
import type { Clue } from '../detect/clues.ts';
import type { Watch } from '../detect/watch.ts';
import { REORDER_WINDOW_MS } from '../payload/sequence-gaps.ts';
import type { Tracker } from '../payload/tracker.ts';
import type { Agents, Finding } from '../report/finding.ts';
import { CLEAR_MS } from '../report/incident-book.ts';
import { rivalry } from './diagnosis.ts';
import type { Seat } from './seat.ts';

const COUNTED = ['loss', 'duplicates', 'reordering'] as const;
type Totals = Record<(typeof COUNTED)[number], number>;

const NONE: Totals = { loss: 0, duplicates: 0, reordering: 0 };
/** A few copies from a second device are how routers find that they must assert. */
const MIN_RIVAL_COPIES = 20;
/** The gap that a silence leaves in the sequence is counted this soon after the flow returns. */
const RETURN_MS = 1000;

/**
 * Judges a flow where this agent is its root. With no tap above to compare with, it goes by the
 * flow's sequence numbers and rhythm, and the place is the source or the way from there.
 */
export class RootWatch {
  private inlet: Watch;
  private tracker: Tracker | undefined;
  /** The totals that have been reported, or that were a parent's to report. */
  private judged = { ...NONE };
  /** The packets sent by the last look, and by the one a reorder window before it. */
  private marks = { older: 0, newer: 0, newerMs: -Infinity };
  private silence: { kind: Finding['kind']; toMs: number } | undefined;

  constructor(
    private readonly self: string,
    private readonly seat: Seat,
    private readonly subtree: () => Agents,
  ) {
    this.inlet = seat.passage.inlet;
  }

  findings(): Finding[] {
    const { rootSinceMs, passage } = this.seat;
    const { inlet } = passage;
    const { horizonMs } = inlet.tap.sight;
    const totals = totalsOf(inlet);
    const sent = inlet.traffic.packets + totals.loss - totals.duplicates;
    if (inlet.payload.tracker !== this.tracker) {
      // A tracker counts from zero, but for the duplicates that were known without it.
      this.tracker = inlet.payload.tracker;
      this.judged = { ...NONE, duplicates: Math.min(this.judged.duplicates, totals.duplicates) };
    }
    if (rootSinceMs === undefined || inlet !== this.inlet) {
      this.inlet = inlet;
      this.judged = totals;
      this.marks = { older: sent, newer: sent, newerMs: horizonMs };
      return [];
    }

    // A flow that fell silent under a parent was that parent's to judge.
    const findings = inlet.isSilent && inlet.lastMs >= rootSinceMs ? this.judgeSilence(sent) : [];
    for (const kind of COUNTED) {
      const packets = totals[kind] - this.judged[kind];
      if (packets <= 0) continue;
      this.judged[kind] = totals[kind];
      findings.push(...this.judgeCount(kind, packets, sent));
    }
    if (horizonMs - this.marks.newerMs >= REORDER_WINDOW_MS) {
      this.marks = { older: this.marks.newer, newer: sent, newerMs: horizonMs };
    }
    return findings;
  }

  private judgeSilence(sent: number): Finding[] {
    const { interest, lastMs, tap, key } = this.inlet;
    const { isSource } = this.seat.passage;
    const toMs = tap.sight.horizonMs;
    if (!isSource && interest.excuses(toMs)) return [];
    const rejoinedMs = isSource ? -Infinity : (interest.absences.at(-1)?.toMs ?? -Infinity);
    const fromMs = rejoinedMs + JOIN_LATENCY_MS > lastMs ? Math.max(lastMs, rejoinedMs) : lastMs;
    // What the link's own membership explains is an outage there, and no fault of the source.
    const clue = isSource ? undefined : this.inlet.circumstances().silence;
    const kind = clue ? 'outage' : 'source-silent';
    this.silence = { kind, toMs };
    const among = { run: key, fromCount: sent, toCount: sent };
    return [{ ...this.basis(kind, clue), fromMs, toMs, packets: 0, among }];
  }

  private judgeCount(kind: keyof Totals, packets: number, sent: number): Finding[] {
    const { inlet, silence } = this;
    const { sight, load } = inlet.tap;
    const sequence = inlet.sequence();
    const clue = rivalry({ kind }, inlet.circumstances());
    // Without sequence numbers a copy may be the sender's own, unless another device sent it.
    if (!sequence && !clue) return [];
    const atMs = Math.max(sequence?.lastDamageMs ?? inlet.lastMs, sight.horizonMs - CLEAR_MS);
    const counts = {
      fromMs: atMs,
      toMs: atMs,
      packets,
      among: { run: inlet.key, fromCount: this.marks.older, toCount: sent },
    };
    if (kind !== 'loss') return [{ ...this.basis(kind, clue), ...counts }];

    const isEndOfSilence = silence && atMs - silence.toMs < RETURN_MS;
    const cut =
      silence?.kind === 'source-silent'
        ? ({ code: 'cut-above', agent: this.self } as const)
        : undefined;
    return [
      {
        ...(isEndOfSilence
          ? this.basis(silence.kind, this.seat.passage.isSource ? undefined : cut)
          : this.basis(kind, undefined)),
        ...counts,
        isExact: sequence?.isLostExact ?? true,
        isConfirmed: sight.countsDrops,
        peakBitsPerSecond: load.peakBetween(atMs - REORDER_WINDOW_MS, atMs),
      },
    ];
  }

  private basis(
    kind: Finding['kind'],
    clue: Clue | undefined,
  ): Omit<Finding, 'fromMs' | 'toMs' | 'packets' | 'among'> {
    const { key, flow, interest } = this.inlet;
    const isOnOurLink = kind === 'outage' || clue?.code === 'two-forwarders';
    return {
      kind,
      place: isOnOurLink ? `before ${interest.lan.name}` : `source ${flow.source}`,
      location: {
        type: isOnOurLink ? 'segment' : 'source',
        upstream: null,
        downstream: [this.self],
        hops: [],
        interface: null,
      },
      affected: this.subtree(),
      flow: key,
      isExact: true,
      isConfirmed: true,
      clue,
      replaces: [],
    };
  }
}

function totalsOf(watch: Watch): Totals {
  const { lost = 0, duplicated, reordered = 0 } = watch.sequence() ?? {};
  const copies =
    watch.rivalCopies >= MIN_RIVAL_COPIES && !watch.payload.isSignalling ? watch.rivalCopies : 0;
  return { loss: lost, duplicates: duplicated ?? copies, reordering: reordered };
}
