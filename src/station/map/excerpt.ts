/** As much of a map as a screen can show: the ways to what matters, and then what is nearest to the sources. */
import { marked, type Marks } from './marks.ts';
import type { ExcerptView, LinkView, MapView, NodeView } from './view.ts';

/** How many ways are opened to matches, and to incidents. */
const MOST_WAYS = 8;

export interface Interest {
  /** A node's id, or one of its addresses. It is shown with its neighbours. */
  focus?: string | undefined;
  /** Part of a name or an address. */
  search?: string | undefined;
  /** The ways to the focus, to matches and to incidents may add to it. */
  limit: number;
}

/** A node's place in a tree that spans the map. */
interface Branch {
  node: NodeView;
  links: LinkView[];
  above?: Branch;
  reachedBy?: LinkView;
  /** The nodes from here down. */
  size: number;
}

export class Excerpts {
  private readonly branches = new Map<string, Branch>();
  /** Each after the one above it. */
  private readonly order: Branch[];

  /** `sources` are the addresses that flows come from. */
  constructor(
    private readonly map: MapView,
    sources: readonly string[],
  ) {
    for (const node of map.nodes) this.branches.set(node.id, { node, links: [], size: 1 });
    for (const link of map.links) for (const { links } of this.on(link)) links.push(link);
    this.order = this.span(new Set(sources));
    for (const { above, size } of this.order.toReversed()) if (above) above.size += size;
  }

  take(interest: Interest, marks: Marks): ExcerptView {
    const { map, order } = this;
    const focus = interest.focus === undefined ? undefined : this.find(interest.focus);
    const search = interest.search?.trim().toLowerCase() ?? '';
    const matches = new Set(search === '' ? [] : order.filter(({ node }) => isMatch(node, search)));
    const faulty = [
      ...[...marks.nodes.keys()].map((id) => [this.branches.get(id)]),
      ...map.links.filter(({ id }) => marks.links.has(id)).map((link) => this.on(link).slice(0, 2)),
    ];

    const shown = new Set<Branch>();
    const show = (branch: Branch | undefined): void => {
      for (let each = branch; each && !shown.has(each); each = each.above) shown.add(each);
    };
    const fill = (candidates: readonly Branch[], most: number): void => {
      for (const branch of candidates) if (shown.size < most) show(branch);
    };
    show(focus);
    fill(focus?.links.flatMap((link) => this.on(link)) ?? [], shown.size + interest.limit);
    [...matches].slice(0, MOST_WAYS).forEach(show);
    faulty.slice(0, MOST_WAYS).flat().forEach(show);
    fill(order, interest.limit);

    const foldedFaults = new Map<Branch | undefined, number>();
    for (const ends of faulty) {
      let fold = ends.find((end) => end && !shown.has(end));
      while (fold && !shown.has(fold)) fold = fold.above;
      foldedFaults.set(fold, (foldedFaults.get(fold) ?? 0) + 1);
    }
    const kept = order.filter((branch) => shown.has(branch));
    const ids = new Set(kept.map(({ node }) => node.id));
    const foldedAt = (branch: Branch): number =>
      kept.reduce((rest, { above, size }) => rest - (above === branch ? size : 0), branch.size - 1);
    return {
      summary: map.summary,
      nodes: kept.map((branch) => ({
        ...marked(branch.node, marks.nodes),
        reachedBy: branch.reachedBy?.id ?? null,
        folded: foldedAt(branch),
        foldedFaults: foldedFaults.get(branch) ?? 0,
        isMatch: matches.has(branch),
      })),
      links: [...new Set(kept.flatMap(({ links }) => links))]
        .map((link) => ({
          ...marked(link, marks.links),
          ends: link.ends.filter(({ node }) => ids.has(node)),
          endCount: link.ends.length,
        }))
        .filter(({ ends }) => ends.length > 1),
      focus: focus?.node.id ?? null,
      matchCount: matches.size,
    };
  }

  private on({ ends }: LinkView): Branch[] {
    return ends.flatMap(({ node }) => this.branches.get(node) ?? []);
  }

  /** A router's id changes when a lower address of it becomes known. */
  private find(focus: string): Branch | undefined {
    const address = focus.replace(/^(router|source):/, '');
    return (
      this.branches.get(focus) ?? this.order.find(({ node }) => node.addresses.includes(address))
    );
  }

  /** Breadth first: from a source in each part of the map, or else from its best connected node. */
  private span(sources: ReadonlySet<string>): Branch[] {
    const ranked = Array.from(this.branches.values(), (root) => ({
      root,
      rank: root.node.addresses.some((each) => sources.has(each)) ? Infinity : root.links.length,
    }));
    const [reached, crossed] = [new Set<Branch>(), new Set<LinkView>()];
    for (const { root } of ranked.sort((a, b) => b.rank - a.rank || 0)) {
      const queue = reached.has(root) ? [] : [root];
      reached.add(root);
      // The queue grows while it is walked.
      for (const above of queue) {
        for (const link of above.links.filter((each) => !crossed.has(each))) {
          crossed.add(link);
          for (const branch of this.on(link).filter((each) => !reached.has(each))) {
            reached.add(Object.assign(branch, { above, reachedBy: link }));
            queue.push(branch);
          }
        }
      }
    }
    return [...reached];
  }
}

function isMatch({ name, addresses }: NodeView, search: string): boolean {
  return name.toLowerCase().includes(search) || addresses.some((each) => each.includes(search));
}
