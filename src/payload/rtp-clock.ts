import { staticClockHz } from '../packet/rtp.ts';

const COMMON_RATES_HZ = [8000, 16_000, 24_000, 32_000, 44_100, 48_000, 90_000, 96_000, 192_000];
const FASTEST_HZ = 192_000;
/** Less than half the distance between the closest two rates, 90 and 96 kHz. */
const RATE_TOLERANCE = 0.03;
/** How long a dynamic payload type's clock is measured for. Until then, the best guess so far is used. */
const MEASURE_MS = 2000;
/** Timestamps that stray further than this from arrival times have been started afresh. */
const MAX_STRAY_MS = 2000;

/** Relates one RTP stream's timestamps to arrival times. */
export class RtpClock {
  /** The rates that the clock may have, each with the jitter that it would mean. One is left once it is known. */
  private guesses: { hz: number; jitterMs: number }[];
  /** From one change of the timestamp to a later one, since a video frame's packets all share it. */
  private measured: { fromMs: number; spanMs: number; ticks: number } | undefined;

  private lastTimestamp = 0;
  private lastMs = 0;

  constructor(payloadType: number, timestamp: number, timeMs: number) {
    this.lastTimestamp = timestamp;
    this.lastMs = timeMs;
    const hz = staticClockHz(payloadType);
    this.guesses = (hz === undefined ? COMMON_RATES_HZ : [hz]).map((each) => ({
      hz: each,
      jitterMs: 0,
    }));
  }

  /** Interarrival jitter (RFC 3550 section 6.4.1), if the clock rate is known. */
  get jitterMs(): number | undefined {
    return (this.known ?? this.bestGuess())?.jitterMs;
  }

  private get known(): RtpClock['guesses'][number] | undefined {
    return this.guesses.length === 1 ? this.guesses[0] : undefined;
  }

  note(timestamp: number, timeMs: number): void {
    for (const guess of this.guesses) {
      const strayMs = this.strayMs(timestamp, timeMs, guess.hz);
      if (strayMs < MAX_STRAY_MS) guess.jitterMs += (strayMs - guess.jitterMs) / 16;
    }
    if (!this.known && timestamp !== this.lastTimestamp)
      this.measure((timestamp - this.lastTimestamp) | 0, timeMs);
    this.lastTimestamp = timestamp;
    this.lastMs = timeMs;
  }

  /** Whether any media clock could have gone from the last timestamp to this one. */
  couldReach(timestamp: number, timeMs: number): boolean {
    const ticks = Math.abs((timestamp - this.lastTimestamp) | 0);
    return ticks <= ((timeMs - this.lastMs + MAX_STRAY_MS) * FASTEST_HZ) / 1000;
  }

  /** Whether a packet's timestamp shows that the sender's clock was started afresh. */
  isBrokenBy(timestamp: number, timeMs: number): boolean {
    const { known } = this;
    return known
      ? this.strayMs(timestamp, timeMs, known.hz) >= MAX_STRAY_MS
      : !this.couldReach(timestamp, timeMs);
  }

  private strayMs(timestamp: number, timeMs: number, hz: number): number {
    return Math.abs(timeMs - this.lastMs - (((timestamp - this.lastTimestamp) | 0) * 1000) / hz);
  }

  private measure(ticks: number, timeMs: number): void {
    const { measured } = this;
    if (!measured) {
      this.measured = { fromMs: timeMs, spanMs: 0, ticks: 0 };
      return;
    }
    measured.ticks += ticks;
    measured.spanMs = timeMs - measured.fromMs;
    if (measured.spanMs < MEASURE_MS) return;
    const best = this.bestGuess();
    if (best) this.guesses = [best];
    this.measured = undefined;
  }

  private bestGuess(): RtpClock['guesses'][number] | undefined {
    const { ticks = NaN, spanMs = NaN } = this.measured ?? {};
    return this.guesses.find(
      ({ hz }) => Math.abs((ticks * 1000) / spanMs / hz - 1) < RATE_TOLERANCE,
    );
  }
}
