import type { Absence, SilenceClue } from '../control/interest.ts';
import type { NamedFlow } from './likeness.ts';

/** Evidence of why damage happened. Rates are in bits a second. */
export type Clue =
  | SilenceClue
  | { code: 'mtu'; smallestLost: number; largestPassed: number }
  | { code: 'microburst'; peak: number; mean: number }
  | { code: 'two-forwarders'; macs: string[] }
  | { code: 'ttl-expired'; agent: string; ttl: number; shortBy: number; rootTtl: number }
  | { code: 'not-forwarded'; agent: string }
  | {
      code: 'expected-flow';
      flows: readonly NamedFlow[];
      /** Whether a station has said where it streams, and if so at which agent. */
      isKnown: boolean;
      seen: { agent: string; ttl: number; isAbove: boolean } | undefined;
      isJoined: boolean;
    }
  | { code: 'cut-above'; agent: string }
  | { code: 'not-running' | 'not-answering'; agent: string }
  /** `routers` is how many more the flow now passes. */
  | { code: 'path-moved'; from: string | null; to: string | null; routers: number };

/** What a tap knows of a flow beside its ledger, for the tap above to weigh. */
export interface Circumstances {
  absences: readonly Absence[];
  isWanted: boolean;
  /** Whether copies are being hidden as a mirror port's. */
  isMirrored: boolean;
  /** The two senders of recent duplicates, if there are two. */
  forwarders: string[];
  silence?: SilenceClue | undefined;
}
