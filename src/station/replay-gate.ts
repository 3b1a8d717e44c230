import type { ReplyTo } from '../hierarchy/messages.ts';

/** A live report waits for no more than this many batches of backlog. */
const AT_ONCE = 2;
/** Each batch gets this many times its own length of the calendar, which leaves the rest free. */
const LEEWAY = 2;
const MAX_PAUSE_MS = 600_000;

/**
 * Lets backlogs in a few at a time, and gives each agent an appointment for its next batch. None is kept
 * waiting on its connection, for its live reports would wait behind it.
 */
export class ReplayGate {
  private inside = 0;
  private bookedUntilMs = 0;
  /** How long a batch has taken of late. */
  private batchMs = 20;

  constructor(private readonly clock: { now(): number }) {}

  get isBusy(): boolean {
    return this.inside >= AT_ONCE;
  }

  /** An older agent keeps no appointments, and gets none. */
  async pass(take: () => Promise<void>, keepsAppointments: boolean): Promise<ReplyTo<'reports'>> {
    if (this.isBusy) return { isPutOff: true, pauseMs: this.book() };
    const startMs = this.clock.now();
    this.inside++;
    await take().finally(() => this.inside--);
    this.batchMs += (this.clock.now() - startMs - this.batchMs) / 16;
    return keepsAppointments ? { pauseMs: this.book() } : {};
  }

  private book(): number {
    const nowMs = this.clock.now();
    const pauseMs = Math.max(this.bookedUntilMs - nowMs, 0) + LEEWAY * this.batchMs;
    this.bookedUntilMs = nowMs + Math.min(pauseMs, MAX_PAUSE_MS);
    return Math.round(this.bookedUntilMs - nowMs);
  }
}
