/** What became of each flow at one tap on a border link, over time. */
import { dropOldest } from '../../control/drop-oldest.ts';
import type { BorderReading, Hits } from '../../hierarchy/border-messages.ts';
import type { FlowKey } from '../../packet/flow.ts';
import type { Spell } from './messages.ts';

/** Damage takes a spell a second. A calm of any length takes one. */
const MAX_SPELLS = 300;
const MAX_FLOWS = 2000;
/** Readings that are further apart don't say when something happened between them. */
const MAX_STEP_MS = 6000;
/** A new flow is taken to have been paused for this long, so that its first packets can be judged. */
const PRELUDE_MS = 5000;

const NO_HITS: Hits = { loss: 0, duplicates: 0, reordering: 0 };

export interface Course {
  /** The reading at which the spells end. */
  reading: BorderReading;
  atMs: number;
  /** Oldest first. Between them nothing is known. */
  spells: Spell[];
}

export class SpellLog {
  /** The least recently read first. */
  private readonly courses = new Map<FlowKey, Course>();
  private readMs = -Infinity;

  get flows(): Iterable<Course> {
    return this.courses.values();
  }

  courseOf(flow: FlowKey): Course | undefined {
    return this.courses.get(flow);
  }

  note(readings: readonly BorderReading[], nowMs: number): void {
    for (const reading of readings) {
      const course = this.courses.get(reading.flow) ?? this.begin(reading, nowMs);
      this.courses.delete(reading.flow);
      this.courses.set(reading.flow, course);
      advance(course, reading, nowMs);
    }
    dropOldest(this.courses, MAX_FLOWS);
    this.readMs = nowMs;
  }

  private begin(reading: BorderReading, nowMs: number): Course {
    const { readMs } = this;
    if (!reading.isNew || nowMs - readMs > MAX_STEP_MS) return { reading, atMs: nowMs, spells: [] };
    return {
      reading: { ...reading, packets: 0, hits: NO_HITS },
      atMs: readMs,
      spells: [{ fromMs: readMs - PRELUDE_MS, toMs: readMs, state: 'paused', hits: NO_HITS }],
    };
  }
}

function advance(course: Course, reading: BorderReading, nowMs: number): void {
  const { reading: before, atMs: fromMs, spells } = course;
  const isContinuous =
    reading.epoch === before.epoch &&
    reading.isOutgoing === before.isOutgoing &&
    reading.packets >= before.packets;
  const isStill = reading.packets === before.packets;
  // What a short pause is, or whether a new flow is numbered, shows later.
  const isUndecided = isStill ? !reading.isPaused : reading.isNew && !reading.hits;
  if (isContinuous && isUndecided) return;
  Object.assign(course, { reading, atMs: nowMs });
  if (!isContinuous) return;

  const hits = reading.hits && before.hits && riseOf(before.hits, reading.hits);
  const state = isStill ? (reading.isUnwanted ? 'unwanted' : 'paused') : 'flowing';
  if (!isStill && nowMs - fromMs > MAX_STEP_MS) return;
  const last = spells.at(-1);
  const goesOn =
    last?.toMs === fromMs && last.state === state && isCalmAlike(last.hits, hits ?? null);
  if (goesOn) last.toMs = nowMs;
  else if (spells.push({ fromMs, toMs: nowMs, state, hits }) > MAX_SPELLS) spells.shift();
}

/** None if the counts have begun anew. */
function riseOf(before: Hits, after: Hits): Hits | null {
  const rise = {
    loss: after.loss - before.loss,
    duplicates: after.duplicates - before.duplicates,
    reordering: after.reordering - before.reordering,
  };
  return Object.values(rise).every((count) => count >= 0) ? rise : null;
}

function isCalmAlike(a: Hits | null, b: Hits | null): boolean {
  if (!a || !b) return a === b;
  return [a, b].every(({ loss, duplicates, reordering }) => loss + duplicates + reordering === 0);
}

export interface Span {
  fromMs: number;
  toMs: number;
}

export function overlapping(spells: readonly Spell[], { fromMs, toMs }: Span): Spell[] {
  return spells.filter((spell) => spell.toMs > fromMs && spell.fromMs < toMs);
}

export function within(spells: readonly Spell[], { fromMs, toMs }: Span): Spell[] {
  return spells.filter((spell) => spell.fromMs >= fromMs && spell.toMs <= toMs);
}

/** Whether the spells, which are in order, leave no moment of the span out. */
export function cover(spells: readonly Spell[], span: Span): boolean {
  let reachedMs = span.fromMs;
  for (const { fromMs, toMs } of overlapping(spells, span)) {
    if (fromMs > reachedMs) return false;
    reachedMs = toMs;
  }
  return reachedMs >= span.toMs;
}

export function shifted<T extends Span>(span: T, byMs: number): T {
  return { ...span, fromMs: span.fromMs + byMs, toMs: span.toMs + byMs };
}

export function widened({ fromMs, toMs }: Span, byMs: number): Span {
  return { fromMs: fromMs - byMs, toMs: toMs + byMs };
}
