/** A smaller difference between the clocks is noise, and does no harm. */
const STEP_MS = 50;

/** A steady clock in milliseconds since 1970, and how far the wall clock has been set from it. */
export class Clock {
  /** Take this from a kernel timestamp to get a time on the steady clock. */
  wallOffsetMs = 0;

  now(): number {
    return performance.timeOrigin + performance.now();
  }

  /** Returns whether the wall clock has been set since the last call. */
  hasStepped(): boolean {
    const beforeMs = this.now();
    const wallMs = Date.now();
    const afterMs = this.now();
    const steadyMs = wallMs - this.wallOffsetMs;
    if (steadyMs > beforeMs - STEP_MS && steadyMs < afterMs + STEP_MS) return false;
    this.wallOffsetMs = wallMs - afterMs;
    return true;
  }
}
