import type { Skew } from '../detect/stretch.ts';

/** Two crystals drift apart by less than this share of the time that passes. */
const MAX_DRIFT = 2e-4;
/** The first message may have waited for a connection, and the second behind it. */
const SURE_SAMPLES = 3;

/** Relates a child's clock to ours, from the message that took the least time to arrive. */
export class ChildClock implements Skew {
  ms = Infinity;
  private samples = 0;
  private lastMs = 0;

  get isSure(): boolean {
    return this.samples >= SURE_SAMPLES;
  }

  note(sentMs: number, arrivedMs: number): void {
    this.ms = Math.min(this.ms + (arrivedMs - this.lastMs) * MAX_DRIFT, arrivedMs - sentMs);
    this.lastMs = arrivedMs;
    this.samples++;
  }
}
