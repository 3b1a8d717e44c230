/** Faults to inject, and the incident that each should give. */
import { isDeepStrictEqual } from 'node:util';
import type { TreeView } from '../src/station/views.ts';
import type { Incident, Location } from '../src/report/incident.ts';
import { childrenOf, type Node, type Plan, subtreeOf } from './topology.ts';

/**
 * - `link`: the cable to one node.
 * - `segment`: the part of that node's LAN which all its nodes share.
 * - `interface`: the parent's interface towards that node, before the parent's tap.
 * - `router`: inside that node, before it copies a packet to its outputs.
 */
export interface Place {
  type: 'link' | 'segment' | 'interface' | 'router';
  node: string;
}

export type Fault = { at: Place } & (
  | { kind: 'loss' | 'duplicates'; percent: number }
  /** The next so many packets. */
  | { kind: 'loss'; packets: number }
  /** All IP packets that are longer. Only on a link or an interface. */
  | { kind: 'loss'; mtu: number }
  /** Swallows all multicast, and lets unicast through. */
  | { kind: 'outage' }
);

/** What can be known of an incident beforehand. */
export interface Expectation {
  kind: Incident['kind'];
  location: Pick<Location, 'type' | 'upstream' | 'downstream'>;
  affected: string[];
}

export function expectationFor(
  { kind, at }: { kind: Incident['kind']; at: Place },
  plan: Plan,
): Expectation {
  const { type, node } = at;
  if (type === 'router') return expect(kind, type, node, childrenOf(plan.node(node)));
  const { link } = plan.uplinkOf(node);
  const first = type === 'link' ? [plan.node(node)] : link.lower.map((port) => port.node);
  return expect(kind, type, link.upper.node.name, first);
}

export function expectationForSilence(plan: Plan): Expectation {
  return expect('source-silent', 'source', null, [plan.source]);
}

/** How many of the trees equal the real topology. */
export function trueTreesIn(trees: readonly TreeView[], plan: Plan): number {
  return trees.filter(({ nodes }) => {
    const parents = Object.fromEntries(nodes.map(({ agent, parent }) => [agent, parent]));
    return isDeepStrictEqual(parents, plan.parents());
  }).length;
}

/** The same facts of a real incident, to be compared. */
export function factsOf({ kind, location, affected }: Incident): Expectation {
  const { type, upstream, downstream } = location;
  return { kind, location: { type, upstream, downstream }, affected };
}

/** The packets that a fault's counter should equal. */
export function damagedPackets({ packets }: Incident): number {
  return packets.lost + packets.duplicated;
}

function expect(
  kind: Incident['kind'],
  type: Location['type'],
  upstream: string | null,
  first: Node[],
): Expectation {
  const namesOf = (nodes: Node[]): string[] => nodes.map(({ name }) => name).sort();
  return {
    kind,
    location: { type, upstream, downstream: namesOf(first) },
    affected: namesOf(first.flatMap(subtreeOf)),
  };
}
