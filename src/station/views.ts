/** What the station's API answers, beside incidents. Outside scripts rely on these names. */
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
}

export interface TreeView {
  flow: Flow;
  /** Each parent before its children. */
  nodes: TreeNodeView[];
}

/** A flow, as the agent nearest to its source sees it. */
export interface FlowView extends Flow {
  protocol: string;
  state: 'active' | 'silent';
  root: string;
  ttl: number;
  /** How many agents see it. */
  agents: number;
  packetsPerSecond: number;
  bitsPerSecond: number;
  jitterMs: number | null;
}

export interface IncidentPage {
  incidents: Incident[];
  /** The cursor of the following page, if there is one. */
  next: string | null;
}

/** The most incidents that one page can hold. */
export const MAX_PAGE = 1000;
