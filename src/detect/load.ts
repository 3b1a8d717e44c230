import type { Datagram } from '../packet/datagram.ts';

/** A queue feels a burst for about this long. */
const RECENT_MS = 10;
const MEAN_MS = 2000;
/** Peaks are remembered in slots, for as long as a ledger remembers packets. */
const SLOT_MS = 100;
const SLOTS = 128;

/** A little under 1 ms, so that rounding never puts two packets that are 1 ms apart together. */
export const BURST_MS = 0.9995;

/** How hard all the flows at one tap press on the queue that follows it. */
export class Load {
  /** The rate over the moments before the last packet. */
  priorBitsPerSecond = 0;

  private recentBytes = 0;
  private lastMs = 0;
  /** A burst is the millisecond that starts with a packet. */
  private burstMs = 0;
  private burstBytes = 0;
  /** Up to the start of the present burst. */
  private meanBytes = 0;
  /** For each slot, its number and its peak. */
  private readonly peaks = new Float64Array(2 * SLOTS);

  get meanBitsPerSecond(): number {
    return ((this.meanBytes + this.burstBytes) * 8000) / MEAN_MS;
  }

  note(datagram: Datagram): void {
    const { timeMs, ipLength } = datagram;
    const elapsedMs = timeMs > this.lastMs ? timeMs - this.lastMs : 0;
    const before = this.recentBytes * (RECENT_MS / (RECENT_MS + elapsedMs));
    this.priorBitsPerSecond = before * (8000 / RECENT_MS);
    this.recentBytes = before + ipLength;
    this.lastMs = timeMs;
    if (Math.abs(timeMs - this.burstMs) >= BURST_MS) this.beginBurst();
    this.burstBytes += ipLength;
  }

  /** The highest rate over one millisecond around that time, if it is still remembered. */
  peakBetween(fromMs: number, toMs: number): number | undefined {
    this.notePeak();
    let peak = 0;
    for (let at = 0; at < this.peaks.length; at += 2) {
      const startMs = (this.peaks[at] ?? 0) * SLOT_MS;
      if (startMs <= toMs && startMs + SLOT_MS + BURST_MS >= fromMs - RECENT_MS)
        peak = Math.max(peak, this.peaks[at + 1] ?? 0);
    }
    return peak || undefined;
  }

  private beginBurst(): void {
    this.notePeak();
    const elapsedMs = Math.max(this.lastMs - this.burstMs, 0);
    this.meanBytes = ((this.meanBytes + this.burstBytes) * MEAN_MS) / (MEAN_MS + elapsedMs);
    this.burstMs = this.lastMs;
    this.burstBytes = 0;
  }

  private notePeak(): void {
    const { peaks } = this;
    const bitsPerSecond = this.burstBytes * 8000;
    const slot = Math.floor(this.burstMs / SLOT_MS);
    const at = 2 * (slot & (SLOTS - 1));
    if (peaks[at] === slot && bitsPerSecond <= (peaks[at + 1] ?? 0)) return;
    peaks[at] = slot;
    peaks[at + 1] = bitsPerSecond;
  }
}
