import type { Incident } from '../report/incident.ts';
import type { ScheduleView, TestResult, TestView } from '../station/tests/views.ts';
import * as words from '../station/tests/words.ts';
import { printable } from '../system/text.ts';
import { timeText } from '../system/units.ts';
import { incidentTable } from './incident-table.ts';
import { type Column, show, table } from './output.ts';
import { askFor } from './question.ts';
import type { Settings } from './settings.ts';

export const RESULT_COLUMNS: Column<TestResult>[] = [
  {
    title: 'RESULT',
    cell: (result) =>
      result.state === 'fail' ? words.verdictText(result).toUpperCase() : result.state,
  },
  ...words.RESULT_COLUMNS.map((column) => ({ ...column, title: column.title.toUpperCase() })),
  { title: 'NOTE', cell: ({ note }) => note ?? '' },
];

/** As JSON, its incidents are given whole. */
export async function showTest(settings: Settings, test: TestView): Promise<void> {
  const fetched = test.incidents.map((id) =>
    askFor<{ incident: Incident }>(settings, 'incident', { path: `incidents/${id}` }),
  );
  const incidents = (await Promise.all(fetched)).map(({ incident }) => incident);
  const ends: Column<TestResult>[] = [
    { title: 'FROM', cell: ({ from }) => from },
    { title: 'TO', cell: ({ to }) => to },
  ];
  show(settings, { ...test, incidents }, ({ results, absent, error }) =>
    [
      results.length > 0
        ? table([...ends, ...RESULT_COLUMNS], results)
        : printable(error ?? 'No results yet.'),
      ...words.absenceTexts(absent).map(printable),
      ...(incidents.length > 0 ? [incidentTable(incidents)] : []),
    ].join('\n\n'),
  );
}

export function scheduleTable(schedules: readonly ScheduleView[]): string {
  return table<ScheduleView>(
    [
      { title: 'SCHEDULE', cell: ({ name }) => name },
      { title: 'WHEN', cell: words.timingText },
      { title: 'STATE', cell: ({ state }) => state },
      { title: 'NEXT (UTC)', cell: ({ next }) => (next === null ? '' : timeText(next)) },
      { title: 'STREAM', cell: ({ test }) => words.streamText(test) },
      { title: 'NOTE', cell: words.scheduleNote },
    ],
    schedules,
  );
}
