/** Lays an excerpt of the map out from left to right. A link that closes a loop is a curve. */
import type { ExcerptView } from '../../src/station/map/view.ts';

export const NODE = { width: 156, height: 40 };
const ROW = 52;
/** Between two columns: a bend, the link's label, and a LAN's bar. */
const GAP = { bend: 12, label: 96, bar: 10 };
const COLUMN = NODE.width + GAP.bend + GAP.label + GAP.bar;
/** Room for the signs above the first row, and for curves beyond the last column. */
const MARGIN = { top: 14, right: 44 };

type MapNode = ExcerptView['nodes'][number];
type MapLink = ExcerptView['links'][number];

/** The middle of a node's left edge, or of a link. */
interface Point {
  x: number;
  y: number;
}

export interface Layout {
  width: number;
  height: number;
  /** In the order of reading. */
  nodes: (Point & { node: MapNode })[];
  links: (Point & { link: MapLink; path: string; bar: string; isCurve: boolean })[];
}

export function layOut({ nodes, links }: ExcerptView): Layout {
  const points = new Map<string, Point & { node: MapNode }>();
  const drawn = new Map<MapLink, Layout['links'][number]>();
  const reachedBy = (link: MapLink): MapNode[] => nodes.filter((n) => n.reachedBy === link.id);
  let rows = 0;

  const place = (node: MapNode, x: number): number => {
    const point = { node, x, y: 0 };
    points.set(node.id, point);
    const onward = links
      .filter((link) => isFirstOn(link, node, nodes) && reachedBy(link).length > 0)
      .map((link) => ({ link, ys: reachedBy(link).map((each) => place(each, x + COLUMN)) }));
    const middles = onward.map(({ ys }) => middleOf(ys));
    point.y = onward.length > 0 ? middleOf(middles) : MARGIN.top + NODE.height / 2 + ROW * rows++;
    const [bendX, barX] = [x + NODE.width + GAP.bend, x + COLUMN - GAP.bar];
    for (const { link, ys } of onward) {
      const y = middleOf(ys);
      const stubs = ys.map((each) => `M${barX} ${each}h${GAP.bar}`).join('');
      const path = `M${x + NODE.width} ${point.y}H${bendX}V${y}H${barX}${stubs}`;
      const bar = link.endCount > 2 ? `M${barX} ${(ys[0] ?? y) - 8}V${(ys.at(-1) ?? y) + 8}` : '';
      drawn.set(link, { link, x: (bendX + barX) / 2, y, path, bar, isCurve: false });
    }
    return point.y;
  };
  for (const node of nodes) if (node.reachedBy === null) place(node, 0);

  for (const link of links) {
    const ends = link.ends.flatMap(({ node }) => points.get(node) ?? []);
    const [first, ...others] = ends
      .filter(({ node }) => node.reachedBy !== link.id)
      .sort((a, b) => nodes.indexOf(a.node) - nodes.indexOf(b.node));
    if (!first) continue;
    const straight = drawn.get(link);
    const curves = others.map((end) => curveBetween(first, end));
    const path = (straight?.path ?? '') + curves.map((curve) => curve.path).join('');
    drawn.set(link, { link, bar: '', isCurve: true, x: 0, y: 0, ...curves[0], ...straight, path });
  }
  const all = [...points.values()];
  return {
    width: Math.max(0, ...all.map(({ x }) => x)) + NODE.width + MARGIN.right,
    height: MARGIN.top + ROW * rows,
    nodes: all,
    links: [...drawn.values()],
  };
}

/** The station has reached a link's other ends from the one that it lists first. */
function isFirstOn({ ends }: MapLink, node: MapNode, nodes: readonly MapNode[]): boolean {
  return nodes.find(({ id }) => ends.some((end) => end.node === id)) === node;
}

function curveBetween(a: Point, b: Point): Point & { path: string } {
  const [left, right] = a.x <= b.x ? [a, b] : [b, a];
  const fromX = left.x + NODE.width;
  const toX = left.x === right.x ? fromX : right.x;
  const bendX = left.x === right.x ? fromX + MARGIN.right : (fromX + toX) / 2;
  // Off the middle of the edge, where the other links leave.
  const shift = Math.sign(right.y - left.y || 1) * (NODE.height / 4);
  const [fromY, toY] = [left.y + shift, right.y + (left.y === right.y ? shift : -shift)];
  return {
    x: bendX,
    y: (fromY + toY) / 2,
    path: `M${fromX} ${fromY}C${bendX} ${fromY} ${bendX} ${toY} ${toX} ${toY}`,
  };
}

function middleOf(ys: readonly number[]): number {
  return ((ys[0] ?? 0) + (ys.at(-1) ?? 0)) / 2;
}
