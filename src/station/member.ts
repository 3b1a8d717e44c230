/** What a station knows of one agent, and whether that one counts as up. */
import { HEARTBEAT_MS } from '../hierarchy/limits.ts';
import type { Contact, FlowStatus } from '../hierarchy/messages.ts';
import type { PimRouters } from '../hierarchy/survey-messages.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Warning } from '../report/warning.ts';

/** A missing agent stays in the trees' history for this long, and for as long as an incident names it. */
const FAREWELL_MS = 3_600_000;

/** What is kept of an agent across restarts of the station. */
export interface Listing {
  contact: Contact;
  heardMs: number;
  /** Its release of hpmm, and the fingerprints of its keys. An older agent tells neither. */
  version?: string | undefined;
  keys?: string[] | undefined;
}

export interface Member extends Listing {
  /** None until the agent has given this run of the station its list. */
  flows: Map<FlowKey, FlowStatus> | undefined;
  warnings: Warning[];
  unmetJoins: string[];
  /** The links to other domains that it knows of. */
  borders?: readonly string[] | undefined;
  heartbeatMs: number;
  takesPolls?: boolean | undefined;
  tracesIncidents?: boolean | undefined;
  pimRouters?: PimRouters | undefined;
  surveys?: boolean | undefined;
  /** When the incident in `missedIn` began. */
  missedMs?: number;
  /** The open incident that says it is missing, if it has not been heard since. */
  missedIn: string | undefined;
  /** How it stood when its changes were last taken. None if it has spoken since. */
  taken: Presence | undefined;
}

type Presence = 'up' | 'down' | 'gone';

export function presenceOf(member: Member, nowMs: number): Presence {
  if (isUp(member, nowMs)) return 'up';
  return member.missedIn !== undefined || isUp(member, nowMs - FAREWELL_MS) ? 'down' : 'gone';
}

export function isUp({ heardMs, heartbeatMs, missedIn }: Member, nowMs: number): boolean {
  return missedIn === undefined && nowMs - heardMs < heartbeatMs + 2 * HEARTBEAT_MS;
}
