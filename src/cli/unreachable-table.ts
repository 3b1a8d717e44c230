import type { CaptureView } from '../analyze/results.ts';
import { countText, namesText } from '../report/sentences.ts';
import { groupListsOf, prefixText, reasonsText } from '../report/storm-words.ts';
import type { ByAs, Storm } from '../report/unreachables.ts';
import { table } from './output.ts';

const SHOWN = { routers: 10, groups: 4, inCell: 2 };

type Row = CaptureView['unreachables'][number];

export function unreachableTable(all: readonly Row[]): string {
  if (all.length === 0) return '';
  const few = (names: string[]): string => namesText(names.slice(0, SHOWN.inCell), names.length);
  const systems = (groups: ByAs['sources'] = []): string =>
    few(groups.map(({ asn }) => `AS${asn}`));
  const rows = table<Row>(
    [
      { title: 'UNREACHABLES FROM', cell: ({ router }) => router },
      { title: 'AS', cell: ({ byAs }) => (byAs?.router ? `AS${byAs.router.asn}` : '') },
      { title: 'MESSAGES', cell: ({ messages }) => countText(messages), isNumeric: true },
      { title: 'REASONS', cell: ({ reasons }) => reasonsText(reasons) },
      { title: 'SOURCES', cell: ({ sources }) => few(sources.map(prefixText)) },
      { title: 'SOURCE AS', cell: ({ byAs }) => systems(byAs?.sources) },
      { title: 'DESTINATIONS', cell: ({ destinations }) => few(destinations.map(prefixText)) },
      { title: 'DESTINATION AS', cell: ({ byAs }) => systems(byAs?.destinations) },
    ],
    all.slice(0, SHOWN.routers),
  );
  const more = all.length - SHOWN.routers;
  return more > 0 ? `${rows}\n--json lists ${countText(more)} more.` : rows;
}

/** What a warning's text leaves out. */
export function stormLines(storm: Storm): string[] {
  return [
    ...groupListsOf(storm, SHOWN.groups).map(({ title, rows }) => {
      const groups = rows.map(({ name, messages }) => `${name} (${countText(messages)})`);
      return `${title}: ${groups.join(', ')}`;
    }),
    ...(storm.heardBy.length > 1 ? [`Heard by: ${namesText(storm.heardBy)}`] : []),
  ];
}
