import { dropOldest } from '../control/drop-oldest.ts';
import type { Watch } from '../detect/watch.ts';
import type { FlowKey } from '../packet/flow.ts';
import { stepsOf } from './course-steps.ts';
import type { Course } from './incident.ts';
import { MAX_KNOWN_FLOWS, MAX_STEPS } from './limits.ts';

const FIRST_STEP_MS = 1000;
/** The healthy time that is shown before the damage. A ledger holds little more. */
const LEAD_IN_MS = 8000;
const PAUSE_MS = 1000;

/** Where the reporting agent receives a flow. */
export type Inlet = Pick<Watch, 'ledger' | 'tap' | 'sequence'>;

const SERIES = ['seen', 'missed', 'damaged'] as const;
type Series = (typeof SERIES)[number];
type Step = Partial<Record<Series, number>>;

/** How far a flow has been counted, on the core's clock. */
interface Mark {
  timeMs: number;
  lost: number | undefined;
  /** The last packet before a pause, whose cost the sequence numbers only show afterwards. */
  pause: { fromMs: number; toMs: number } | undefined;
}

/** Keeps an incident's packets over time, in steps that double in length as it goes on. */
export class CourseKeeper {
  /** By the number of steps since 1970. */
  private steps = new Map<number, Step>();
  private stepMs = FIRST_STEP_MS;
  private startMs = Infinity;
  private endMs = -Infinity;
  private readonly marks = new Map<FlowKey, Mark>();

  /** Notes damage, by the wall clock. */
  add(packets: number, fromMs: number, toMs: number): void {
    this.spread('damaged', packets, fromMs, toMs);
  }

  /** Takes these series over from another course. */
  include(course: Course, series: readonly Series[] = SERIES): void {
    for (const { fromMs, toMs, ...counts } of stepsOf(course)) {
      for (const name of series) {
        const count = counts[name];
        if (count !== null) this.spread(name, count, fromMs, toMs);
      }
    }
  }

  /** Counts what has come in at an inlet since the last call or, at first, since before `damageMs`. */
  follow(flow: FlowKey, inlet: Inlet, damageMs: number, wallOffsetMs: number): void {
    const { ledger, tap } = inlet;
    const { horizonMs, sinceMs } = tap.sight;
    const mark = this.marks.get(flow);
    const sequence = inlet.sequence();
    const wantedMs = mark?.timeMs ?? damageMs - wallOffsetMs - LEAD_IN_MS;

    let fromMs = Math.max(wantedMs, sinceMs, horizonMs - 2 * LEAD_IN_MS);
    while (fromMs < horizonMs) {
      const toMs = Math.min(fromMs + FIRST_STEP_MS / 2, horizonMs);
      const [before, after] = [ledger.entryBefore(fromMs)?.count, ledger.entryBefore(toMs)?.count];
      const span = [fromMs + wallOffsetMs, toMs + wallOffsetMs] as const;
      if (before !== undefined && after !== undefined && after >= before) {
        this.spread('seen', after - before, ...span);
        // Of the time before the first look, the numbers tell only when the last gap was.
        const isKnown = sequence && (mark || sequence.lost === 0 || sequence.lastDamageMs < fromMs);
        if (isKnown) this.spread('missed', 0, ...span);
      }
      fromMs = toMs;
    }
    const isPaused = horizonMs - ledger.latest.timeMs > PAUSE_MS;
    const isRecent = mark?.pause && horizonMs - mark.pause.toMs < 2 * PAUSE_MS;
    const pause = isPaused
      ? { fromMs: ledger.latest.timeMs, toMs: horizonMs }
      : isRecent
        ? mark.pause
        : undefined;
    const lost = (sequence?.lost ?? 0) - (mark?.lost ?? Infinity);
    if (mark && lost > 0) {
      const span = pause ?? { fromMs: mark.timeMs, toMs: horizonMs };
      this.spread('missed', lost, span.fromMs + wallOffsetMs, span.toMs + wallOffsetMs);
    }
    this.marks.set(flow, {
      timeMs: horizonMs,
      lost: sequence?.lost,
      pause: lost > 0 ? undefined : pause,
    });
    dropOldest(this.marks, MAX_KNOWN_FLOWS);
  }

  /** None if nothing has been counted. */
  course(): Course | undefined {
    if (this.steps.size === 0) return undefined;
    const first = this.slotOf(this.startMs);
    const length = Math.max(...this.steps.keys()) - first + 1;
    const steps = Array.from({ length }, (_, at) => this.steps.get(first + at));
    const series = (name: Series): (number | null)[] => rounded(steps.map((step) => step?.[name]));
    return {
      start: new Date(this.startMs).toISOString(),
      end: new Date(Math.ceil(this.endMs)).toISOString(),
      stepMs: this.stepMs,
      seen: series('seen'),
      missed: series('missed'),
      damaged: series('damaged').map((count) => count ?? 0),
    };
  }

  private spread(name: Series, count: number, fromMs: number, untilMs: number): void {
    const toMs = Math.max(untilMs, fromMs + 1);
    this.startMs = Math.min(this.startMs, fromMs);
    this.endMs = Math.max(this.endMs, toMs);
    while (this.slotOf(this.endMs) - this.slotOf(this.startMs) >= MAX_STEPS) this.coarsen();
    const { stepMs, steps } = this;
    for (let slot = this.slotOf(fromMs); slot * stepMs < toMs; slot++) {
      const sharedMs = Math.min(toMs, (slot + 1) * stepMs) - Math.max(fromMs, slot * stepMs);
      addTo(steps, slot, name, (count * sharedMs) / (toMs - fromMs));
    }
  }

  private coarsen(): void {
    const coarse = new Map<number, Step>();
    for (const [slot, step] of this.steps) {
      for (const name of SERIES)
        if (step[name] !== undefined) addTo(coarse, Math.floor(slot / 2), name, step[name]);
    }
    this.steps = coarse;
    this.stepMs *= 2;
  }

  private slotOf(timeMs: number): number {
    return Math.floor(timeMs / this.stepMs);
  }
}

function addTo(steps: Map<number, Step>, slot: number, name: Series, count: number): void {
  const step = steps.get(slot) ?? {};
  step[name] = (step[name] ?? 0) + count;
  steps.set(slot, step);
}

/** Whole packets, with the same sum. */
function rounded(counts: readonly (number | undefined)[]): (number | null)[] {
  let sum = 0;
  return counts.map((count) => {
    if (count === undefined) return null;
    const before = Math.round(sum);
    return Math.round((sum += count)) - before;
  });
}
