import { describe, expect, test } from 'vitest';
import { hpmm } from '../cli/hpmm.ts';
import { analyzed, analyzedAlone, linesOf, parentsOf, saved } from '../made/files.ts';
import {
  between,
  chatter,
  FLOW6,
  later,
  merged,
  random,
  range,
  routed,
  rtp,
  secondsOf,
  some,
  stream,
  swapped,
  without,
} from '../made/traffic.ts';
import { seeds } from '../protocol/story.ts';

const HOUR = 3_600_000;

describe.each([
  ['random bytes', () => ({ payload: random() })],
  ['random bytes over IPv6', () => ({ ...FLOW6, payload: random() })],
  ['RTP in bursts', () => ({ burst: 10 })],
])('three captures of %s, with other clocks and start times', (_title, fields) => {
  const sent = stream({ seconds: 30, rate: 200, ...fields() });
  const captures = (middle, last) => ({
    last: later(between(routed(last, { hops: 2 }), 2, 29), -2 * HOUR),
    first: between(sent, 1, 30),
    middle: later(between(routed(middle), 3, 27), 5 * HOUR),
  });

  test.each(seeds(2))(
    'give one incident for 137 packets missing from the last (seed %i)',
    async (seed) => {
      const missing = [602, 5398, ...some(135, 603, 5398, seed)];
      const analysis = await analyzed(captures(sent, without(sent, missing)));
      expect(linesOf(analysis)).toEqual(['loss middle > last 137']);
      expect(parentsOf(analysis)).toEqual({ first: null, middle: 'first', last: 'middle' });
      expect(
        analysis.captures.map(({ clockOffsetMs }) => Math.round(clockOffsetMs / HOUR) + 0),
      ).toEqual([2, 0, -5]);
      expect(analysis.warnings).toEqual([]);
    },
  );

  test('widen the place for loss that the middle one was not there to see', async () => {
    const analysis = await analyzed(captures(sent, without(sent, [5600, ...some(136, 700, 5000)])));
    expect(linesOf(analysis)).toEqual(['loss first > last 137']);
  });

  test('tell a fault from another above it', async () => {
    const middle = without(
      sent,
      range(0, 40).map((each) => 1000 + each * 100),
    );
    const last = merged(without(middle, [2001, 2002, 3333]), sent.slice(1501, 1506));
    expect(linesOf(await analyzed(captures(middle, last)))).toEqual([
      'duplicates middle > last 5',
      'loss first > middle 40',
      'loss middle > last 3',
    ]);
  });

  test('locate an outage, and reordering', async () => {
    const middle = swapped(
      sent,
      range(0, 30).map((each) => 3001 + each * 50),
    );
    const last = without(middle, range(1000, 2000));
    expect(linesOf(await analyzed(captures(middle, last)))).toEqual([
      'outage middle > last 1000',
      'reordering first > middle 30',
    ]);
  });

  test.each([60, 400])('locate a queue that adds %i ms and then is gone', async (ms) => {
    const last = merged(
      sent.map((packet) =>
        secondsOf(packet) > 10 && secondsOf(packet) < 18 ? later([packet], ms)[0] : packet,
      ),
    );
    const { incidents } = await analyzed(captures(sent, last));
    expect(incidents.filter(({ kind }) => kind !== 'reordering')).toMatchObject([
      {
        kind: 'delay',
        location: { upstream: 'middle', downstream: ['last'] },
        delayMs: expect.closeTo(ms, -1),
        state: 'cleared',
      },
    ]);
  });
});

test('clocks that drift apart by seconds make no incident of their own', async () => {
  const sent = stream({ seconds: 6000, rate: 2, payload: random() });
  const drifting = routed(without(sent, [11_000])).map(
    (packet) => later([packet], secondsOf(packet) * 0.4)[0],
  );
  expect(linesOf(await analyzed({ above: sent, below: drifting }))).toEqual([
    'loss above > below 1',
  ]);
});

test('loss is exact in a fast flow, and in many flows', async () => {
  const fast = stream({ seconds: 3, rate: 20_000, payload: random(16) });
  expect(
    linesOf(await analyzed({ a: fast, b: routed(without(fast, some(137, 500, 59_500))) })),
  ).toEqual(['loss a > b 137']);
  const many = merged(
    ...range(1, 101).map((each) =>
      stream({ seconds: 4, rate: 20, group: `239.1.1.${each}`, payload: random(16, each) }),
    ),
  );
  expect(linesOf(await analyzed({ a: many, b: routed(without(many, [1, 78])) }))).toEqual([
    'loss a > b 200',
  ]);
});

test('captures of a fraction of a second are compared', async () => {
  const sent = stream({ seconds: 0.1, rate: 2000, payload: random() });
  expect(linesOf(await analyzed({ a: sent, b: routed(without(sent, [3, 196])) }))).toEqual([
    'loss a > b 2',
  ]);
});

describe('one capture', () => {
  test('lays its gaps on the source or the way from there', async () => {
    expect(linesOf(await analyzedAlone(without(stream(), [5, 900, 1998])))).toEqual([
      'loss null > tap 3',
    ]);
  });

  test('tells a source that stopped from a path that was cut', async () => {
    const stopped = await analyzedAlone(merged(stream(), chatter(30)));
    expect(stopped.incidents).toMatchObject([
      { kind: 'source-silent', state: 'open', cause: null },
    ]);
    const cut = await analyzedAlone(without(stream(), range(500, 1100)));
    expect(cut.incidents).toMatchObject([
      { state: 'cleared', packets: { lost: 600 }, cause: { code: 'cut-above' } },
    ]);
  });

  test('finds three datagrams missing by an unknown counter, and none to count in random bytes', async () => {
    const noise = random(60);
    const counter = (index) =>
      Buffer.concat([
        noise().subarray(0, 6),
        Buffer.from(Uint32Array.of(77_000 + index).buffer),
        noise(),
      ]);
    expect(
      (await analyzedAlone(without(stream({ payload: counter }), [400, 401, 1500]))).flow.lost,
    ).toBe(3);
    expect(
      (await analyzedAlone(without(stream({ payload: noise }), [400, 401, 1500]))).flow.lost,
    ).toBeNull();
  });

  test('is a table for people, and fails only when asked to', () => {
    const [path] = saved({ studio: without(stream({ payload: rtp() }), [7]) });
    const { status, stdout } = hpmm(['analyze', path]);
    expect(stdout).toMatch(
      /198\.18\.1\.1 +239\.1\.1\.1:5004 +rtp +1,999 +25\.6 kbit\/s +16 +1 +0 +0 +0 ms +20 ms +480 kbit\/s\n/,
    );
    expect([status, hpmm(['analyze', path, '--fail-on-incident']).status]).toEqual([0, 1]);
  });
});
