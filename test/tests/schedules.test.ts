import { expect, test } from 'vitest';
import { matricesOf } from '../../src/station/tests/matrix.ts';
import { link, seeds } from '../protocol/story.ts';
import { GROUP, LIMITS, testable } from './setting.ts';

const SLOW = { durationMs: 20_000, rate: 10 };
const PAIR = { group: GROUP, from: 'src', to: 'h1' };
const counter = (network, node = 'r1') => network.inject({ kind: 'delay', ms: 0, at: link(node) });

test.each(seeds(1))(
  'a standing test pauses and resumes as a real flow comes and goes (seed %i)',
  async (seed) => {
    const { network, schedule, schedules, pass, testers, store, incidents } = await testable({
      seed,
      limitsOf: (name) => (name === 'r4' ? undefined : LIMITS),
    });
    await schedule('beacon', { standing: true }, SLOW);
    await pass(50_000);
    expect(schedules()).toMatchObject([{ state: 'running', covered: [] }]);

    const real = network.stream({ packetsPerSecond: 20 });
    await pass(15_000);
    expect(schedules()).toMatchObject([{ state: 'paused', error: null }]);
    expect([schedules()[0].covered.length, testers.wireOf('h1').sockets.size]).toEqual([8, 0]);

    real.stop();
    const sent = counter(network);
    await pass(5000);
    expect(sent.count).toBe(0);
    await pass(10_000);
    expect([schedules()[0].state, sent.count > 50]).toEqual(['running', true]);
    expect((await store.tests.history(PAIR, 10)).map(({ state }) => state)).toEqual([
      'pass',
      'pass',
      'pass',
    ]);
    expect((await incidents()).map(({ kind }) => kind)).toEqual(['source-silent']);
  },
);

test('it goes on for the receivers that the real flow does not reach, and for a flow from elsewhere', async () => {
  const { network, schedule, schedules, pass, testers } = await testable();
  network.stream({ ttl: 3, packetsPerSecond: 20 });
  network.stream({ from: 'h1', group: '239.2.2.2', packetsPerSecond: 20 });
  await pass(5000);
  await schedule('beacon', { standing: true }, { ...SLOW, to: ['h1', 'h4'] });
  await pass(5000);
  expect(schedules()).toMatchObject([
    { state: 'running', covered: [{ to: 'h1', flow: { group: '239.1.1.1' } }] },
  ]);
  expect(['h1', 'h4'].map((name) => testers.wireOf(name).sockets.size)).toEqual([0, 1]);
});

test('it gives its group up when real traffic comes there', async () => {
  const { network, schedule, schedules, pass } = await testable();
  await schedule('beacon', { standing: true }, SLOW);
  await pass(5000);
  network.stream({ from: 'h1', group: GROUP, packetsPerSecond: 20 });
  await pass(8000);
  expect(schedules()).toMatchObject([
    { state: 'waiting', error: expect.stringContaining('real traffic') },
  ]);
});

test('a scheduled test runs at its times, through a restart, and the matrix has its past', async () => {
  const { network, schedule, schedules, unschedule, pass, restart, store } = await testable({
    topology: { src: ['h1'] },
  });
  const startMs = network.nowMs + 30_000;
  const at = new Date(startMs).toISOString();
  await schedule('minutely', { at, everyMs: 60_000 }, {});
  await schedule('once', { at }, { group: '239.9.9.8' });
  await pass(60_000);
  expect(schedules().map(({ name }) => name)).toEqual(['minutely']);
  network.inject({ kind: 'loss', packets: 5, at: link('h1') });
  await restart(5000);
  await pass(100_000);
  await unschedule('minutely');
  await pass(70_000);

  const starts = (await store.tests.summaries(10)).map(({ start }) =>
    Math.floor((Date.parse(start) - startMs) / 1000),
  );
  expect(starts).toEqual([120, 60, 0, 0]);
  expect((await store.tests.history(PAIR, 10)).map(({ lost }) => lost)).toEqual([0, 5, 0]);
  const lostAt = async (seconds) =>
    (await matricesOf(store.tests, GROUP, startMs + 1000 * seconds)).flatMap(({ cells }) =>
      cells.map(({ lost }) => lost),
    );
  expect([await lostAt(0), await lostAt(30), await lostAt(90)]).toEqual([[], [0], [5]]);

  await store.tests.expire(startMs + 100_000);
  expect((await store.tests.lastHearings()).map(({ group }) => group)).toEqual([GROUP]);
  expect(await store.tests.history(PAIR, 10)).toHaveLength(1);
});

test('a test whose time passed long before the station came back is recorded as missed', async () => {
  const { network, schedule, schedules, pass, restart, store } = await testable({
    topology: { src: ['h1'] },
  });
  await schedule('rehearsal', { at: new Date(network.nowMs + 10_000).toISOString() }, {});
  await restart(400_000);
  await pass(30_000);
  expect(await store.tests.summaries(10)).toMatchObject([
    { schedule: 'rehearsal', state: 'failed', error: expect.stringContaining('not running') },
  ]);
  expect(schedules()).toEqual([]);
});

test('replacements that overlap leave nothing running once the schedule is ended', async () => {
  const { network, schedule, unschedule, pass } = await testable({ topology: { src: ['h1'] } });
  const put = () => schedule('beacon', { standing: true }, SLOW);
  await put();
  await pass(3000);
  await Promise.all([put(), put()]);
  await pass(3000);
  await unschedule('beacon');
  const sent = counter(network, 'h1');
  await pass(30_000);
  expect(sent.count).toBe(0);
});

test('a daily test that is set up after its hour first runs the next day', async () => {
  const { network, schedule, pass, store } = await testable({ topology: { src: ['h1'] } });
  const atMs = network.nowMs - 3_600_000;
  const { next } = await schedule(
    'daily',
    { at: new Date(atMs).toISOString(), everyMs: 86_400_000 },
    {},
  );
  await pass(2000);
  expect([Date.parse(next) - atMs, await store.tests.summaries(1)]).toEqual([86_400_000, []]);
});
