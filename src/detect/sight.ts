/** How far what was captured on one interface can be trusted. */
export class Sight {
  /** Every packet from `sinceMs` up to this time has been delivered. */
  horizonMs: number;
  /** The end of the last blind spell. */
  sinceMs: number;
  /** The capture has ended at the horizon, as a file does. */
  isClosed = false;

  constructor(
    nowMs: number,
    /** Whether the capture notices its own drops. If not, what it misses looks like loss. */
    public countsDrops: boolean,
  ) {
    this.horizonMs = this.sinceMs = nowMs;
  }

  /** The time up to which a missing packet has had its chance to come late. */
  get settledMs(): number {
    return this.isClosed ? Number.MAX_VALUE : this.horizonMs;
  }
}
