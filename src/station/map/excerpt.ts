/** As much of a map as a screen can show: the ways to what matters, and then what is nearest to the sources. */
import type { ExcerptView, LinkView, MapView, NodeView } from './view.ts';

/** How many ways are opened to matches, and to incidents. */
const MOST_WAYS = 8;

export interface Interest {
  /** A node's id, or one of its addresses. It is shown with its neighbours. */
  focus?: string | undefined;
  /** Part of a name or an address. */
  search?: string | undefined;
  /** The sources of flows. */
  roots: readonly string[];
  /** The ways to the focus, to matches and to incidents may add to it. */
  limit: number;
}

/** A node's place in a tree that spans the map. */
interface Branch {
  node: NodeView;
  links: LinkView[];
  above?: Branch;
  reachedBy?: LinkView;
  folded: number;
}

export function excerptOf(map: MapView, interest: Interest): ExcerptView {
  const { limit } = interest;
  const branches = new Map(
    map.nodes.map((node): [string, Branch] => [node.id, { node, links: [], folded: 0 }]),
  );
  const branchesOn = ({ ends }: LinkView): Branch[] =>
    ends.flatMap(({ node }) => branches.get(node) ?? []);
  for (const link of map.links) for (const { links } of branchesOn(link)) links.push(link);
  const order = span([...branches.values()], new Set(interest.roots), branchesOn);

  // A router's id changes when a lower address of it becomes known.
  const address = interest.focus?.replace(/^(router|source):/, '') ?? '';
  const focus =
    branches.get(interest.focus ?? '') ??
    order.find(({ node }) => node.addresses.includes(address));
  const search = interest.search?.trim().toLowerCase() ?? '';
  const matches = new Set(search === '' ? [] : order.filter(({ node }) => isMatch(node, search)));
  const faulty = order.filter(
    ({ node, reachedBy }) => node.incidents.length + (reachedBy?.incidents.length ?? 0) > 0,
  );
  const faultyLinks = map.links.filter(({ incidents }) => incidents.length > 0);

  const shown = new Set<Branch>();
  const show = (branch: Branch | undefined): void => {
    for (let each = branch; each && !shown.has(each); each = each.above) shown.add(each);
  };
  const fill = (candidates: readonly Branch[], most: number): void => {
    for (const branch of candidates) if (shown.size < most) show(branch);
  };
  show(focus);
  fill(focus?.links.flatMap(branchesOn) ?? [], shown.size + limit);
  [...matches].slice(0, MOST_WAYS).forEach(show);
  faulty.slice(0, MOST_WAYS).forEach(show);
  faultyLinks.slice(0, MOST_WAYS).forEach((link) => branchesOn(link).slice(0, 2).forEach(show));
  fill(order, limit);

  for (const branch of order.toReversed())
    if (branch.above && !shown.has(branch)) branch.above.folded += branch.folded + 1;
  const kept = order.filter((branch) => shown.has(branch));
  const ids = new Set(kept.map(({ node }) => node.id));
  return {
    summary: map.summary,
    nodes: kept.map((branch) => ({
      ...branch.node,
      reachedBy: branch.reachedBy?.id ?? null,
      folded: branch.folded,
      isMatch: matches.has(branch),
    })),
    links: [...new Set(kept.flatMap(({ links }) => links))]
      .map(({ ends, ...link }) => ({
        ...link,
        ends: ends.filter(({ node }) => ids.has(node)),
        endCount: ends.length,
      }))
      .filter(({ ends }) => ends.length > 1),
    focus: focus?.node.id ?? null,
    matchCount: matches.size,
  };
}

/** Breadth first: from a source in each part of the map, or else from its best connected node. */
function span(
  all: readonly Branch[],
  sources: ReadonlySet<string>,
  branchesOn: (link: LinkView) => Branch[],
): Branch[] {
  const rank = ({ node, links }: Branch): number =>
    node.addresses.some((address) => sources.has(address)) ? Infinity : links.length;
  const ranked = all.map((branch) => ({ branch, rank: rank(branch) }));
  const [reached, crossed] = [new Set<Branch>(), new Set<LinkView>()];
  for (const { branch: root } of ranked.sort((a, b) => b.rank - a.rank || 0)) {
    const queue = reached.has(root) ? [] : [root];
    reached.add(root);
    // The queue grows while it is walked.
    for (const above of queue) {
      for (const link of above.links.filter((each) => !crossed.has(each))) {
        crossed.add(link);
        for (const branch of branchesOn(link).filter((each) => !reached.has(each))) {
          reached.add(Object.assign(branch, { above, reachedBy: link }));
          queue.push(branch);
        }
      }
    }
  }
  return [...reached];
}

function isMatch({ name, addresses }: NodeView, search: string): boolean {
  return name.toLowerCase().includes(search) || addresses.some((each) => each.includes(search));
}
