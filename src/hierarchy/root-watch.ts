import { JOIN_LATENCY_MS } from '../control/interest.ts';
import type { Clue } from '../detect/clues.ts';
import type { Watch } from '../detect/watch.ts';
import { REORDER_WINDOW_MS } from '../payload/sequence-gaps.ts';
import type { TrackerView } from '../payload/tracker.ts';
import type { Finding } from '../report/finding.ts';
import { CLEAR_MS } from '../report/incident-book.ts';
import type { Case } from '../report/incident.ts';
import type { Brood } from './brood.ts';
import { type Delivery, unionOf } from './delivery.ts';
import { rivalry } from './diagnosis.ts';
import { commonCases } from './isolation.ts';
import { suspectHops } from './suspect-hops.ts';
import type { Seat } from './seat.ts';

const COUNTED = ['loss', 'duplicates', 'reordering'] as const;
type Totals = Record<(typeof COUNTED)[number], number>;

const NONE: Totals = { loss: 0, duplicates: 0, reordering: 0 };
/** A few copies from a second device are how routers find that they must assert. */
const MIN_RIVAL_COPIES = 20;
/** The gap that a silence leaves in the sequence is counted this soon after the flow returns. */
const RETURN_MS = 1000;
/** By this time after a packet, a stand-in has laid it on its own branch if it is ever going to. */
const SETTLED_MS = 1000;
/** A ward that has been whole for this long vouches that the union has all that got to the router. */
const WHOLE_MS = 10_000;
/** A union that is waiting for a ward lags by less than this. */
const UNHEARD_MS = 7000;

/**
 * Judges a flow where this agent is its root. With no tap above to compare with, it goes by the
 * flow's sequence numbers and rhythm, and the place is the source or the way from there.
 */
export class RootWatch {
  private inlet: Watch;
  private tracker: TrackerView | undefined;
  /** The totals that have been reported, or that were a parent's to report. */
  private judged = { ...NONE };
  /** The packets sent by the last look, and by the one a reorder window before it. */
  private marks = { older: 0, newer: 0, newerMs: -Infinity };
  /** The totals as they were, until the stand-in has got that far. */
  private held: { totals: Totals; damagedMs: number; atMs: number }[] = [];
  /** How much of the stand-in's own damage has been taken off. */
  private explained: { totals: Totals; by: unknown } = { totals: NONE, by: undefined };
  private silence: { kind: Finding['kind']; toMs: number } | undefined;

  constructor(
    private readonly self: string,
    private readonly seat: Seat,
    private readonly brood: Brood,
    private readonly casesOf: (agent: string) => readonly Case[],
  ) {
    this.inlet = seat.passage.inlet;
  }

  findings(): Finding[] {
    const { rootSinceMs, passage } = this.seat;
    const { inlet } = passage;
    const { standIn } = this.brood;
    const { horizonMs } = inlet.tap.sight;
    const totals = totalsOf(inlet);
    const sent = inlet.traffic.packets + totals.loss - totals.duplicates;
    if (inlet.payload.tracker !== this.tracker) {
      // A tracker counts from zero, but for the duplicates that were known without it.
      this.tracker = inlet.payload.tracker;
      this.judged = { ...NONE, duplicates: Math.min(this.judged.duplicates, totals.duplicates) };
    }
    this.discountOwnBranch();
    if (rootSinceMs === undefined || inlet !== this.inlet) {
      this.inlet = inlet;
      this.held = [];
      this.judged = totals;
      this.marks = { older: sent, newer: sent, newerMs: horizonMs };
      return [];
    }

    // A flow that fell silent under a parent was that parent's to judge.
    const isSilent = inlet.isSilent && !inlet.isTest && inlet.lastMs >= rootSinceMs;
    const goesOnBeside = (standIn?.union.ledger.latest.timeMs ?? 0) > inlet.lastMs + RETURN_MS;
    // Wards that take turns have to be heard first.
    const isUnheard = !!standIn && horizonMs - standIn.union.aloneMs < UNHEARD_MS;
    const findings = isSilent && !goesOnBeside && !isUnheard ? this.judgeSilence(sent) : [];
    const { totals: due, damagedMs } = this.settled(totals, horizonMs);
    for (const kind of COUNTED) {
      const packets = due[kind] - this.judged[kind];
      if (packets <= 0) continue;
      this.judged[kind] = due[kind];
      // The union has taken this agent's word for it, so it may lie on this branch.
      if (standIn && standIn.union.aloneMs >= damagedMs) continue;
      // Branches that all lose packets lose a few of the same by chance.
      if (
        !standIn ||
        this.wholeWards(horizonMs).length > 0 ||
        horizonMs - standIn.own.troubledMs > WHOLE_MS
      )
        findings.push(...this.judgeCount(kind, packets, sent));
    }
    if (horizonMs - this.marks.newerMs >= REORDER_WINDOW_MS) {
      // Among many flows, the last look may lie long before any damage.
      const older = horizonMs - this.marks.newerMs < RETURN_MS ? this.marks.newer : sent;
      this.marks = { older, newer: sent, newerMs: horizonMs };
    }
    return findings;
  }

