/** Whom a poll is about, and where the station has to put the question for the trees to spread it. */
import { isAskedAbout } from '../../hierarchy/poll-marks.ts';
import type { Question } from '../../hierarchy/poll-messages.ts';
import { type FlowKey, flowOf } from '../../packet/flow.ts';
import type { Pollee } from '../directory.ts';
import type { Reason } from './view.ts';

/** The agents that hear the question by way of the first of them, each after its parent. */
export interface Branch {
  agents: string[];
  depth: number;
}

export interface Reach {
  branches: Branch[];
  /** Those that there is no use in asking. */
  excused: Map<string, Reason>;
}

export function reachOf(pollees: readonly Pollee[], question: Question): Reach {
  const isWanted = memoised((flow) => isAskedAbout(flowOf(flow), question));
  const excused = new Map<string, Reason>();
  const parentsOf = new Map<string, Set<string | null>>();
  for (const { name, isUp, flows, takesPolls } of pollees) {
    const parents = new Set<string | null>();
    for (const { flow, parent } of flows?.values() ?? []) if (isWanted(flow)) parents.add(parent);
    // An agent that has yet to give this run of the station its list may see anything.
    const seesNone = flows !== undefined && parents.size === 0;
    if (seesNone && question.group !== undefined) continue;
    if (!isUp) excused.set(name, 'down');
    else if (seesNone) excused.set(name, 'no-traffic');
    else if (flows && !takesPolls) excused.set(name, 'older-agent');
    else parentsOf.set(name, parents);
  }
  return { branches: branchesOf(parentsOf), excused };
}

/** The trees of different flows overlap, and may run against each other. */
function branchesOf(parentsOf: ReadonlyMap<string, ReadonlySet<string | null>>): Branch[] {
  const children = new Map([...parentsOf.keys()].map((name) => [name, [] as string[]]));
  const [orphans, roots] = [[] as string[], [] as string[]];
  for (const [name, parents] of parentsOf) {
    const above = [...parents].filter((parent) => parent !== null && parentsOf.has(parent));
    for (const parent of above) children.get(parent ?? '')?.push(name);
    if (above.length === 0) orphans.push(name);
    else if (above.length < parents.size) roots.push(name);
  }

  const reached = new Set<string>();
  const isNew = (name: string): boolean => !reached.has(name) && !!reached.add(name);
  return [...orphans, ...roots, ...parentsOf.keys()].flatMap((head) => {
    const levels: string[][] = [];
    let level = [head].filter(isNew);
    while (level.length > 0) {
      levels.push(level);
      level = level.flatMap((name) => children.get(name) ?? []).filter(isNew);
    }
    return levels.length > 0 ? [{ agents: levels.flat(), depth: levels.length - 1 }] : [];
  });
}

function memoised(holds: (flow: FlowKey) => boolean): (flow: FlowKey) => boolean {
  const known = new Map<FlowKey, boolean>();
  return (flow) => {
    if (!known.has(flow)) known.set(flow, holds(flow));
    return known.get(flow) ?? false;
  };
}
