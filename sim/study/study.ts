/** Measures the real core on one generated network, beside the models. */
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { HEARTBEAT_MS } from '../../src/hierarchy/limits.ts';
import type { Request, RequestType } from '../../src/hierarchy/messages.ts';
import { covers } from '../campaign/coverage.ts';
import type { SufferedFault } from '../campaign/play.ts';
import { Truth } from '../campaign/truth.ts';
import { type Link, type Node, subtreeOf } from '../topology.ts';
import { Chance } from '../virtual/chance.ts';
import { VirtualNetwork } from '../virtual/network.ts';
import { centralTraffic, type Sufferer } from './central.ts';
import { generate, type Generated, type Shape } from './shapes.ts';
import { type Measures, Traffic } from './traffic.ts';
import { watcherMeasures } from './watchers.ts';

/** After the last agent has started. */
const SETTLE_MS = 4000;
const TICK_MS = 100;
/** Few messages reach the station without a fault, so they are counted for as long as the size allows. */
const HEALTHY_MS = { least: 1000, most: 30_000, forAllAgents: 6_000_000 };
const FAULT_MS = 3000;
const FLOW = { payload: 'rtp', packetsPerSecond: 10, ttl: 64 } as const;
const LOSS_PERCENT = 20;
/** To save time, most of a larger network starts late, and its messages are handed over without being encoded. */
const LARGE_AGENTS = 1000;

export const SCHEMES = {
  hpmm: 'hpmm',
  plain: 'central, plain (model)',
  delayed: 'central, delayed (model)',
  probabilistic: 'central, probabilistic (model)',
  watchers: 'session watchers (model)',
};
export type Scheme = keyof typeof SCHEMES;

export interface Setup {
  shape: Shape;
  agents: number;
  coveragePercent: number;
  seed: number;
}

/** What the fault cost the station. */
export interface Locating {
  /** From the fault's start until an incident that covers it was at the station. Null if none came. */
  afterMs: number | null;
  /** All that reached the station in that time, with the report itself. */
  messages: Partial<Record<RequestType, number>>;
  total: number;
  /** One from each agent that missed a packet: the first round of plain central reporting. */
  centralReports: number;
  /** Of any kind, over the whole run. */
  incidents: number;
}

export interface Study extends Setup {
  nodes: number;
  healthy: Record<Scheme, Measures>;
  faulty: Record<Scheme, Measures>;
  locating: Locating;
}

interface Arrival {
  atMs: number;
  request: Request;
}

/** In a thread of its own, whose roomy young generation spares most of the garbage collection. */
export async function studyApart(setup: Setup): Promise<Study> {
  const worker = new Worker(new URL('worker.js', import.meta.url), {
    workerData: setup,
    resourceLimits: { maxYoungGenerationSizeMb: 384, maxOldGenerationSizeMb: 8192 },
  });
  const [result] = (await once(worker, 'message')) as [Study];
  await worker.terminate();
  return result;
}

