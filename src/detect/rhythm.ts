/** Shorter pauses are never silence: an encoder takes a few seconds to restart, and heartbeats may be 5 s apart. */
export const MIN_SILENCE_MS = 5500;
const MIN_UNUSUAL_MS = 1000;
/** A flow that has fallen silent so often, with less life than this in between, sends in bursts. */
const HABIT = { silences: 3, lifeMs: 60_000 };
/** A pause is silence at this multiple of the longest pause that the flow makes by itself. */
const SILENCE_FACTOR = 4;
/** A flow that pauses this long by itself is sporadic, and is never called silent. */
const SPORADIC_PAUSE_MS = 5000;
/** Without these, the end of a short burst would be an incident. */
const MIN_PACKETS = 20;
const MIN_LIFE_MS = 2000;
/** A long pause is remembered for one to two of these. */
const MEMORY_MS = 300_000;

/** Learns how long a flow pauses by itself, to tell a pause from silence. */
export class Rhythm {
  private packets = 0;
  private lifeMs = 0;
  private silences = 0;
  private silentAtLifeMs = -Infinity;
  private longestPauseMs = 0;
  private earlierLongestPauseMs = 0;
  private forgetAtLifeMs = MEMORY_MS;

  /** Notes a packet that came `pauseMs` after the one before. */
  note(pauseMs: number): void {
    // Silence teaches nothing until it is a habit: else one failure of a source would hide its next.
    if (this.isSilence(pauseMs)) {
      this.silences = this.lifeMs - this.silentAtLifeMs < HABIT.lifeMs ? this.silences + 1 : 1;
      this.silentAtLifeMs = this.lifeMs;
      if (this.silences < HABIT.silences) return;
    }
    this.learn(1, pauseMs, pauseMs);
  }

  /** Takes so many packets at once, before none of which there was silence. */
  learn(packets: number, spanMs: number, longestMs: number): void {
    this.packets += packets;
    this.lifeMs += spanMs;
    if (this.lifeMs >= this.forgetAtLifeMs) {
      this.forgetAtLifeMs = this.lifeMs + MEMORY_MS;
      this.earlierLongestPauseMs = this.longestPauseMs;
      this.longestPauseMs = 0;
    }
    if (longestMs > this.longestPauseMs) this.longestPauseMs = longestMs;
  }

  isSilence(pauseMs: number): boolean {
    if (pauseMs < MIN_SILENCE_MS) return false;
    return this.isSteady && pauseMs >= SILENCE_FACTOR * this.usualPauseMs;
  }

  /** Whether a pause is unlike the flow, though it may yet be too short for silence. */
  isUnusual(pauseMs: number): boolean {
    return this.isSteady && pauseMs >= Math.max(SILENCE_FACTOR * this.usualPauseMs, MIN_UNUSUAL_MS);
  }

  get isSteady(): boolean {
    return (
      this.packets >= MIN_PACKETS &&
      this.lifeMs >= MIN_LIFE_MS &&
      this.usualPauseMs < SPORADIC_PAUSE_MS
    );
  }

  private get usualPauseMs(): number {
    return Math.max(this.longestPauseMs, this.earlierLongestPauseMs);
  }
}
