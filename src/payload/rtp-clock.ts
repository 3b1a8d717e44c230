import { staticClockHz } from '../packet/rtp.ts';
import type { Run } from './tracker.ts';

const COMMON_RATES_HZ = [8000, 16_000, 24_000, 32_000, 44_100, 48_000, 90_000, 96_000, 192_000];
const FASTEST_HZ = 192_000;
/** Less than half the distance between the closest two rates, 90 and 96 kHz. */
const RATE_TOLERANCE = 0.03;
/** How long a dynamic payload type's clock is measured for. Until then, the best guess so far is used. */
const MEASURE_MS = 2000;
/** Timestamps that stray further than this from arrival times have been started afresh. */
export const MAX_STRAY_MS = 2000;

interface Guess {
  hz: number;
  jitterMs: number;
}

/** The usual clock rate that goes so many ticks in that time, if there is one. */
export function commonRateHz(ticks: number, spanMs: number): number | undefined {
  return COMMON_RATES_HZ.find((hz) => Math.abs((ticks * 1000) / spanMs / hz - 1) < RATE_TOLERANCE);
}

/** Relates one RTP stream's timestamps to arrival times. */
export class RtpClock {
  /** The clock's rate, once it is known, and the jitter under it. */
  private hz = 0;
  private knownJitterMs = 0;
  /** Until then, the rates that it may have, each with the jitter that it would mean. */
  private guesses: Guess[] | undefined;
  /** From one change of the timestamp to a later one, since a video frame's packets all share it. */
  private measured: { fromMs: number; spanMs: number; ticks: number } | undefined;

  private lastTimestamp = 0;
  private lastMs = 0;

  constructor(
    payloadType: number,
    timestamp: number,
    timeMs: number,
    hz = staticClockHz(payloadType),
  ) {
    this.lastTimestamp = timestamp;
    this.lastMs = timeMs;
    this.hz = hz ?? 0;
    if (this.hz === 0) this.guesses = COMMON_RATES_HZ.map((hz) => ({ hz, jitterMs: 0 }));
  }

  /** Interarrival jitter (RFC 3550 section 6.4.1), if the clock rate is known. */
  get jitterMs(): number | undefined {
    return this.guesses ? this.bestGuess()?.jitterMs : this.knownJitterMs;
  }

  /** The same in the clock's own units, or 0. */
  get jitterTicks(): number {
    return (this.knownJitterMs * this.hz) / 1000;
  }

  note(timestamp: number, timeMs: number): void {
    const { guesses } = this;
    if (guesses) {
      const ticks = (timestamp - this.lastTimestamp) | 0;
      const passedMs = timeMs - this.lastMs;
      for (const guess of guesses)
        guess.jitterMs = smoothed(guess.jitterMs, Math.abs(passedMs - (ticks * 1000) / guess.hz));
      if (ticks !== 0) this.measure(ticks, timeMs);
    } else {
      this.knownJitterMs = smoothed(this.knownJitterMs, this.strayMs(timestamp, timeMs, this.hz));
    }
    this.lastTimestamp = timestamp;
    this.lastMs = timeMs;
  }

  /** The same for many packets. */
  noteAll(run: Run): void {
    if (this.guesses) {
      for (const guess of this.guesses)
        guess.jitterMs = this.jitterAfter(run, guess.jitterMs, guess.hz);
      this.measureAll(run);
    } else {
      this.knownJitterMs = this.jitterAfter(run, this.knownJitterMs, this.hz);
    }
    this.lastTimestamp = run.timestampOf(run.to - 1);
    this.lastMs = run.timeMsOf(run.to - 1);
  }

  /** Whether any media clock could have gone from the last timestamp to this one. */
  couldReach(timestamp: number, timeMs: number): boolean {
    const ticks = Math.abs((timestamp - this.lastTimestamp) | 0);
    return ticks <= ((timeMs - this.lastMs + MAX_STRAY_MS) * FASTEST_HZ) / 1000;
  }

  /** Whether a packet's timestamp shows that the sender's clock was started afresh. */
  isBrokenBy(timestamp: number, timeMs: number): boolean {
    return this.guesses
      ? !this.couldReach(timestamp, timeMs)
      : this.strayMs(timestamp, timeMs, this.hz) >= MAX_STRAY_MS;
  }

  private jitterAfter(run: Run, jitterMs: number, hz: number): number {
    const msATick = 1000 / hz;
    let { lastTimestamp, lastMs } = this;
    for (let packet = run.from; packet < run.to; packet++) {
      const timestamp = run.timestampOf(packet);
      const timeMs = run.timeMsOf(packet);
      jitterMs = smoothed(
        jitterMs,
        Math.abs(timeMs - lastMs - ((timestamp - lastTimestamp) | 0) * msATick),
      );
      lastTimestamp = timestamp;
      lastMs = timeMs;
    }
    return jitterMs;
  }

  /** Only the run's last change of the timestamp matters. */
  private measureAll(run: Run): void {
    const timestamp = run.timestampOf(run.to - 1);
    let packet = run.to - 1;
    while (packet > run.from && run.timestampOf(packet - 1) === timestamp) packet--;
    const ticks = (timestamp - this.lastTimestamp) | 0;
    if (ticks !== 0) this.measure(ticks, run.timeMsOf(packet));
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
    this.measured = undefined;
    if (!best) return;
    this.hz = best.hz;
    this.knownJitterMs = best.jitterMs;
    this.guesses = undefined;
  }

  private bestGuess(): Guess | undefined {
    const { ticks = NaN, spanMs = NaN } = this.measured ?? {};
    const rateHz = commonRateHz(ticks, spanMs);
    return this.guesses?.find(({ hz }) => hz === rateHz);
  }
}

function smoothed(jitterMs: number, strayMs: number): number {
  return strayMs < MAX_STRAY_MS ? jitterMs + (strayMs - jitterMs) / 16 : jitterMs;
}
