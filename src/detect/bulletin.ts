/** What passes between an agent and a thread that watches a share of one interface's flows for it. */
import type { Absence } from '../control/interest.ts';
import type { Datagram } from '../packet/datagram.ts';
import type { SequenceCounts, StreamView, TrackerView } from '../payload/tracker.ts';
import type { LedgerNews } from './ledger.ts';
import type { Load } from './load.ts';
import type { Mirror } from './mirror.ts';
import type { Traffic } from './traffic.ts';
import type { Watch } from './watch.ts';

/** The agent asks for a bulletin. Flows go by the numbers that the thread has given them. */
export interface Query {
  /** The agent has heard of all leaves and all other blindness up to this time. */
  settledMs: number;
  blindUntilMs: number | undefined;
  absences: [flow: number, absences: readonly Absence[]][];
  ended: number[];
}

/** Objects in it arrive as their fields alone. */
export interface Bulletin {
  horizonMs: number;
  sinceMs: number;
  deferredMs: number;
  /** Both since the last bulletin. */
  overrun: number;
  unwatched: number;
  /** By lane. */
  loads: Map<number, Load>;
  flows: FlowNews[];
  /** Control traffic, RTCP and SAP, which are the agent's to read. */
  overheard: Datagram[];
  /** For finding pairs: a flow's number, a print and a time, again and again. */
  sightings: Float64Array;
}

export interface FlowNews {
  flow: number;
  /** In the first news of a flow. */
  first: Datagram | undefined;
  /** If its ledger has started afresh since the last news. */
  startMs: number | undefined;
  isStirred: boolean;
  ledger: LedgerNews;
  traffic: Pick<Traffic, 'packets' | 'payloadBytes' | 'lastMs' | 'rhythm'>;
  mirror: Pick<Mirror, 'isPresumed' | 'hidden'>;
  sender: Pick<Watch, 'ttl' | 'senderMac' | 'resighted' | 'rivalCopies' | 'rival' | 'isTest'>;
  tracker: TrackerNews | undefined;
}

export interface TrackerNews extends Pick<TrackerView, 'protocol' | 'jitterMs' | 'lastErrorMs'> {
  /** Whether it is another tracker than in the last news, and whether its first stream is another. */
  isNew: boolean;
  hasNewStream: boolean;
  counts: SequenceCounts | undefined;
  streams: StreamView[] | undefined;
}
