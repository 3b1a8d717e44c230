import type { SceneNode } from '../../src/station/views.ts';

export const NODE_HEIGHT = 44;
const ROW = 54;
const WIDE = { narrowest: 124, widest: 170, leastGap: 92, mostGap: 130 };
const OUTLINE = { indent: 22, width: 176 };
/** Beside the last column, for the count of what is folded. */
const MARGIN = 64;
const BEND = 8;

export interface Placed {
  node: SceneNode;
  x: number;
  /** Of its middle. */
  y: number;
  /** SVG paths from the node above: the part that siblings may share, and its own. */
  link: { shared: string; own: string } | undefined;
}

export interface Layout {
  isOutline: boolean;
  nodeWidth: number;
  gap: number;
  width: number;
  height: number;
  placed: Placed[];
}

/** From left to right where there is room, and else as an indented outline. The nodes come depth first. */
export function layOut(nodes: readonly SceneNode[], room: number): Layout {
  const depths = new Map<string | null, number>([[null, -1]]);
  for (const { id, above } of nodes) depths.set(id, (depths.get(above) ?? 0) + 1);
  const deepest = Math.max(...depths.values());
  const column = (room - MARGIN + WIDE.leastGap) / (deepest + 1);
  const isOutline = column < WIDE.narrowest + WIDE.leastGap;
  const nodeWidth = isOutline ? OUTLINE.width : Math.min(column - WIDE.leastGap, WIDE.widest);
  const gap = Math.min(column - nodeWidth, WIDE.mostGap);
  const rows = isOutline ? new Map(nodes.map(({ id }, row) => [id, row])) : centredRows(nodes);
  const xOf = (id: string): number =>
    Math.round((depths.get(id) ?? 0) * (isOutline ? OUTLINE.indent : nodeWidth + gap));
  const yOf = (id: string): number => Math.round(((rows.get(id) ?? 0) + 0.5) * ROW);

  const linkTo = ({ id, above }: SceneNode): Placed['link'] => {
    if (above === null) return undefined;
    const [x, y, fromX, fromY] = [xOf(id), yOf(id), xOf(above), yOf(above)];
    const turn = Math.sign(y - fromY) * BEND;
    const forkX = isOutline ? fromX + BEND : fromX + nodeWidth + 2 * BEND;
    const forkY = y - (isOutline ? NODE_HEIGHT / 2 : turn);
    const start = isOutline
      ? `M${forkX} ${fromY + NODE_HEIGHT / 2}`
      : `M${fromX + nodeWidth} ${fromY}h${BEND}q${BEND} 0 ${BEND} ${turn}`;
    const [shared, end] = [`${start}V${forkY}`, `V${y - turn}q0 ${turn} ${BEND} ${turn}H${x}`];
    const hasSiblings = nodes.some((other) => other.above === above && other.id !== id);
    return hasSiblings
      ? { shared, own: `M${forkX} ${forkY}${end}` }
      : { shared: '', own: shared + end };
  };
  const placed = nodes.map((node) => ({
    node,
    x: xOf(node.id),
    y: yOf(node.id),
    link: linkTo(node),
  }));
  return {
    isOutline,
    nodeWidth,
    gap,
    width: Math.max(...placed.map(({ x }) => x)) + nodeWidth + MARGIN,
    height: Math.max(...placed.map(({ y }) => y)) + ROW / 2,
    placed,
  };
}

/** Each leaf has a row, and every other node lies midway between its first child and its last. */
function centredRows(nodes: readonly SceneNode[]): Map<string, number> {
  const childrenOf = (id: string): SceneNode[] => nodes.filter(({ above }) => above === id);
  const rows = new Map(
    nodes.filter(({ id }) => childrenOf(id).length === 0).map(({ id }, row) => [id, row]),
  );
  for (const { id } of nodes.toReversed()) {
    const below = childrenOf(id).map((child) => rows.get(child.id) ?? 0);
    if (below.length > 0) rows.set(id, (Math.min(...below) + Math.max(...below)) / 2);
  }
  return rows;
}
