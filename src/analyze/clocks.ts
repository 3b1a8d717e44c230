/** Relates the clocks of captures by the packets that they share. */
import type { Survey } from './survey.ts';

/** Over a shorter time, drift is too small to matter and too easily confused with delay. */
const DRIFT_SPAN_MS = 300_000;
/** No crystal is further off. */
const MAX_DRIFT = 1e-3;
/** Packets that agree on the offset to within this are the same packets, and no chance match of ids. */
const AGREEMENT_MS = 2000;
const MIN_MATCHES = 2;
/** A clock was set if the offset jumps by this much, with so many packets agreeing on either side. */
const STEP = { ms: 1200, matches: 4 };

/** Turns one capture's times into those of the clock that it is related to. */
export interface CaptureClock {
  /** The index of the capture whose clock that is. Captures that share no packets have different ones. */
  reference: number;
  offsetMs: number;
  /** The offset holds at this time of the capture, and changes by `drift` of the time since. */
  atMs: number;
  drift: number;
  /** Where one of the two clocks was set, the offset changes by so much from that time of the capture on. */
  steps: { atMs: number; byMs: number }[];
}

interface Match {
  atMs: number;
  offsetMs: number;
}

export function ownClock(reference: number): CaptureClock {
  return { reference, offsetMs: 0, atMs: 0, drift: 0, steps: [] };
}

export function commonTime({ offsetMs, atMs, drift, steps }: CaptureClock, timeMs: number): number {
  for (const step of steps) if (timeMs >= step.atMs) offsetMs += step.byMs;
  return timeMs + offsetMs + (timeMs - atMs) * drift;
}

/** The capture that sees the highest TTL keeps its clock, and the others follow it. */
export function relateClocks(surveys: readonly Survey[]): CaptureClock[] {
  const highestTtl = (survey: Survey): number =>
    Math.max(0, ...[...survey.flows.values()].map(({ ttls }) => ttls[0]?.ttl ?? 0));
  const clocks = new Map<Survey, CaptureClock>();
  for (const first of surveys.toSorted((a, b) => highestTtl(b) - highestTtl(a))) {
    if (clocks.has(first)) continue;
    const related = new Map([[first, ownClock(surveys.indexOf(first))]]);
    // The loop also visits what it adds.
    for (const [known, knownClock] of related) {
      clocks.set(known, knownClock);
      for (const survey of surveys) {
        const clock =
          related.has(survey) || clocks.has(survey)
            ? undefined
            : fit(matchesOf(survey, known, knownClock));
        if (clock) related.set(survey, { ...clock, reference: knownClock.reference });
      }
    }
  }
  return surveys.map((survey, index) => clocks.get(survey) ?? ownClock(index));
}

function matchesOf(survey: Survey, known: Survey, knownClock: CaptureClock): Match[] {
  const matches: Match[] = [];
  for (const [key, { times }] of survey.flows) {
    const knownTimes = known.flows.get(key)?.times;
    for (const [id, atMs] of knownTimes ? times : []) {
      const offsetMs = commonTime(knownClock, knownTimes?.get(id) ?? NaN) - atMs;
      if (!Number.isNaN(offsetMs)) matches.push({ atMs, offsetMs });
    }
  }
  return matches.sort((a, b) => a.atMs - b.atMs);
}

function fit(raw: Match[]): Omit<CaptureClock, 'reference'> | undefined {
  const steps = stepsIn(raw);
  const stepped = { ...ownClock(0), steps };
  const matches = raw.map(({ atMs, offsetMs }) => ({
    atMs,
    offsetMs: offsetMs - (commonTime(stepped, atMs) - atMs),
  }));
  const third = Math.ceil(matches.length / 3);
  const [early, middle, late] = [matches.slice(0, third), matches, matches.slice(-third)].map(
    medianOf,
  ) as [Match, Match, Match];
  const slope = (late.offsetMs - early.offsetMs) / (late.atMs - early.atMs);
  const drift = late.atMs - early.atMs >= DRIFT_SPAN_MS && Math.abs(slope) <= MAX_DRIFT ? slope : 0;
  const agreeing = matches.filter(
    ({ atMs, offsetMs }) =>
      Math.abs(offsetMs - middle.offsetMs - (atMs - middle.atMs) * drift) <= AGREEMENT_MS,
  );
  return agreeing.length >= Math.max(MIN_MATCHES, matches.length / 3)
    ? { ...middle, drift, steps }
    : undefined;
}

/** Sudden changes of the offset that last. No queue fills so fast. */
function stepsIn(matches: Match[]): CaptureClock['steps'] {
  const isLevel = (from: number, { offsetMs }: Match): boolean => {
    const run = from < 0 ? [] : matches.slice(from, from + STEP.matches);
    return (
      run.length === STEP.matches &&
      run.every((match) => Math.abs(match.offsetMs - offsetMs) < STEP.ms / 4)
    );
  };
  return matches.flatMap((after, index) => {
    const before = matches[index - 1];
    const byMs = before ? after.offsetMs - before.offsetMs : 0;
    if (
      !before ||
      Math.abs(byMs) < STEP.ms ||
      !isLevel(index - STEP.matches, before) ||
      !isLevel(index, after)
    )
      return [];
    return [{ atMs: (before.atMs + after.atMs) / 2, byMs }];
  });
}

function medianOf(matches: Match[]): Match {
  const median = (field: keyof Match): number =>
    Float64Array.from(matches, (match) => match[field]).sort()[matches.length >> 1] ?? NaN;
  return { atMs: median('atMs'), offsetMs: median('offsetMs') };
}
