/** Chooses what to draw of a tree that may have thousands of agents. */
import { countText } from '../../report/sentences.ts';
import { naturally } from '../../system/text.ts';
import type { SceneNode } from '../views.ts';
import type { Node } from './topology.ts';

/** Branches open by themselves for as long as the picture has no more rows, or to show a fault. */
const ROWS = { healthy: 12, faults: 40 };
/** How many children a branch shows: all of so few, else so many by itself, and with each unfolding. */
const CHILDREN = { few: 3, usual: 6, unfolded: 20 };

export interface Choices {
  /** Ids. One that is given again shows more children. */
  unfold: readonly string[];
  fold: readonly string[];
  /** An agent that is to be drawn. */
  focus: string | undefined;
}

type Hidden = NonNullable<SceneNode['folded']>;

/** Of a node and all below it. */
interface Weight extends Hidden {
  isWanted: boolean;
}

/** Depth first. Healthy branches fold first, then those that are affected, and a fault's last. */
export function fold(top: Node, { unfold, fold: folded, focus }: Choices): SceneNode[] {
  const weights = weigh(top, new Set([...unfold, focus]));
  const weightOf = (node: Node): Weight => weights.get(node) as Weight;
  const urgencyOf = (node: Node): number => {
    const { isWanted, faults, affected } = weightOf(node);
    return isWanted ? 3 : faults > 0 ? 2 : Number(affected > 0);
  };

  const shown = new Map<Node, number>();
  let rows = 1;
  // A row that says "1 more" may as well show it.
  const countOf = ({ below: { length } }: Node, wanted: number): number =>
    length <= Math.max(wanted + 1, CHILDREN.few) ? length : wanted;
  const rowsFor = (node: Node, wanted: number): number =>
    Math.min(countOf(node, wanted), node.below.length - 1);
  const open = (node: Node, wanted: number): void => {
    shown.set(node, countOf(node, wanted));
    rows += rowsFor(node, wanted);
    node.below.sort((a, b) => urgencyOf(b) - urgencyOf(a) || naturally(a.label, b.label));
  };
  const walk = (visit: (node: Node) => void): void => {
    const queue = [top];
    for (const node of queue) {
      if (node.below.length > 0 && !shown.has(node) && !folded.includes(node.id)) visit(node);
      queue.push(...node.below.slice(0, shown.get(node) ?? 0));
    }
  };
  const isSmall =
    [...weights.keys()].filter(({ below }) => below.length === 0).length <= ROWS.healthy;
  walk((node) => {
    const asked = CHILDREN.unfolded * unfold.filter((id) => id === node.id).length;
    const wanted = node.below.filter((child) => urgencyOf(child) === 3).length;
    const faulty =
      rows < ROWS.faults ? node.below.filter((child) => urgencyOf(child) === 2).length : 0;
    if (isSmall) open(node, Infinity);
    else if (asked + wanted + faulty > 0)
      open(node, Math.max(asked, wanted + Math.min(faulty, CHILDREN.usual)));
  });
  walk((node) => {
    if (rows + rowsFor(node, CHILDREN.usual) <= ROWS.healthy) open(node, CHILDREN.usual);
  });

  const draw = (node: Node): SceneNode[] => {
    const { above, below, id, type, label, detail, health, isWayKnown, linkFaults, faults } = node;
    const count = shown.get(node) ?? 0;
    const hidden = below.length > count ? sum(below.slice(count).map(weightOf)) : null;
    const own = { id, type, label, detail, health, isWayKnown, linkFaults, faults };
    return [
      { ...own, above: above?.id ?? null, folded: count === 0 ? hidden : null },
      ...below
        .slice(0, count)
        .sort((a, b) => naturally(a.label, b.label))
        .flatMap(draw),
      ...(hidden && count > 0 ? [restOf(node, below.length - count, hidden)] : []),
    ];
  };
  return draw(top);
}

function weigh(top: Node, wanted: ReadonlySet<string | undefined>): Map<Node, Weight> {
  const weights = new Map<Node, Weight>();
  const visit = (node: Node): Weight => {
    const { id, type, health, faults, linkFaults } = node;
    const weight = {
      agents: Number(type === 'agent'),
      affected: Number(health !== 'whole' && health !== 'unknown'),
      faults: Number(faults.length + linkFaults.length > 0),
      isWanted: wanted.has(id),
    };
    for (const child of node.below) {
      const { isWanted } = addTo(weight, visit(child));
      weight.isWanted ||= isWanted;
    }
    weights.set(node, weight);
    return weight;
  };
  visit(top);
  return weights;
}

/** Gives the part back. */
function addTo(total: Hidden, part: Weight): Weight {
  total.agents += part.agents;
  total.affected += part.affected;
  total.faults += part.faults;
  return part;
}

function sum(parts: readonly Weight[]): Hidden {
  const total = { agents: 0, affected: 0, faults: 0 };
  for (const part of parts) addTo(total, part);
  return total;
}

function restOf({ id }: Node, branches: number, folded: Hidden): SceneNode {
  return {
    id: `rest:${id}`,
    above: id,
    type: 'rest',
    label: `${countText(branches)} more`,
    detail: '',
    health: folded.affected > 0 ? 'affected' : 'whole',
    isWayKnown: true,
    linkFaults: [],
    faults: [],
    folded,
  };
}
