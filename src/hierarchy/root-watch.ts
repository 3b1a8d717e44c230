import { REORDER_WINDOW_MS } from '../detect/sequence-gaps.ts';
import type { Watch } from '../detect/watch.ts';
import type { Agents, Finding } from '../report/finding.ts';
import { CLEAR_MS } from '../report/incident-book.ts';
import type { Seat } from './seat.ts';

type Counted = 'loss' | 'duplicates';

/**
 * Judges a flow where this agent is its root. With no tap above to compare with, it goes by the
 * flow's sequence numbers and rhythm, and the place is the source or the way from there.
 */
export class RootWatch {
  private inlet: Watch | undefined;
  /** The totals that have been reported, or that were a parent's to report. */
  private readonly judged: Record<Counted, number> = { loss: 0, duplicates: 0 };
  /** The packets sent by the last look, and by the one a reorder window before it. */
  private marks = { older: 0, newer: 0, newerMs: -Infinity };

  constructor(
    private readonly self: string,
    private readonly seat: Seat,
    private readonly subtree: () => Agents,
  ) {}

  findings(): Finding[] {
    const { rootSinceMs, passage } = this.seat;
    const { inlet } = passage;
    const { horizonMs } = inlet.tap.sight;
    const sequence = inlet.sequence();
    const totals = { loss: sequence?.lost ?? 0, duplicates: sequence?.duplicated ?? 0 };
    const sent = inlet.packets + totals.loss - totals.duplicates;
    if (rootSinceMs === undefined || inlet !== this.inlet) {
      this.inlet = inlet;
      Object.assign(this.judged, totals);
      this.marks = { older: sent, newer: sent, newerMs: horizonMs };
      return [];
    }

    const findings: Finding[] = [];
    // A flow that fell silent under a parent was that parent's to judge.
    if (inlet.isSilent && inlet.lastMs >= rootSinceMs) {
      findings.push(this.finding('source-silent', 0, inlet.lastMs, horizonMs, sent, sent));
    }
    for (const kind of ['loss', 'duplicates'] as const) {
      const packets = totals[kind] - this.judged[kind];
      if (!sequence || packets <= 0) continue;
      this.judged[kind] = totals[kind];
      const atMs = Math.max(sequence.lastDamageMs, horizonMs - CLEAR_MS);
      findings.push(this.finding(kind, packets, atMs, atMs, this.marks.older, sent));
    }
    if (horizonMs - this.marks.newerMs >= REORDER_WINDOW_MS) {
      this.marks = { older: this.marks.newer, newer: sent, newerMs: horizonMs };
    }
    return findings;
  }

  private finding(
    kind: Finding['kind'],
    packets: number,
    fromMs: number,
    toMs: number,
    fromCount: number,
    toCount: number,
  ): Finding {
    const { key, inlet } = this.seat.passage;
    return {
      kind,
      place: `source ${inlet.flow.source}`,
      location: {
        type: 'source',
        upstream: null,
        downstream: [this.self],
        hops: [],
        interface: null,
      },
      affected: this.subtree(),
      flow: key,
      fromMs,
      toMs,
      packets,
      among: { run: key, fromCount, toCount },
      isExact: true,
      isConfirmed: kind !== 'loss' || inlet.tap.sight.countsDrops,
      replaces: [],
    };
  }
}
