/** What the libpcap child process tells the agent. */

export type ChildMessage =
  | { type: 'started'; linkType: string; countsDrops: boolean }
  | { type: 'failed'; stage: 'load' | 'open'; reason: string }
  | Batch;

export interface Batch {
  type: 'batch';
  /** One record a packet: a header as in `RECORD`, then the captured bytes. */
  records: Uint8Array;
  /** All packets up to this wall-clock time are in this batch or an earlier one. */
  untilMs: number;
  /** Whether any may be missing. */
  isBlind: boolean;
  overrun: number;
}

/** Byte offsets of a float64 wall-clock time, a uint16 length and a uint8 flag. */
export const RECORD = { timeMs: 0, length: 8, outgoing: 10, headerBytes: 11 };
