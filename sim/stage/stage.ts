import type { RequestOptions } from 'node:http';
import type { Incident } from '../../src/report/incident.ts';
import type { TreeView } from '../../src/station/views.ts';
import type { Fault } from '../faults.ts';
import type { LabFault } from '../lab/network.ts';
import type { Plan } from '../topology.ts';

/** The demo ends by itself after this, and so do its streams. */
export const LONGEST_DEMO_MS = 2 * 3_600_000;

export const STREAMS = [
  { groups: ['239.1.1.1'], payload: 'rtp' as const, packetsPerSecond: 200 },
  { groups: ['239.1.1.2', '239.1.1.3'], payload: 'random' as const, packetsPerSecond: 50 },
];

/** A network with a station and an agent on every node, running in real time: what the demo plays on. */
export interface Stage {
  readonly plan: Plan;
  readonly isSimulated: boolean;
  /** Starts the station and the agents. */
  start(): Promise<void>;
  startStreams(): Promise<void>;
  stopStreams(): Promise<void>;
  inject(fault: Fault): Promise<LabFault>;
  /** Cuts the cable above a node, for unicast too. */
  cut(node: string): Promise<LabFault>;
  trees(): Promise<TreeView[]>;
  incidents(): Promise<Incident[]>;
  /** Where this process reaches the station's HTTP side. */
  openDoor(): Promise<RequestOptions>;
  close(): Promise<void>;
}
