/** What a child is to this agent, by where it gets the flow, and what it is told of the tree above. */
import type { Watch } from '../detect/watch.ts';
import type { Delivery, Standing, Tie } from './delivery.ts';
import { MAX_HOPS, QUIET_MS } from './limits.ts';
import type { Lineage } from './messages.ts';
import type { Passage } from './passage.ts';
import { firstDifference, joined, type Way } from './path.ts';

export interface Admission {
  tie: Tie;
  /** None where the child is not below, or it can't be told which outlet leads there. */
  outlet: Watch | undefined;
  isDirect: boolean;
}

/** None if this agent is no parent for that child. */
export function admit(
  passage: Passage,
  { position, evidence }: Standing,
  before: Delivery | undefined,
): Admission | undefined {
  // When the TTL changes, one end of a link believes it a moment before the other.
  const former = evidence === 'forwarder' && before?.isDirect ? before.stretch.upstream : undefined;
  const direct = passage.outletTo(position) ?? passage.outlets.find((each) => each === former);
  const outlet = direct ?? passage.outletAlong(position);
  if (outlet || passage.isSource || evidence === 'configured')
    return { tie: 'below', outlet, isDirect: direct !== undefined };
  if (evidence === 'forwarder' || evidence === 'path') return undefined;
  if (!passage.hasParent) return { tie: 'ward', outlet, isDirect: false };
  const isFellow = evidence === 'deputy' || passage.isBeside(position);
  return isFellow ? { tie: 'fellow', outlet, isDirect: false } : undefined;
}

export function lineageFor(
  passage: Passage,
  { position }: Standing,
  admission: Admission | undefined,
): Lineage {
  const { inlet, isSource, path, ancestors } = passage;
  const { outlet, tie } = admission ?? {};
  let known: Way = { ttl: inlet.ttl, path: isSource || passage.isBeside(position) ? path : [] };
  if (outlet && !isSource) {
    const hop = passage.addressOf(outlet, position);
    known = { ttl: outlet.ttl, path: [hop, ...path].slice(0, MAX_HOPS) };
  }
  return {
    ...known,
    isUpstream: tie === 'below',
    isQuiet: inlet.quietMs >= QUIET_MS / 2,
    ancestors,
  };
}

/** A traced path that puts this agent's own links where they are not is not believed at all. */
export function wayOf({ position: { ttl, path } }: Standing, lineage: Lineage): Way {
  const top = lineage.path[0] ? path.indexOf(lineage.path[0]) : -1;
  const distance = lineage.ttl - ttl;
  const isMisaligned =
    (top >= 0 && top !== distance) ||
    firstDifference(path.slice(distance, distance + 1), lineage.path) >= 0;
  return { ttl, path: joined({ ttl, path: isMisaligned ? [] : path }, lineage) };
}
