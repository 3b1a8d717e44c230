/** What one seed of the campaign does to a network. Times count from the start of the run. */
import type { Fault, Place } from '../faults.ts';
import { type Node, Plan, type Topology } from '../topology.ts';
import { Chance } from '../virtual/chance.ts';

export const FLOWS_START_MS = 1000;
const FAULT_START_MS = { least: 12_000, most: 19_000 };
/** Longer than the starts are apart, so that all faults overlap. */
const FAULT_MS = { least: 8000, most: 14_000 };
const CHURN_MS = { least: 3000, most: 28_000 };
const RESTART_MS = { least: 200, most: 8000 };
/** After the last event, for incidents to clear and reach the station, and for a loop to show that it lasts. */
const AFTERMATH_MS = 15_000;

export interface Span {
  fromMs: number;
  toMs: number;
}

export type TimedFault = Fault & Span;

export interface Scenario {
  seed: number;
  topology: Topology;
  /** When each agent runs. A last run that is not ended has no end. */
  agents: Record<string, Span[]>;
  /** The routers that never answer a trace. */
  mute: string[];
  flows: { group: string; payload: 'rtp' | 'random'; packetsPerSecond: number }[];
  faults: TimedFault[];
  controlLossPercent: number;
  wallSkewMs: number;
  endMs: number;
}

export function scenarioOf(seed: number): Scenario {
  // The network draws from the seed itself.
  const chance = new Chance(~seed);
  const topology = randomTopology(chance, 8 + chance.below(18));
  const plan = new Plan(topology);
  const routers = plan.nodes.filter(({ uplink, downlinks }) => uplink && downlinks.length > 0);
  const covered = Math.ceil(routers.length * Math.min(chance.between(0.3, 1.1), 1));
  const bare = new Set(chance.shuffled(routers).slice(covered));
  if (chance.percent(15)) bare.add(plan.source);
  const agents = livesOf(
    chance,
    plan.nodes.filter((node) => !bare.has(node)),
  );
  const mutePercent = chance.pick([0, 15, 30]);
  const faults = chance.percent(20) ? [] : randomFaults(chance, plan, routers);
  const moments = [...faults, ...Object.values(agents).flat()]
    .flatMap(({ fromMs, toMs }) => [fromMs, toMs])
    .filter(Number.isFinite);
  return {
    seed,
    topology,
    agents,
    mute: routers.filter(() => chance.percent(mutePercent)).map(({ name }) => name),
    flows: Array.from({ length: 1 + chance.below(3) }, (_, index) => ({
      group: `239.1.1.${index + 1}`,
      payload: chance.pick(['rtp', 'random'] as const),
      packetsPerSecond: chance.pick([20, 30, 50]),
    })),
    faults,
    controlLossPercent: chance.below(6),
    wallSkewMs: chance.pick([50, 2000, 60_000]),
    endMs: Math.max(FAULT_START_MS.most, ...moments) + AFTERMATH_MS,
  };
}

/** Routers are named r1, r2 and so on, and leaves h1, h2 and so on. */
function randomTopology(chance: Chance, size: number): Topology {
  const links: number[][][] = [[]];
  while (links.length < size) {
    const count = links.length;
    // The source has one link. Favouring the newest nodes makes the tree deep.
    const parent = count === 1 ? 0 : 1 + Math.max(chance.below(count - 1), chance.below(count - 1));
    const members = Math.min(chance.percent(15) ? 2 + chance.below(3) : 1, size - count);
    links[parent]?.push(Array.from({ length: members }, () => links.push([]) - 1));
  }
  let [routers, leaves] = [0, 0];
  const names = links.map((own, index) => {
    if (index === 0) return 'src';
    return own.length > 0 ? `r${++routers}` : `h${++leaves}`;
  });
  const nameOf = (index: number): string => names[index] as string;
  return Object.fromEntries(
    links.flatMap((own, index) =>
      own.length > 0 ? [[nameOf(index), own.map((members) => members.map(nameOf))]] : [],
    ),
  );
}

/** Up to three agents die, restart or come late. */
function livesOf(chance: Chance, nodes: Node[]): Scenario['agents'] {
  const restless = new Set(chance.shuffled(nodes).slice(0, chance.below(4)));
  const lifeOf = (node: Node): Span[] => {
    if (!restless.has(node)) return [{ fromMs: 0, toMs: Infinity }];
    const atMs = momentIn(chance, CHURN_MS);
    const early = { fromMs: 0, toMs: atMs };
    const late = { fromMs: atMs + momentIn(chance, RESTART_MS), toMs: Infinity };
    return chance.pick([[early], [early, late], [{ fromMs: atMs, toMs: Infinity }]]);
  };
  return Object.fromEntries(nodes.map((node) => [node.name, lifeOf(node)]));
}

function randomFaults(chance: Chance, plan: Plan, routers: Node[]): TimedFault[] {
  const places: Place[] = routers.map(({ name }) => ({ type: 'router', node: name }));
  for (const { lower } of plan.links) {
    for (const [index, { node }] of lower.entries()) {
      places.push({ type: 'link', node: node.name });
      if (index === 0) places.push({ type: 'interface', node: node.name });
      if (index === 1) places.push({ type: 'segment', node: node.name });
    }
  }
  return chance
    .shuffled(places)
    .slice(0, 1 + chance.below(5))
    .map((at): TimedFault => {
      const fromMs = momentIn(chance, FAULT_START_MS);
      const span = { at, fromMs, toMs: fromMs + momentIn(chance, FAULT_MS) };
      const kind = chance.percent(70) ? 'loss' : chance.pick(['duplicates', 'outage'] as const);
      return kind === 'outage'
        ? { kind, ...span }
        : { kind, percent: 2 + chance.below(19), ...span };
    })
    .sort((a, b) => a.fromMs - b.fromMs);
}

function momentIn(chance: Chance, { least, most }: typeof FAULT_MS): number {
  return Math.round(chance.between(least, most));
}