export function study(setup: Setup): Study {
  const chance = new Chance(~setup.seed);
  const generated = generate(setup.shape, setup.agents, setup.coveragePercent, chance);
  const network = settled(generated, setup.seed);
  const { plan, routes, station } = network;
  const { least, most, forAllAgents } = HEALTHY_MS;
  const healthyMs = Math.min(Math.max(forAllAgents / setup.agents, least), most);
  const healthy = measure(network, setup.agents, healthyMs);

  const startMs = network.nowMs;
  const fault = {
    kind: 'loss',
    percent: LOSS_PERCENT,
    at: { type: 'link', node: generated.trunk },
  } as const;
  const lossesMs: number[] = [];
  const arrivals: Arrival[] = [];
  network.inject(fault).onHit = () => lossesMs.push(network.nowMs - startMs);
  station.onReceive = (_, request) => arrivals.push({ atMs: network.nowMs - startMs, request });
  const faulty = measure(network, setup.agents, FAULT_MS);

  const sufferers = subtreeOf(plan.node(generated.trunk))
    .filter(({ name }) => lossesMs.length > 0 && network.host(name).core)
    .map((node) => ({ hopsToStation: routes.distance(node, plan.links[0] as Link), lossesMs }));
  const watchers = watcherMeasures(plan);
  const beside = (hpmm: Measures, hit: Sufferer[]): Study['healthy'] => {
    const central = (manner: 'plain' | 'delayed' | 'probabilistic'): Measures =>
      centralTraffic(manner, hit, FAULT_MS, chance).measures(FAULT_MS, setup.agents);
    return {
      hpmm,
      plain: central('plain'),
      delayed: central('delayed'),
      probabilistic: central('probabilistic'),
      watchers,
    };
  };
  const hits = lossesMs.length;
  const suffered = { ...fault, fromMs: 0, toMs: FAULT_MS, hits, numberedHits: hits };
  return {
    ...setup,
    nodes: plan.nodes.length,
    healthy: beside(healthy, []),
    faulty: beside(faulty, sufferers),
    locating: {
      ...untilLocated(arrivals, suffered, generated),
      centralReports: sufferers.length,
      incidents: station.incidents().length,
    },
  };
}

/** Agents start from the source down, over one heartbeat. All at once, their heartbeats would come in bursts. */
export function settled({ topology, agents }: Generated, seed: number): VirtualNetwork {
  const network = new VirtualNetwork(topology, seed);
  const isLarge = agents.length > LARGE_AGENTS;
  network.unicast.encodes = !isLarge;
  network.stream(FLOW);
  const running = new Set(agents);
  const { source } = network.plan;
  const nodes = [source, ...network.routes.treeOf(source).keys()].filter(({ name }) =>
    running.has(name),
  );
  for (const [index, { name }] of nodes.entries()) {
    const progress = isLarge
      ? Math.log(index + 1) / Math.log(nodes.length + 1)
      : index / nodes.length;
    // Agents tick in the order in which they were made, which the processor's caches reward.
    const phase = index / nodes.length;
    const afterMs = (Math.floor((progress * HEARTBEAT_MS) / TICK_MS) + phase) * TICK_MS;
    network.host(name).readsAtTicks = true;
    network.startAgent(name, { afterMs });
  }
  network.run(HEARTBEAT_MS + SETTLE_MS);
  return network;
}

function measure(network: VirtualNetwork, agents: number, durationMs: number): Measures {
  const counts = { station: new PairCounts(), receiver: new PairCounts() };
  network.unicast.onDelivery = (at, node, other) => counts[at].add(node, other);
  network.run(durationMs);
  const traffic = new Traffic();
  for (const at of ['station', 'receiver'] as const) {
    for (const [node, others] of counts[at]) {
      for (const [other, count] of others)
        traffic.count(at, network.routes.distance(node, other), count);
    }
  }
  return traffic.measures(durationMs, agents);
}

/** Messages by their two ends, so that each distance is worked out once. */
class PairCounts extends Map<Node, Map<Node | Link, number>> {
  add(node: Node, other: Node | Link): void {
    const others = this.get(node) ?? new Map<Node | Link, number>();
    this.set(node, others.set(other, (others.get(other) ?? 0) + 1));
  }
}

function untilLocated(
  arrivals: Arrival[],
  fault: SufferedFault,
  { topology, agents }: Generated,
): Pick<Locating, 'afterMs' | 'messages' | 'total'> {
  const always = [{ fromMs: -Infinity, toMs: Infinity }];
  const truth = new Truth(
    { topology, agents: Object.fromEntries(agents.map((name) => [name, always])) },
    [fault],
  );
  const messages: Locating['messages'] = {};
  for (const [index, { atMs, request }] of arrivals.entries()) {
    messages[request.type] = (messages[request.type] ?? 0) + 1;
    if (
      request.type === 'reports' &&
      request.reports.some(({ incident }) => covers(incident, fault, truth))
    )
      return { afterMs: Math.round(atMs), messages, total: index + 1 };
  }
  return { afterMs: null, messages, total: arrivals.length };
}
