import type { ScheduleView, TestSummary, TestView } from '../station/tests/views.ts';
import { outcomeText, streamText } from '../station/tests/words.ts';
import { UsageProblem } from '../system/problem.ts';
import { timeText } from '../system/units.ts';
import { show, table } from './output.ts';
import { wholeNumber } from './parsers.ts';
import { askFor } from './question.ts';
import type { Settings } from './settings.ts';
import { scheduleTable, showTest } from './test-tables.ts';

export async function run(settings: Settings): Promise<number> {
  const [id] = settings.operands;
  if (id !== undefined && !/^\w[\w.-]*$/.test(id))
    throw new UsageProblem(`"${id}" names no test; see hpmm tests`);
  if (settings.flag('stop')) await stop(settings, id);
  else if (id === undefined) await list(settings);
  else
    await showTest(
      settings,
      (await askFor<{ test: TestView }>(settings, 'test', { path: `tests/${id}` })).test,
    );
  return 0;
}

async function list(settings: Settings): Promise<void> {
  const query = { limit: settings.required('limit', wholeNumber(1, 1000)) };
  const [{ tests }, schedules] = await Promise.all([
    askFor<{ tests: TestSummary[] }>(settings, 'tests', { path: 'tests', query }),
    schedulesOf(settings),
  ]);
  show(settings, { schedules, tests }, () => {
    const tables = [
      ...(schedules.length > 0 ? [scheduleTable(schedules)] : []),
      ...(tests.length > 0 ? [testTable(tests)] : []),
    ];
    return tables.join('\n\n') || 'No tests. Run one with hpmm test.';
  });
}

async function stop(settings: Settings, id: string | undefined): Promise<void> {
  if (id === undefined)
    throw new UsageProblem("--stop needs a test's id or a schedule's name; see hpmm tests");
  const isSchedule = (await schedulesOf(settings)).some(({ name }) => name === id);
  const [field, path] = isSchedule ? ['schedules', `schedules/${id}`] : ['test', `tests/${id}`];
  const answer = await askFor<object>(settings, field, { path, method: 'DELETE' });
  show(
    settings,
    answer,
    () => `The ${isSchedule ? 'schedule' : 'test'} ${id} is stopped. Its results are kept.`,
  );
}

async function schedulesOf(settings: Settings): Promise<ScheduleView[]> {
  return (await askFor<{ schedules: ScheduleView[] }>(settings, 'schedules', { path: 'schedules' }))
    .schedules;
}

function testTable(tests: TestSummary[]): string {
  return table<TestSummary>(
    [
      { title: 'START (UTC)', cell: ({ start }) => timeText(start) },
      { title: 'ID', cell: ({ id }) => id },
      { title: 'STREAM', cell: ({ spec }) => streamText(spec) },
      { title: 'OUTCOME', cell: outcomeText },
    ],
    tests,
  );
}
