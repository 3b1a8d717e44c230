/** A queue feels a burst for about this long. */
const RECENT_MS = 10;
const MEAN_MS = 2000;
/** Peaks are remembered in slots, for as long as a ledger remembers packets. */
const SLOT_MS = 100;
const SLOTS = 128;

/** Adds up the bytes of each millisecond that starts with a packet. */
export class Burst {
  packets = 0;
  bytes = 0;
  private startMs = -Infinity;

  get bitsPerSecond(): number {
    return this.bytes * 8000;
  }

  note(timeMs: number, bytes: number): void {
    // A little under, so that rounding never puts two packets that are 1 ms apart together.
    if (Math.abs(timeMs - this.startMs) >= 0.9995) {
      this.startMs = timeMs;
      this.packets = this.bytes = 0;
    }
    this.packets++;
    this.bytes += bytes;
  }
}

/** How hard all the flows at one tap press on the queue that follows it. */
export class Load {
  private recentBytes = 0;
  private meanBytes = 0;
  private lastMs = 0;
  private readonly burst = new Burst();
  /** For each slot, its number and its peak. */
  private readonly peaks = new Float64Array(2 * SLOTS);

  get meanBitsPerSecond(): number {
    return (this.meanBytes * 8000) / MEAN_MS;
  }

  /** Returns the rate, in bits a second, over the moments before this packet. */
  note(timeMs: number, bytes: number): number {
    const elapsedMs = Math.max(timeMs - this.lastMs, 0);
    const before = (this.recentBytes * RECENT_MS) / (RECENT_MS + elapsedMs);
    this.recentBytes = before + bytes;
    this.meanBytes = (this.meanBytes * MEAN_MS) / (MEAN_MS + elapsedMs) + bytes;
    this.lastMs = timeMs;

    const { burst, peaks } = this;
    burst.note(timeMs, bytes);
    const slot = Math.floor(timeMs / SLOT_MS);
    const at = 2 * (slot & (SLOTS - 1));
    if (peaks[at] !== slot || burst.bitsPerSecond > (peaks[at + 1] ?? 0)) {
      peaks[at] = slot;
      peaks[at + 1] = burst.bitsPerSecond;
    }
    return (before * 8000) / RECENT_MS;
  }

  /** The highest rate over one millisecond around that time, if it is still remembered. */
  peakBetween(fromMs: number, toMs: number): number | undefined {
    let peak = 0;
    for (let at = 0; at < this.peaks.length; at += 2) {
      const startMs = (this.peaks[at] ?? 0) * SLOT_MS;
      if (startMs <= toMs && startMs + SLOT_MS >= fromMs - RECENT_MS)
        peak = Math.max(peak, this.peaks[at + 1] ?? 0);
    }
    return peak || undefined;
  }
}
