import type { Log } from './log.ts';

const LOG_INTERVAL_MS = 10_000;

/** Counts bad input that is dropped. A flood of it makes a trickle in the log. */
export class DropCounter {
  total = 0;
  private loggedMs = -Infinity;

  constructor(
    private readonly what: string,
    private readonly log: Log,
  ) {}

  count(detail: string, dropped = 1): void {
    this.total += dropped;
    if (dropped === 0 || performance.now() - this.loggedMs < LOG_INTERVAL_MS) return;
    this.loggedMs = performance.now();
    this.log.warn(`${this.what}: ${this.total} dropped so far, the last ${detail}`);
  }
}
