/** Generated networks of any size. */
import type { Topology } from '../topology.ts';
import type { Chance } from '../virtual/chance.ts';

export const SHAPES = ['tree', 'transit-stub'] as const;
export type Shape = (typeof SHAPES)[number];

const AGENTS_PER_ROUTER = 4;
const BRANCHING = { least: 2, most: 7 };
const STUB_ROUTERS = 8;
const STUBS_PER_TRANSIT_ROUTER = 3;
const TRANSIT_ROUTERS = 6;
/** Beyond those that hold a domain together, for each of its routers. */
const EXTRA_EDGE_PERCENT = 50;

export interface Generated {
  topology: Topology;
  agents: string[];
  /** All but the source's own site lies below this router's uplink. */
  trunk: string;
}

/** Each router's neighbours. Router 0 is nearest to the source. */
type Graph = number[][];

/** The source's site has a router and one receiver. The source and all receivers run agents. */
export function generate(
  shape: Shape,
  agents: number,
  coveragePercent: number,
  chance: Chance,
): Generated {
  const size = Math.max(Math.floor(agents / AGENTS_PER_ROUTER) - 1, 1);
  const tree = shortestPaths(
    shape === 'tree' ? randomTree(size, chance) : transitStub(size, chance),
  );
  const nameOf = (router: number): string => `r${router + 1}`;
  const below = new Map(tree.map((children, router) => [nameOf(router), children.map(nameOf)]));
  const routers = ['r0', ...below.keys()];
  const covered = chance
    .shuffled(routers)
    .slice(0, Math.round((routers.length * coveragePercent) / 100));

  const edges = [...below.values()].filter((children) => children.length === 0);
  const hosts = Array.from({ length: agents - covered.length - 2 }, (_, index) => `h${index + 1}`);
  for (const [index, host] of hosts.entries()) (edges[index] ?? chance.pick(edges)).push(host);
  return {
    topology: { src: ['r0'], r0: ['h0', 'r1'], ...Object.fromEntries(below) },
    agents: ['src', 'h0', ...covered, ...hosts],
    trunk: 'r1',
  };
}

function randomTree(size: number, chance: Chance): Graph {
  const graph: Graph = Array.from({ length: size }, () => []);
  for (let parent = 0, child = 1; child < size; parent++) {
    const branches = BRANCHING.least + chance.below(BRANCHING.most - BRANCHING.least + 1);
    for (const end = Math.min(child + branches, size); child < end; child++)
      join(graph, parent, child);
  }
  return graph;
}

/** Transit domains that are linked to each other, with stub domains at each of their routers. */
function transitStub(size: number, chance: Chance): Graph {
  const graph: Graph = Array.from({ length: size }, () => []);
  const routers = graph.map((_, router) => router);
  const transit = routers.splice(
    0,
    Math.ceil(size / (1 + STUBS_PER_TRANSIT_ROUTER * STUB_ROUTERS)),
  );
  const connect = (parts: number[][]): void => {
    const link = (one: number[], other: number[]): void =>
      join(graph, chance.pick(one), chance.pick(other));
    for (const [index, part] of parts.entries()) {
      if (index > 0) link(part, parts[chance.below(index)] ?? part);
      if (chance.percent(EXTRA_EDGE_PERCENT)) link(part, chance.pick(parts));
    }
  };
  const [cores, stubs] = [inChunks(transit, TRANSIT_ROUTERS), inChunks(routers, STUB_ROUTERS)];
  for (const domain of [...cores, ...stubs]) connect(inChunks(domain, 1));
  connect(cores);
  for (const [index, stub] of stubs.entries())
    join(graph, chance.pick(stub), index % transit.length);
  return graph;
}

/** Each router's children, on the tree of shortest paths from router 0. */
function shortestPaths(graph: Graph): number[][] {
  const children = graph.map((): number[] => []);
  const reached = new Set([0]);
  for (const router of reached) {
    for (const next of graph[router] ?? []) {
      if (!reached.has(next)) children[router]?.push(next);
      reached.add(next);
    }
  }
  return children;
}

function join(graph: Graph, one: number, other: number): void {
  graph[one]?.push(other);
  graph[other]?.push(one);
}

function inChunks(routers: number[], size: number): number[][] {
  return Array.from({ length: Math.ceil(routers.length / size) }, (_, index) =>
    routers.slice(index * size, (index + 1) * size),
  );
}
