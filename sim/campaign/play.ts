/** Runs a scenario on the real core, and writes down what happened. */
import type { FlowStatus } from '../../src/hierarchy/messages.ts';
import { flowOf } from '../../src/packet/flow.ts';
import type { Incident, Report } from '../../src/report/incident.ts';
import { VirtualNetwork } from '../virtual/network.ts';
import { type Loop, LoopWatch } from './loops.ts';
import { FLOWS_START_MS, type Scenario, type TimedFault } from './scenario.ts';

const LOOK_MS = 500;
/** Enough for the deepest tree. */
const TTL = 32;

export type SufferedFault = TimedFault & {
  hits: number;
  /** Those in flows with sequence numbers. */
  numberedHits: number;
};

/** All that the judge goes by, beside the scenario. */
export interface Outcome {
  faults: SufferedFault[];
  /** As the station has them at the end. */
  incidents: Incident[];
  loops: Loop[];
}

export interface History extends Outcome {
  /** Each change of an agent's parent. */
  moves: ({ atMs: number; agent: string; group: string } & Pick<
    FlowStatus,
    'parent' | 'evidence'
  >)[];
  /** Each report, when it reached the station. */
  arrivals: { atMs: number; report: Report }[];
  /** What each node's wall clock showed at the start. */
  wallStartMs: Record<string, number>;
}

export function play(scenario: Scenario): History {
  const { topology, seed, wallSkewMs, flows } = scenario;
  const network = new VirtualNetwork(topology, seed, { wallSkewMs });
  const { timeline, nowMs: startMs } = network;
  network.controlLossPercent = scenario.controlLossPercent;
  for (const name of scenario.mute) network.host(name).traceLossPercent = 100;
  for (const [name, runs] of Object.entries(scenario.agents)) {
    for (const { fromMs, toMs } of runs) {
      timeline.after(fromMs, () => network.startAgent(name));
      if (toMs < Infinity) timeline.after(toMs, () => network.host(name).kill());
    }
  }
  for (const flow of flows)
    timeline.after(FLOWS_START_MS, () => network.stream({ ...flow, ttl: TTL }));
  const faults = scenario.faults.map((fault) => schedule(network, fault, scenario));

  const arrivals: History['arrivals'] = [];
  network.station.onReceive = (_, request) => {
    if (request.type !== 'reports') return;
    for (const report of request.reports) arrivals.push({ atMs: network.nowMs - startMs, report });
  };
  const wallStartMs = Object.fromEntries(
    network.plan.nodes.map(({ name }) => [name, startMs + network.host(name).skew.wallMs]),
  );
  const { moves, loops } = runWatchingParents(network, scenario);
  return { faults, incidents: network.stationIncidents(), loops, moves, arrivals, wallStartMs };
}

function schedule(network: VirtualNetwork, fault: TimedFault, { flows }: Scenario): SufferedFault {
  const suffered = { ...fault, hits: 0, numberedHits: 0 };
  const numbered = flows.filter(({ payload }) => payload === 'rtp').map(({ group }) => group);
  network.timeline.after(fault.fromMs, () => {
    const injected = network.inject(fault);
    injected.onHit = (datagram) => {
      suffered.hits++;
      if (numbered.includes(datagram.flow().group)) suffered.numberedHits++;
    };
    network.timeline.after(fault.toMs - fault.fromMs, () => injected.mend());
  });
  return suffered;
}

function runWatchingParents(
  network: VirtualNetwork,
  { agents, endMs }: Scenario,
): Pick<History, 'moves' | 'loops'> {
  const watch = new LoopWatch();
  const moves: History['moves'] = [];
  const last = new Map<string, string>();
  for (let atMs = LOOK_MS; atMs < endMs + LOOK_MS; atMs += LOOK_MS) {
    network.run(LOOK_MS);
    const parents = new Map<string, Map<string, string | null>>();
    for (const agent of Object.keys(agents)) {
      for (const [flow, { parent, evidence }] of network.host(agent).core?.standing().flows ?? []) {
        const { group } = flowOf(flow);
        parents.set(
          group,
          (parents.get(group) ?? new Map<string, string | null>()).set(agent, parent),
        );
        const [seat, choice] = [`${agent} ${group}`, [parent, evidence].join()];
        if (last.get(seat) !== choice) moves.push({ atMs, agent, group, parent, evidence });
        last.set(seat, choice);
      }
    }
    watch.look(parents, atMs);
  }
  return { moves, loops: watch.loops };
}
