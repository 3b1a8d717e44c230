import { staticClockHz } from '../packet/rtp.ts';

const COMMON_RATES_HZ = [8000, 16_000, 24_000, 32_000, 44_100, 48_000, 90_000, 96_000, 192_000];
/** Less than half the distance between the closest two rates, 90 and 96 kHz. */
const RATE_TOLERANCE = 0.03;
/** How long a dynamic payload type's clock is measured for. */
const MEASURE_MS = 2000;
/** Timestamps that stray further than this from arrival times have been started afresh. */
const MAX_STRAY_MS = 2000;

/** Relates one RTP stream's timestamps to arrival times. */
export class RtpClock {
  private hz: number | undefined;
  private smoothedMs = 0;
  private lastTimestamp: number;
  private lastMs: number;
  private measuredTicks = 0;
  private measuredMs = 0;

  constructor(payloadType: number, timestamp: number, timeMs: number) {
    this.hz = staticClockHz(payloadType);
    this.lastTimestamp = timestamp;
    this.lastMs = timeMs;
  }

  /** Interarrival jitter (RFC 3550 section 6.4.1), once the clock rate is known. */
  get jitterMs(): number | undefined {
    return this.hz === undefined ? undefined : this.smoothedMs;
  }

  note(timestamp: number, timeMs: number): void {
    if (this.hz === undefined) {
      this.measure((timestamp - this.lastTimestamp) | 0, timeMs - this.lastMs);
    } else {
      const strayMs = this.strayMs(timestamp, timeMs, this.hz);
      if (strayMs < MAX_STRAY_MS) this.smoothedMs += (strayMs - this.smoothedMs) / 16;
    }
    this.lastTimestamp = timestamp;
    this.lastMs = timeMs;
  }

  /** Whether a packet's timestamp shows that the sender's clock was started afresh. */
  isBrokenBy(timestamp: number, timeMs: number): boolean {
    return this.hz !== undefined && this.strayMs(timestamp, timeMs, this.hz) >= MAX_STRAY_MS;
  }

  private strayMs(timestamp: number, timeMs: number, hz: number): number {
    return Math.abs(timeMs - this.lastMs - (((timestamp - this.lastTimestamp) | 0) * 1000) / hz);
  }

  private measure(ticks: number, elapsedMs: number): void {
    this.measuredTicks += ticks;
    this.measuredMs += elapsedMs;
    if (this.measuredMs < MEASURE_MS) return;
    const measuredHz = (this.measuredTicks * 1000) / this.measuredMs;
    this.hz = COMMON_RATES_HZ.find((hz) => Math.abs(measuredHz / hz - 1) < RATE_TOLERANCE);
    this.measuredTicks = this.measuredMs = 0;
  }
}
