/** A made-up network of 10,000 agents, and a year of its incidents. */
import type { FlowStatus, RequestOf } from '../src/hierarchy/messages.ts';
import { type Flow, keyOf } from '../src/packet/flow.ts';
import type { IncidentKind, Report } from '../src/report/incident.ts';

export const AGENTS = 10_000;
export const INCIDENTS = 100_000;
const OPEN = 5;
const FAN_OUT = 10;
const YEAR_MS = 365 * 86_400_000;
const KINDS: IncidentKind[] = [
  'loss',
  'loss',
  'loss',
  'outage',
  'duplicates',
  'reordering',
  'loss',
];

export const FLOWS: Flow[] = [1, 2, 3].map((at) => ({
  source: '198.18.0.1',
  group: `239.1.1.${at}`,
  port: 5004,
}));

const nameOf = (agent: number): string => `agent${agent}`;
const parentOf = (agent: number): number => Math.floor((agent - 1) / FAN_OUT);
const addressOf = (agent: number): string =>
  `198.18.${Math.floor(agent / 250)}.${1 + (agent % 250)}`;

/** Agent 0 is the source, and each has ten below it. */
export function statusOf(agent: number): RequestOf<'status'> {
  const path: string[] = [];
  for (let above = agent; above > 0;) path.push(addressOf((above = parentOf(above))));
  const flows = FLOWS.map((flow): FlowStatus => ({
    flow: keyOf(flow),
    ttl: 16 - Math.max(path.length - 1, 0),
    isSource: agent === 0,
    parent: agent > 0 ? nameOf(parentOf(agent)) : null,
    evidence: agent > 0 ? 'forwarder' : 'root',
    path,
    protocol: 'rtp',
    isSilent: false,
    packetsPerSecond: 500,
    bitsPerSecond: 5_000_000,
    jitterMs: 0.1,
    isStreaming: true,
    name: null,
    receivers: [],
    pair: null,
  }));
  const contact = {
    name: nameOf(agent),
    bootMs: 1,
    port: 1,
    addresses: [`${addressOf(agent)}/24`],
    forwards: true,
  };
  return {
    type: 'status',
    contact,
    isFirst: true,
    flows,
    gone: [],
    warnings: [],
    unmetJoins: [],
    isWatched: true,
  };
}

/** The last few are still open. */
export function reportOf(number: number, nowMs: number): Report {
  const agent = 1 + ((number * 7919) % (AGENTS - 1));
  const below = [agent];
  for (const each of below)
    for (let child = each * FAN_OUT + 1; child <= (each + 1) * FAN_OUT && child < AGENTS; child++)
      below.push(child);
  const startMs = nowMs - (YEAR_MS * (INCIDENTS - number)) / INCIDENTS;
  const [start, end] = [startMs, startMs + 30_000].map((ms) => new Date(ms).toISOString()) as [
    string,
    string,
  ];
  const isOpen = number >= INCIDENTS - OPEN;
  const [kind, upstream] = [KINDS[number % KINDS.length] ?? 'loss', nameOf(parentOf(agent))];
  const steps = (count: number): number[] => Array<number>(30).fill(count);
  const hit = (...kinds: IncidentKind[]): number => (kinds.includes(kind) ? 2250 : 0);
  return {
    incident: {
      id: number.toString(16).padStart(16, '0'),
      kind,
      state: isOpen ? 'open' : 'cleared',
      start,
      end: isOpen ? null : end,
      location: {
        type: 'link',
        upstream,
        downstream: [nameOf(agent)],
        hops: [addressOf(parentOf(agent))],
        interface: 'eth1',
      },
      flows: FLOWS,
      flowCount: FLOWS.length,
      affected: below.slice(0, 100).map(nameOf),
      affectedCount: below.length,
      packets: {
        expected: 45_000,
        lost: hit('loss', 'outage'),
        duplicated: hit('duplicates'),
        reordered: hit('reordering'),
      },
      estimated: false,
      unconfirmed: false,
      delayMs: null,
      peakBitsPerSecond: null,
      cause: null,
      reportedBy: upstream,
    },
    revision: 1,
    place: `beyond eth1 to ${nameOf(agent)}`,
    lastDamage: end,
    mergedInto: null,
    course: { start, end, stepMs: 1000, seen: steps(1500), missed: steps(0), damaged: steps(75) },
  };
}
