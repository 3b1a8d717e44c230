/** Rates are averaged over one to two of these, which evens out video frames and bursts. */
const WINDOW_MS = 5000;
/** A shorter look says little. */
const MIN_SPAN_MS = 1000;

export interface Rates {
  packetsPerSecond: number;
  /** Of UDP payload. */
  bitsPerSecond: number;
}

interface Sample {
  timeMs: number;
  packets: number;
  bytes: number;
}

/** Turns running totals, looked at now and then, into recent rates. */
export class RateMeter {
  private older: Sample;
  private newer: Sample;

  constructor(startMs: number) {
    this.older = this.newer = { timeMs: startMs, packets: 0, bytes: 0 };
  }

  read(now: Sample): Rates {
    if (now.timeMs - this.newer.timeMs >= WINDOW_MS) [this.older, this.newer] = [this.newer, now];
    const spanMs = now.timeMs - this.older.timeMs;
    const perSecond = spanMs < MIN_SPAN_MS ? 0 : 1000 / spanMs;
    return {
      packetsPerSecond: Math.round((now.packets - this.older.packets) * perSecond * 10) / 10,
      bitsPerSecond: Math.round((now.bytes - this.older.bytes) * 8 * perSecond),
    };
  }
}
