import type { Observer } from '../detect/observer.ts';
import type { Watch } from '../detect/watch.ts';
import type { Passage } from '../hierarchy/passage.ts';
import { isAskedAbout, type Outcome } from '../hierarchy/poll-marks.ts';
import type { Excess, Question } from '../hierarchy/poll-messages.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { TrackerView } from '../payload/tracker.ts';

/** A capture that is further behind than this has not seen the window. */
const MAX_LAG_MS = 1000;

export interface Taps {
  observer: Observer;
  passages(): Iterable<Passage>;
}

/** An excess, or else what became of the flows. */
export interface Measured {
  excess: Excess | undefined;
  outcomes: ReadonlySet<Outcome>;
}

interface Counts {
  inlet: Watch;
  epoch: number;
  tracker: TrackerView | undefined;
  /** Without copies. */
  packets: number;
  lost: number;
  isExact: boolean;
}

/** Measures loss from the moment that a poll is heard of, so agents need keep no history for polls. */
export class PollWindow {
  readonly endMs: number;
  private readonly before = new Map<FlowKey, Counts>();

  constructor(
    private readonly question: Question,
    private readonly taps: Taps,
    private readonly startMs: number,
  ) {
    this.endMs = startMs + question.windowMs;
    for (const inlet of this.inlets()) this.before.set(inlet.key, countsOf(inlet));
  }

  close(nowMs: number): Measured {
    const outcomes = new Set<Outcome>();
    let worst: Excess | undefined;
    let flows = 0;
    for (const inlet of this.inlets()) {
      const found = this.judge(countsOf(inlet), nowMs);
      if (typeof found === 'string') outcomes.add(found);
      else if (found) {
        flows++;
        if (!worst || found.lost / found.expected > worst.lost / worst.expected) worst = found;
      }
    }
    const interfaces = [...this.taps.observer.interfaces.values()];
    const isCrowded = interfaces.some(({ unwatched }) => unwatched.lastMs >= this.startMs);
    const isOneFlow = this.question.source !== undefined && this.question.port !== undefined;
    if (isCrowded && !isOneFlow) outcomes.add('blind');
    return { excess: worst && { ...worst, flows }, outcomes };
  }

  /** None for a flow that had nothing to deliver. */
  private judge(after: Counts, nowMs: number): Excess | Outcome | undefined {
    const { inlet } = after;
    const { sight } = inlet.tap;
    const before = this.before.get(inlet.key) ?? { ...after, packets: 0, lost: 0 };
    const hasSeenAll = sight.sinceMs <= this.startMs && nowMs - sight.horizonMs <= MAX_LAG_MS;
    if (!hasSeenAll || inlet.isResting || before.inlet !== inlet || before.epoch !== after.epoch)
      return 'blind';

    const isNumbered = after.tracker !== undefined && before.tracker === after.tracker;
    // A packet that was very late is taken off the count again.
    const lost = isNumbered ? Math.max(after.lost - before.lost, 0) : 0;
    const expected = Math.max(after.packets - before.packets, 0) + lost;
    if (lost > this.question.loss * expected)
      return { flow: inlet.key, lost, expected, flows: 1, isConfirmed: sight.countsDrops };
    // No gap shows until a packet comes after it.
    if (inlet.isSilent && !inlet.isTest && inlet.interest.leftMs === undefined) return 'silent';
    if (expected === 0) return undefined;
    return isNumbered && after.isExact ? 'within' : 'unnumbered';
  }

  private *inlets(): Generator<Watch> {
    for (const { inlet } of this.taps.passages())
      if (isAskedAbout(inlet.flow, this.question) && !inlet.payload.isSignalling) yield inlet;
  }
}

function countsOf(inlet: Watch): Counts {
  const sequence = inlet.sequence();
  return {
    inlet,
    epoch: inlet.ledger.epoch,
    tracker: sequence && inlet.payload.tracker,
    packets: inlet.traffic.packets - (sequence?.duplicated ?? 0),
    lost: sequence?.lost ?? 0,
    isExact: sequence?.isLostExact ?? false,
  };
}
