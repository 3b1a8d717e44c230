/** The map in Graphviz's language. */
import { printable } from '../../system/text.ts';
import type { LinkView, MapView, NodeView } from './view.ts';
import { linkText } from './words.ts';

type Attributes = Record<string, string | readonly string[] | false>;

const SHAPES = { agent: 'box', router: 'ellipse', source: 'house' };
const FAULTY = { color: 'red', fontcolor: 'red', penwidth: '3' };
const MOST_ADDRESSES = 8;

export function dotOf({ nodes, links }: MapView): string {
  const statements = ['rankdir=LR', ...nodes.map(nodeStatement), ...links.flatMap(linkStatements)];
  return `graph hpmm {\n${statements.map((each) => `  ${each};\n`).join('')}}\n`;
}

function nodeStatement({ id, type, name, state, addresses, incidents }: NodeView): string {
  const others = addresses.filter((address) => address !== name);
  const label = [
    state === 'down' ? `${name} (down)` : name,
    ...others.slice(0, MOST_ADDRESSES),
    ...(others.length > MOST_ADDRESSES ? [`and ${others.length - MOST_ADDRESSES} more`] : []),
    ...kindsOf(incidents),
  ];
  const looks = { shape: SHAPES[type], style: state === 'down' && 'dashed' };
  return quoted([id]) + listed({ label, ...looks, ...(incidents.length > 0 && FAULTY) });
}

/** A LAN of more than two is a point, with an edge to each end. */
function linkStatements(link: LinkView): string[] {
  const { id, ends, evidence, incidents, isTunnel, silentHops } = link;
  const label = [linkText(link), evidence.join(', '), ...kindsOf(incidents)].filter(Boolean);
  const looks = {
    style: silentHops > 0 ? 'dotted' : isTunnel && 'dashed',
    ...(incidents.length > 0 && FAULTY),
  };
  const names = ends.map(({ node }) => quoted([node]));
  if (ends.length === 2) return [names.join(' -- ') + listed({ label, ...looks })];
  const lan = quoted([`lan:${id}`]);
  return [
    lan + listed({ shape: 'point', width: '0.15', xlabel: label, ...looks }),
    ...names.map((name, at) => (at === 0 ? [name, lan] : [lan, name]).join(' -- ') + listed(looks)),
  ];
}

function kindsOf(incidents: NodeView['incidents']): string[] {
  return [...new Set(incidents.map(({ kind }) => kind))];
}

function listed(attributes: Attributes): string {
  const pairs = Object.entries(attributes).flatMap(([name, value]) =>
    value === false ? [] : `${name}=${quoted([value].flat())}`,
  );
  return pairs.length > 0 ? ` [${pairs.join(', ')}]` : '';
}

/** Graphviz reads escapes such as \N in a label, and entities such as &lt;. */
function quoted(lines: readonly string[]): string {
  const escaped = lines.map((line) =>
    printable(line).replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;'),
  );
  return `"${escaped.join('\\n')}"`;
}
