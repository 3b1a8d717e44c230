import type { Window } from './window.ts';

/** libpcap's own limit, many times any real frame. */
export const MAX_FRAME_BYTES = 262_144;

/** One captured frame, at `[at, end)` in the window. A format fills the same record again for each. */
export interface Frame {
  link: number;
  /** Which of the file's interfaces it is from. */
  wire: number;
  outgoing: boolean;
  timeMs: number;
  at: number;
  end: number;
  /** Whether the snap length has cut it short. */
  isCut: boolean;
  /** How many packets the capture says it dropped just before it. */
  dropped: number;
}

/** `frame`: the record holds one. `other`: something else was read. A number: so many bytes are needed. */
export type Step = 'frame' | 'other' | number;

export interface Format {
  /** How many packets the capture says it dropped, without saying when. */
  readonly droppedSomewhere: number;
  /** Reads what comes next in the window, and throws a `Corruption` if that is unsound. */
  next(window: Window, frame: Frame): Step;
}

/** Whole microseconds, so that a capture gives the same result in any format. */
export function timeMsOf(seconds: number, microseconds: number): number {
  return seconds * 1000 + Math.floor(microseconds) / 1000;
}
