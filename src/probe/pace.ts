/** When probes may be sent, and how long their answers are waited for. */
import { setTimeout as sleep } from 'node:timers/promises';

/** Node.js can't watch a socket that it did not open, so answers are looked for at these intervals. */
const POLL_MS = { first: 1, longest: 16 };

/** Lets a burst through at once, and the rest at a steady rate. */
export class Pacer {
  /** When all that has been let through would have gone at the steady rate. */
  private dueMs = -Infinity;
  private isClosed = false;

  constructor(
    private readonly perSecond: number,
    private readonly burst: number,
  ) {}

  /** Waits for a turn. Gives false, at once, if there is none before `deadlineMs`. */
  async turn(deadlineMs: number): Promise<boolean> {
    const nowMs = performance.now();
    const gapMs = 1000 / this.perSecond;
    const waitMs = Math.max(this.dueMs - (this.burst - 1) * gapMs - nowMs, 0);
    if (nowMs + waitMs > deadlineMs) return false;
    this.dueMs = Math.max(this.dueMs, nowMs) + gapMs;
    if (waitMs > 0) await sleep(waitMs);
    return !this.isClosed;
  }

  close(): void {
    this.isClosed = true;
  }
}

/** The limits of one trace. */
export interface Pace {
  pacer: Pick<Pacer, 'turn'>;
  /** For each answer. */
  waitMs: number;
  /** On the clock of `performance.now`. */
  deadlineMs: number;
}

/** Waits for a turn to send. Gives false if too little time would be left for the answer. */
export function mayProbe({ pacer, waitMs, deadlineMs }: Pace): Promise<boolean> {
  return pacer.turn(deadlineMs - waitMs);
}

/** Looks until `isDone`, and once more when the time is up, in case the process has stalled. */
export async function pollUntil(isDone: () => boolean, waitMs: number): Promise<void> {
  const endMs = performance.now() + waitMs;
  for (let pauseMs = POLL_MS.first; ; pauseMs = Math.min(2 * pauseMs, POLL_MS.longest)) {
    const leftMs = endMs - performance.now();
    if (isDone() || leftMs <= 0) return;
    await sleep(Math.min(pauseMs, leftMs));
  }
}
