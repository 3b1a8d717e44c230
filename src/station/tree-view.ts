import { inheritsSilence } from '../hierarchy/choose-parent.ts';
import type { FlowStatus } from '../hierarchy/messages.ts';
import { type FlowKey, flowOf } from '../packet/flow.ts';
import { naturally } from '../system/text.ts';
import type { TreeNodeView, TreeView } from './views.ts';

/** What one agent says of one flow. */
export interface Sighting {
  agent: string;
  status: FlowStatus;
  /** The agent is missing, and this is the last that it said. */
  isDown?: boolean;
}

/** `agentHosts` are the addresses of receivers that run an agent, and so are nodes already. */
export function treeOf(
  flow: FlowKey,
  sightings: readonly Sighting[],
  agentHosts: ReadonlySet<string> = new Set(),
): TreeView {
  const nodes = sightings.map(({ agent, status: { parent, ttl, evidence, isSilent, path } }) => ({
    agent,
    parent,
    ttl,
    evidence,
    silent: isSilent,
    path: [...path],
  }));
  const receivers = new Map(
    sightings
      .flatMap(({ status }) => status.receivers)
      .map((each) => [`${each.address} ${each.cname ?? ''}`, each]),
  );
  return {
    flow: flowOf(flow),
    nodes: withSilenceFromAbove(parentsFirst(nodes)),
    receivers: [...receivers.values()].filter(({ address }) => !agentHosts.has(address)),
  };
}

/** An agent doesn't tell of a silence that its parent has too. */
function withSilenceFromAbove(nodes: TreeNodeView[]): TreeNodeView[] {
  const silent = new Set<string | null>();
  return nodes.map((node) => {
    if (node.silent || (silent.has(node.parent) && inheritsSilence(node.evidence)))
      silent.add(node.agent);
    return { ...node, silent: silent.has(node.agent) };
  });
}

/** Depth first. A node whose parent is missing starts a tree of its own. */
function parentsFirst(nodes: TreeNodeView[]): TreeNodeView[] {
  const names = new Set(nodes.map(({ agent }) => agent));
  const children = new Map<string | null, TreeNodeView[]>();
  for (const node of nodes.toSorted((a, b) => b.ttl - a.ttl || naturally(a.agent, b.agent))) {
    const parent = node.parent !== null && names.has(node.parent) ? node.parent : null;
    const siblings = children.get(parent) ?? [];
    siblings.push(node);
    children.set(parent, siblings);
  }
  const ordered = new Set<TreeNodeView>();
  const visit = (node: TreeNodeView): void => {
    if (ordered.has(node)) return;
    ordered.add(node);
    children.get(node.agent)?.forEach(visit);
  };
  // Statuses from different moments can form a loop, which no root leads to.
  [...(children.get(null) ?? []), ...nodes].forEach(visit);
  return [...ordered];
}
