import type { FlowKey } from '../packet/flow.ts';

/** One piece of damage that a flow took between two taps. Times and counts are the upper tap's. */
export interface Damage {
  kind: 'loss' | 'duplicates' | 'outage';
  flow: FlowKey;
  /** How many packets were lost or, for `duplicates`, added. */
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
}
