import type { FlowKey } from '../packet/flow.ts';
import type { Clue } from './clues.ts';

/** One piece of damage that a flow took between two taps. Times and counts are the upper tap's. */
export interface Damage {
  kind: 'loss' | 'duplicates' | 'outage' | 'reordering' | 'delay';
  flow: FlowKey;
  /** How many packets were lost, added, overtaken or delayed. */
  packets: number;
  /** Equal in two places if the very same packets were hit. Unknown where the count is a bound. */
  digest: number | undefined;
  /** Whether the flow's damage up to here is counted exactly. */
  isExact: boolean;
  /** It hit packets after `fromCount`, up to `toCount`, in this epoch of the upper ledger. */
  epoch: number;
  fromCount: number;
  toCount: number;
  fromMs: number;
  toMs: number;
  /** When the last packet before it that is accounted for passed. */
  sinceMs: number;
  /** For `delay`: how much longer than usual the packets took. */
  delayMs?: number | undefined;
  /** The upper tap's highest rate over a millisecond meanwhile. */
  peakBitsPerSecond?: number | undefined;
  clue?: Clue | undefined;
}
