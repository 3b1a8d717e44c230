import type { Hearing, MatrixView } from '../station/tests/views.ts';
import { gridOf, lossText } from '../station/tests/words.ts';
import { UsageProblem } from '../system/problem.ts';
import { timeText } from '../system/units.ts';
import { type Column, show, table } from './output.ts';
import { moment, multicastGroup, wholeNumber } from './parsers.ts';
import { askFor } from './question.ts';
import { type Settings, text } from './settings.ts';
import { RESULT_COLUMNS } from './test-tables.ts';

const LEGEND =
  'Each cell is the loss in the last test. "!" fails its threshold, and "flow" is covered by a real one.';

export async function run(settings: Settings): Promise<number> {
  const query = {
    group: settings.optional('group', multicastGroup),
    at: settings.optional('at', moment),
  };
  const [from, to] = [settings.optional('from', text), settings.optional('to', text)];
  const limit = settings.required('limit', wholeNumber(1, 1000));
  if ((from === undefined) !== (to === undefined))
    throw new UsageProblem("a pair's history needs both --from and --to");
  const answer = await askFor<{ matrix: MatrixView[] }>(settings, 'matrix', {
    path: 'matrix',
    query,
  });
  if (from === undefined) {
    show(settings, answer, ({ matrix }) =>
      matrix.length === 0
        ? 'No results. Run a test with hpmm test.'
        : [...matrix.map(matrixText), LEGEND].join('\n\n'),
    );
    return 0;
  }

  const histories = answer.matrix.map(({ group }) =>
    askFor<{ history: Hearing[] }>(settings, 'history', {
      path: 'matrix/history',
      query: { ...query, group, from, to, limit },
    }),
  );
  const all = (await Promise.all(histories)).flatMap(({ history }) => history);
  const history = all.sort((a, b) => b.time.localeCompare(a.time)).slice(0, limit);
  const columns: Column<Hearing>[] = [
    { title: 'END (UTC)', cell: ({ time }) => timeText(time) },
    { title: 'GROUP', cell: ({ group }) => group },
    ...RESULT_COLUMNS,
  ];
  show(settings, { history }, () =>
    history.length > 0 ? table(columns, history) : 'No test has had that pair; see hpmm matrix.',
  );
  return 0;
}

function matrixText(matrix: MatrixView): string {
  const grid = gridOf(matrix);
  const cell = (from: string, to: string): string => {
    const { hearing, cover } = grid.at(from, to);
    if (cover || !hearing) return cover ? 'flow' : '-';
    return (hearing.state === 'fail' ? '!' : '') + lossText(hearing);
  };
  const oldest = (to: string): string => {
    const times = grid.senders
      .map((from) => grid.at(from, to))
      .flatMap(({ hearing, cover }) => (cover ? [] : (hearing?.time ?? [])));
    return timeText(times.sort()[0] ?? '');
  };
  const columns: Column<string>[] = [
    { title: 'RECEIVER', cell: (to) => to },
    ...grid.senders.map((from) => ({
      title: `from ${from}`,
      cell: (to: string) => cell(from, to),
      isNumeric: true,
    })),
    { title: 'AS OF (UTC)', cell: oldest },
  ];
  return `${matrix.group}\n${table(columns, grid.receivers)}`;
}
