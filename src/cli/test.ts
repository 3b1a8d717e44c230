import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../station/client.ts';
import type { ScheduleSpec, ScheduleView, TestSpec, TestView } from '../station/tests/views.ts';
import { streamText } from '../station/tests/words.ts';
import { interruption } from '../system/interruption.ts';
import { Problem, UsageProblem } from '../system/problem.ts';
import { show } from './output.ts';
import { askFor } from './question.ts';
import type { Settings } from './settings.ts';
import { scheduleOf, specOf } from './test-options.ts';
import { scheduleTable, showTest } from './test-tables.ts';

const LOOK_MS = 200;

export async function run(settings: Settings): Promise<number> {
  const spec = specOf(settings);
  const schedule = scheduleOf(settings, spec);
  if (schedule) return setUp(settings, schedule.name, schedule.spec);

  const test = await perform(settings, spec);
  if (test.error !== null) throw new Problem(test.error);
  await showTest(settings, test);
  return settings.flag('fail-on-incident') && test.results.some(({ state }) => state !== 'pass')
    ? 1
    : 0;
}

/** Ctrl-C ends the test early, and a second one this command. */
async function perform(settings: Settings, body: TestSpec): Promise<TestView> {
  const path = `tests/${randomBytes(6).toString('hex')}`;
  const ask = async (how: Partial<Call>): Promise<TestView> =>
    (await askFor<{ test: TestView }>(settings, 'test', { path, ...how })).test;
  let test = await ask({ method: 'PUT', body });
  let method: 'DELETE' | undefined;
  void interruption().then(() => (method = 'DELETE'));
  while (test.state === 'starting' || test.state === 'running') {
    await sleep(LOOK_MS);
    const before = test.state;
    test = await ask({ ...(method && { method }) });
    if (before === 'starting' && test.state === 'running')
      process.stderr.write(`Test ${test.id}: ${streamText(test.spec)}\n`);
  }
  return test;
}

async function setUp(settings: Settings, name: string, body: ScheduleSpec): Promise<number> {
  if (settings.directness('as') === 0) {
    const { schedules } = await askFor<{ schedules: ScheduleView[] }>(settings, 'schedules', {
      path: 'schedules',
    });
    if (schedules.some((each) => each.name === name))
      throw new UsageProblem(
        `there is a schedule ${name}; give --as another name, or --as ${name} to replace it`,
      );
  }
  const answer = await askFor<{ schedule: ScheduleView }>(settings, 'schedule', {
    path: `schedules/${name}`,
    method: 'PUT',
    body,
  });
  show(
    settings,
    answer,
    ({ schedule }) =>
      `${scheduleTable([schedule])}\n\nSee hpmm matrix, and end it with hpmm tests --stop ${name}.`,
  );
  return 0;
}
