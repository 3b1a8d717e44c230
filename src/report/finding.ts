import type { Clue } from '../detect/clues.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { IncidentKind, Location } from './incident.ts';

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
}
