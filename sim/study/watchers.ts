/** A model of session watchers (Reddy, Govindan and Estrin), once they have settled who traces how far. */
import { childrenOf, type Node, type Plan } from '../topology.ts';
import { type Measures, Traffic } from './traffic.ts';

const PROBE_MS = 1000;

/**
 * Each leaf traces up to the first router that another leaf is nearer to, and the answer is subcast
 * to all leaves below that router. So a router answers for each of its branches but one, and the
 * source's own router for all.
 */
export function watcherMeasures({ source }: Plan): Measures {
  const traffic = new Traffic();
  /** Returns how far each leaf below a node is from it. */
  const visit = (node: Node, isFirst: boolean): number[] => {
    const branches = childrenOf(node);
    if (branches.length === 0) return [0];
    const distances = branches.flatMap((child) => visit(child, false)).map((hops) => hops + 1);
    for (const hops of distances)
      traffic.count('receiver', hops, branches.length - Number(!isFirst));
    return distances;
  };
  const leaves = childrenOf(source).flatMap((router) => visit(router, true));
  return traffic.measures(PROBE_MS, leaves.length);
}
