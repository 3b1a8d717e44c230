/** The MIBs count whole milliseconds, and take 0 for no answer. */
export function wholeMs(rttMs: number): number {
  return Math.max(Math.round(rttMs), 1);
}

/** The figures of one test's probes, or of one hop's. */
export class RoundTrips {
  sent = 0;
  responses = 0;
  leastMs = 0;
  mostMs = 0;
  sumOfSquares = 0;
  private sumMs = 0;

  /** When the last answer came. It may be an earlier test's. */
  constructor(public lastGoodMs: number | null = null) {}

  get averageMs(): number {
    return this.responses > 0 ? Math.round(this.sumMs / this.responses) : 0;
  }

  /** Null is no answer. */
  add(rttMs: number | null, timeMs: number): void {
    this.sent++;
    if (rttMs === null) return;
    const ms = wholeMs(rttMs);
    this.leastMs = this.responses++ > 0 ? Math.min(this.leastMs, ms) : ms;
    this.mostMs = Math.max(this.mostMs, ms);
    this.sumMs += ms;
    this.sumOfSquares += ms * ms;
    this.lastGoodMs = timeMs;
  }
}
