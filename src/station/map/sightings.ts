/** What a map is drawn from. Each thing has the time at which it was last known to hold. */
import type { Contact, FlowStatus } from '../../hierarchy/messages.ts';
import { isSamePath, type Path } from '../../hierarchy/path.ts';
import type { Adjacency, PimRouters } from '../../hierarchy/survey-messages.ts';
import { flowOf } from '../../packet/flow.ts';

const MOST_PATHS = 256;

export interface AgentSighting {
  contact: Pick<Contact, 'name' | 'addresses'>;
  isUp: boolean;
  /** With the source that each leads to. */
  paths: readonly { path: Path; source: string }[];
  pimRouters: PimRouters;
  atMs: number;
}

export interface MrinfoSighting {
  asked: string;
  adjacencies: readonly Adjacency[];
  atMs: number;
}

/** An address that has turned out to be a gateway's own. */
export interface GatewaySighting {
  address: string;
  gateway: string;
  atMs: number;
}

export interface Sightings {
  agents: readonly AgentSighting[];
  answers: readonly MrinfoSighting[];
  gateways: readonly GatewaySighting[];
}

/** Two hops of a path that are known, with none that is known between them. */
export interface Step {
  lower: string | AgentSighting;
  upper: string;
  isUpperSource: boolean;
  silentHops: number;
  atMs: number;
}

/** Those of one agent's flows, each once. */
export function pathsOf(flows: Iterable<FlowStatus>): AgentSighting['paths'] {
  const paths = new Map<string, AgentSighting['paths'][number]>();
  let last: Path = [];
  for (const { flow, path } of flows) {
    if (paths.size >= MOST_PATHS) break;
    if (isSamePath(path, last)) continue;
    last = path;
    paths.set(path.join(), { path, source: flowOf(flow).source });
  }
  return [...paths.values()];
}

/** Each once, however many paths have it. */
export function stepsOf(agents: readonly AgentSighting[]): Step[] {
  const byLower = new Map<Step['lower'], Map<string, Step>>();
  for (const agent of agents) {
    const { atMs } = agent;
    for (const { path, source } of agent.paths) {
      let [lower, silentHops]: [Step['lower'], number] = [agent, 0];
      for (const upper of path) {
        if (upper === null) {
          silentHops++;
          continue;
        }
        const steps: Map<string, Step> = byLower.get(lower) ?? new Map<string, Step>();
        byLower.set(lower, steps);
        const known = steps.get(upper);
        if (!known || (silentHops - known.silentHops || known.atMs - atMs) < 0)
          steps.set(upper, { lower, upper, isUpperSource: upper === source, silentHops, atMs });
        [lower, silentHops] = [upper, 0];
      }
    }
  }
  return [...byLower.values()].flatMap((steps) => [...steps.values()]);
}
