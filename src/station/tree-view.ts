import type { Receiver } from '../control/sessions.ts';
import { inheritsSilence } from '../hierarchy/choose-parent.ts';
import type { FlowStatus } from '../hierarchy/messages.ts';
import { type FlowKey, flowOf } from '../packet/flow.ts';
import type { TreeNodeView, TreeView } from './views.ts';

/** What one agent says of one flow. */
export interface Sighting {
  agent: string;
  status: FlowStatus;
  /** The agent is missing, and this is the last that it said. */
  isDown?: boolean;
}

interface Branch {
  sighting: Sighting;
  children: Branch[];
  isVisited: boolean;
}

/** The sightings come by name. `isAgent` tells the receivers that run an agent, and so are nodes already. */
export function treeOf(
  flow: FlowKey,
  sightings: readonly Sighting[],
  isAgent: (address: string) => boolean = () => false,
): TreeView {
  const receivers = new Map<string, Receiver>();
  for (const { status } of sightings)
    for (const each of status.receivers) receivers.set(`${each.address} ${each.cname ?? ''}`, each);
  return {
    flow: flowOf(flow),
    nodes: nodesOf(sightings),
    receivers: [...receivers.values()].filter(({ address }) => !isAgent(address)),
  };
}

/** Depth first. A node whose parent is missing starts a tree of its own. */
function nodesOf(sightings: readonly Sighting[]): TreeNodeView[] {
  const branches = new Map<string | null, Branch>();
  for (const sighting of sightings)
    branches.set(sighting.agent, { sighting, children: [], isVisited: false });
  const roots: Branch[] = [];
  const sorted = [...branches.values()].sort(
    (a, b) => b.sighting.status.ttl - a.sighting.status.ttl,
  );
  for (const branch of sorted)
    (branches.get(branch.sighting.status.parent)?.children ?? roots).push(branch);

  const nodes: TreeNodeView[] = [];
  const visit = (branch: Branch, isSilentAbove: boolean): void => {
    if (branch.isVisited) return;
    branch.isVisited = true;
    const {
      agent,
      status: { parent, ttl, evidence, isSilent, path },
    } = branch.sighting;
    // An agent doesn't tell of a silence that its parent has too.
    const silent = isSilent || (isSilentAbove && inheritsSilence(evidence));
    nodes.push({ agent, parent, ttl, evidence, silent, path: path.slice() });
    for (const child of branch.children) visit(child, silent);
  };
  // Statuses from different moments can form a loop, which no root leads to.
  for (const branch of [...roots, ...sorted]) visit(branch, false);
  return nodes;
}
