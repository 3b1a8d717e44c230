/** What a station and an SNMP manager alike can have an agent do. */
import type {
  Failure,
  LookupOrder,
  PingOrder,
  ProbeResult,
  TracerouteOrder,
} from '../../hierarchy/diagnostic-orders.ts';

/** Whoever has asked, and wants to know as it goes. */
export interface Follower {
  /** Who that is, for the log. */
  asker: string;
  /** Ends the operation within some milliseconds. Nothing is told after that. */
  signal: AbortSignal;
  /** Told before the first probe. `source` is null where the host has no route. */
  aimed(ends: { address: string; source: string | null; interfaceIndex: number }): void;
  probed(result: ProbeResult): void;
}

export interface Lookup {
  /** A name's addresses, or an address's names. */
  answers: string[];
  tookMs: number;
  failure: Failure | null;
}

/** None of these rejects. Each takes its own permit, and says in its failure if it got none. */
export interface Operations {
  /** The most operations that may run at once. */
  readonly atOnce: number;
  ping(order: PingOrder, follower: Follower): Promise<Failure | null>;
  traceroute(order: TracerouteOrder, follower: Follower): Promise<Failure | null>;
  lookup(order: LookupOrder, follower: Pick<Follower, 'asker' | 'signal'>): Promise<Lookup>;
}
