import { byRank } from '../hierarchy/choose-parent.ts';
import { type FlowKey, flowOf } from '../packet/flow.ts';
import type { Sighting } from './tree-view.ts';
import type { FlowView } from './views.ts';

/** A flow as its first agent sees it. */
export function flowViewOf(flow: FlowKey, sightings: readonly Sighting[]): FlowView {
  const { name, status: root } = sightings
    .map(({ agent, status }) => ({
      name: agent,
      ttl: status.ttl,
      isSource: status.isSource,
      status,
    }))
    .reduce((best, node) => (byRank(node, best) < 0 ? node : best));
  return {
    ...flowOf(flow),
    name: sightings.find(({ status }) => status.name !== null)?.status.name ?? null,
    protocol: root.protocol,
    state: root.isSilent ? 'silent' : 'active',
    root: name,
    ttl: root.ttl,
    agents: sightings.length,
    packetsPerSecond: root.isSilent ? 0 : root.packetsPerSecond,
    bitsPerSecond: root.isSilent ? 0 : root.bitsPerSecond,
    jitterMs: root.jitterMs,
    pairs: sightings.flatMap(({ agent, status: { pair } }) =>
      pair ? [{ agent, ...pair, otherLeg: flowOf(pair.otherLeg) }] : [],
    ),
  };
}