  /** What a stand-in finds on this agent's own branch is judged, and no longer the source's. */
  private discountOwnBranch(): void {
    const { standIn } = this.brood;
    if (!standIn) return;
    const { loss, outage, duplicates, reordering } = standIn.ownTotals;
    const totals = { loss: loss + outage, duplicates, reordering };
    const before = this.explained.by === standIn ? this.explained.totals : NONE;
    for (const kind of COUNTED) this.judged[kind] += totals[kind] - before[kind];
    this.explained = { totals, by: standIn };
  }

  /** The newest totals of which the stand-in, if there is one, has had its share. */
  private settled(totals: Totals, horizonMs: number): { totals: Totals; damagedMs: number } {
    const { standIn } = this.brood;
    const damagedMs = this.inlet.sequence()?.lastDamageMs ?? horizonMs;
    if (!standIn && this.held.length === 0) return { totals, damagedMs };
    this.held.push({ totals, damagedMs, atMs: horizonMs });
    const untilMs = standIn ? standIn.union.tap.sight.horizonMs - SETTLED_MS : Infinity;
    const due = this.held.splice(0, this.held.findLastIndex(({ atMs }) => atMs <= untilMs) + 1);
    return due.at(-1) ?? { totals: NONE, damagedMs };
  }

  /** The wards that have had all that the union has, and so lack what it lacks. */
  private wholeWards(nowMs: number): Delivery[] {
    return this.brood
      .present('ward')
      .filter(
        ({ stretch, troubledMs, sinceMs }) =>
          stretch.isExact && nowMs - troubledMs > WHOLE_MS && nowMs - sinceMs > 4 * SETTLED_MS,
      );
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
    // Reordering on this agent's own branch is in the union too.
    const wards =
      isOnOurLink || kind === 'reordering' ? [] : this.wholeWards(this.inlet.tap.sight.horizonMs);
    const others = isOnOurLink ? [] : this.brood.present('ward');
    const damaged = [this.seat.passage.position, ...wards.map(({ trunk }) => trunk)];
    const suspicion = {
      source: flow.source,
      damaged,
      witnesses: [],
      intactTtl: undefined,
      isSpread: false,
    };
    const downstream = [this.self, ...others.flatMap(({ first }) => first)];
    return {
      kind,
      place: isOnOurLink ? `before ${interest.lan.name}` : `source ${flow.source}`,
      location: {
        type: isOnOurLink ? 'segment' : 'source',
        upstream: null,
        downstream,
        hops: isOnOurLink ? [] : suspectHops(suspicion),
        interface: null,
      },
      affected: unionOf([this.brood.subtree, ...others.map(({ agents }) => agents)]),
      cases: commonCases(
        [this.self, ...this.brood.present().map(({ child }) => child)].map(this.casesOf),
        [],
      ),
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
