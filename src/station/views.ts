/** What the station's API answers, beside incidents. Outside scripts rely on these names. */
import type { Receiver } from '../control/sessions.ts';
import type { Evidence } from '../hierarchy/messages.ts';
import type { Flow } from '../packet/flow.ts';
import type { Incident } from '../report/incident.ts';

export interface AgentView {
  name: string;
  state: 'up' | 'down';
  addresses: string[];
  /** How many flows it sees. */
  flows: number;
  lastHeard: string;
}

export interface TreeNodeView {
  agent: string;
  parent: string | null;
  ttl: number;
  evidence: Evidence;
  /** Whether the flow has stopped arriving there. */
  silent: boolean;
  /** The router that puts the flow onto each link, from the agent's own up to the source; null where unknown. */
  path: (string | null)[];
}

export interface TreeView {
  flow: Flow;
  /** Each parent before its children. */
  nodes: TreeNodeView[];
  /** Those that run no agent, and are known by their RTCP reports. */
  receivers: Receiver[];
}

/** A flow, as the agent nearest to its source sees it. */
export interface FlowView extends Flow {
  /** From SAP. */
  name: string | null;
  protocol: string;
  state: 'active' | 'silent';
  root: string;
  ttl: number;
  /** How many agents see it. */
  agents: number;
  packetsPerSecond: number;
  bitsPerSecond: number;
  jitterMs: number | null;
  /** From each agent that gets it as one leg of an SMPTE ST 2022-7 pair. */
  pairs: { agent: string; otherLeg: Flow; lostOnBoth: number; skewMs: number }[];
}

export interface IncidentPage {
  incidents: Incident[];
  /** The cursor of the following page, if there is one. */
  next: string | null;
}

/** The most incidents that one page can hold. */
export const MAX_PAGE = 1000;
