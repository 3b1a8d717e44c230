import { expect, test } from 'vitest';
import { createApi } from '../../src/station/api.ts';
import { testRoutes } from '../../src/station/http/test-routes.ts';
import { GROUP, testable } from './setting.ts';

const SPEC = { from: ['src'], group: GROUP, durationMs: 60_000 };

async function served() {
  const setting = await testable({ topology: { src: ['h'] } });
  const { network, store, desk, during } = setting;
  const api = createApi(store, network.directory, { now: () => network.nowMs }, { tests: desk });
  const call = (method, path, payload = undefined) =>
    during(api.inject({ method, url: `/api/v1/${path}`, payload }));
  /** The answer of a route, which must be all that its schema describes. */
  async function answer(name, path, payload = undefined) {
    const { method = 'GET', answer: schema } = testRoutes.find((each) => each.name === name);
    const body = (await call(method, path, payload)).json();
    expect(schema.parse(body)).toEqual(body);
    return body;
  }
  return { ...setting, call, answer };
}

test('a test is begun once, stopped early, and stays in the list, the matrix and the history', async () => {
  const { answer, call, pass } = await served();
  const { test: begun } = await answer('beginTest', 'tests/one', SPEC);
  expect((await answer('beginTest', 'tests/one', SPEC)).test.start).toBe(begun.start);
  expect((await call('PUT', 'tests/one', { ...SPEC, rate: 9 })).json().error).toMatch(
    /another test/,
  );
  expect((await call('PUT', 'tests/two', SPEC)).json().error).toMatch(/sends the same flow/);
  await pass(5000);
  expect((await answer('getMatrix', 'matrix')).matrix).toMatchObject([
    { group: GROUP, cells: [{ to: 'h' }] },
  ]);

  await answer('stopTest', 'tests/one');
  await pass(5000);
  const { state, results } = (await answer('getTest', 'tests/one')).test;
  expect([state, results[0].state, results[0].sent < 500]).toEqual(['done', 'pass', true]);
  expect((await answer('listTests', 'tests')).tests).toMatchObject([
    { id: 'one', pairs: { pass: 1 } },
  ]);
  expect(
    (await answer('getHistory', `matrix/history?group=${GROUP}&from=src&to=h`)).history,
  ).toMatchObject(results);
});

test('a schedule is set up, listed and ended', async () => {
  const { answer, call } = await served();
  await answer('putSchedule', 'schedules/beacon', { standing: true, test: SPEC });
  expect((await answer('listSchedules', 'schedules')).schedules).toMatchObject([
    { name: 'beacon' },
  ]);
  expect(await answer('deleteSchedule', 'schedules/beacon')).toEqual({ schedules: [] });
  expect((await call('DELETE', 'schedules/beacon')).statusCode).toBe(404);
});

test('a bad request names its field, and begins nothing', async () => {
  const { answer, call } = await served();
  for (const [path, payload, error] of [
    ['tests/a', { ...SPEC, group: '224.0.0.1' }, /^group: .*routers forward/],
    ['tests/a', { ...SPEC, group: 'news' }, /^group: /],
    ['tests/a', { ...SPEC, rate: 0 }, /^rate: .* 1 to 20000/],
    ['tests/a', { ...SPEC, rate: 20_000, durationMs: 3_600_000 }, /^durationMs: .*at most/],
    ['tests/a', { ...SPEC, from: ['nobody'] }, /no agent nobody/],
    ['tests/a', { ...SPEC, to: ['src'] }, /a receiver other than/],
    ['schedules/a', { test: SPEC }, /^standing: /],
    ['schedules/a', { test: SPEC, everyMs: 30_000 }, /^everyMs: .*longer than/],
    ['schedules/a', { test: SPEC, at: '2020-01-01T00:00:00Z' }, /^at: .*passed/],
  ])
    expect((await call('PUT', path, payload)).json().error).toMatch(error);
  expect(await answer('listTests', 'tests')).toEqual({ tests: [] });
});
