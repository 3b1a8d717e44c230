import type { Clue } from '../detect/clues.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Case, IncidentKind, Location } from './incident.ts';

/** A set of agents, whose names may be cut short. */
export interface Agents {
  names: string[];
  count: number;
}

/** Damage that has been located: what the incident book is written from. */
export interface Finding {
  kind: IncidentKind;
  /** Findings of one kind at one place make one incident. */
  place: string;
  location: Location;
  affected: Agents;
  flow: FlowKey;
  fromMs: number;
  toMs: number;
  /** How many packets were lost, added, overtaken or delayed. */
  packets: number;
  /** The packets among which it happened, as counts within a named run of them. */
  among: { run: string; fromCount: number; toCount: number };
  isExact: boolean;
  isConfirmed: boolean;
  delayMs?: number | undefined;
  peakBitsPerSecond?: number | undefined;
  clue?: Clue | undefined;
  /** Places that were blamed for this fault before it was seen whole. */
  replaces: string[];
  /** Names for the event, which other agents that report it use too. */
  bonds?: string[];
  /** Such a name that only tells the event from others together with its time. */
  timedBond?: string;
  /** The incidents that the damaged agents were in under their former parents. */
  cases?: readonly Case[];
}

/** Begins the place of an expected flow that is missing. */
export const EXPECTED = 'expected';

/** Such an outage is of no tree, and so is never part of another incident, nor another of it. */
export function isExpectation({ place }: { place: string }): boolean {
  return place.startsWith(EXPECTED);
}

type Counts = 'packets' | 'among' | 'isExact' | 'isConfirmed' | 'replaces';

/** A finding in which no packets are counted. */
export function eventFinding(event: Omit<Finding, Counts>): Finding {
  const among = { run: '', fromCount: 0, toCount: 0 };
  return { ...event, packets: 0, among, isExact: true, isConfirmed: true, replaces: [] };
}

/** Whether it is damage to packets, rather than something that has happened to the tree. */
export function isDelivery(kind: Finding['kind']): boolean {
  return kind !== 'partition' && kind !== 'agent-down' && kind !== 'route-change';
}
