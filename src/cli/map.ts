import { namesText } from '../report/sentences.ts';
import { dotOf } from '../station/map/dot.ts';
import type { LinkView, MapView, NodeView } from '../station/map/view.ts';
import { linkText, NO_SURVEYOR, summaryText } from '../station/map/words.ts';
import { UsageProblem } from '../system/problem.ts';
import { naturally } from '../system/text.ts';
import { type Column, show, table } from './output.ts';
import { oneOf } from './parsers.ts';
import { askFor } from './question.ts';
import type { Settings } from './settings.ts';

const FORMATS = {
  table: mapText,
  json: (map: MapView) => JSON.stringify(map, null, 2),
  dot: (map: MapView) => dotOf(map).trimEnd(),
};

const INCIDENTS: Column<NodeView | LinkView> = {
  title: 'INCIDENTS',
  cell: ({ incidents }) => incidents.map(({ kind }) => kind).join(', '),
};
const KNOWN_BY: Column<NodeView | LinkView> = {
  title: 'KNOWN BY',
  cell: ({ evidence }) => evidence.join(', '),
};

const NODES: Column<NodeView>[] = [
  { title: 'NODE', cell: ({ name }) => name },
  { title: 'TYPE', cell: ({ type, state }) => (state === 'down' ? 'agent, down' : type) },
  { title: 'ADDRESSES', cell: ({ addresses }) => namesText(addresses) },
  KNOWN_BY,
  { title: 'SURVEYOR', cell: ({ surveyor }) => surveyor ?? '' },
  INCIDENTS,
];

export async function run(settings: Settings): Promise<number> {
  const format = settings.required('format', oneOf(['table', 'json', 'dot'] as const));
  if (format === 'dot' && settings.flag('json'))
    throw new UsageProblem('--json and --format dot exclude each other; give one');
  show(settings, await askFor<MapView>(settings, 'summary', { path: 'map' }), FORMATS[format]);
  return 0;
}

export function mapText({ summary, nodes, links }: MapView): string {
  if (nodes.length === 0) return 'No agent has reported. Start one, and ask again.';
  const names = new Map(nodes.map(({ id, name }) => [id, name]));
  const columns: Column<LinkView>[] = [
    { title: 'LINK', cell: (link) => linkText(link) || '-' },
    {
      title: 'JOINS',
      cell: ({ ends }) => namesText(ends.map(({ node }) => names.get(node) ?? '')),
    },
    KNOWN_BY,
    INCIDENTS,
  ];
  return [
    `${summaryText(summary)}.`,
    table(NODES, byId(nodes)),
    ...(links.length > 0 ? [table(columns, byId(links))] : []),
    ...(summary.surveyors === 0 && summary.routers > 0 ? [NO_SURVEYOR] : []),
  ].join('\n\n');
}

function byId<T extends { id: string }>(rows: readonly T[]): T[] {
  return rows.toSorted((a, b) => naturally(a.id, b.id));
}
