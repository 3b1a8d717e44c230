import type { Course } from './incident.ts';

export interface TimedStep {
  fromMs: number;
  toMs: number;
  seen: number | null;
  missed: number | null;
  damaged: number;
}

/** Steps begin at multiples of their length, so the first and the last may be cut short. */
export function stepsOf({ start, end, stepMs, seen, missed, damaged }: Course): TimedStep[] {
  const [startMs, endMs] = [Date.parse(start), Date.parse(end)];
  const baseMs = startMs - (startMs % stepMs);
  return damaged.map((count, at) => ({
    fromMs: Math.max(baseMs + at * stepMs, startMs),
    toMs: Math.min(baseMs + (at + 1) * stepMs, endMs),
    seen: seen[at] ?? null,
    missed: missed[at] ?? null,
    damaged: count,
  }));
}
