import { describe, expect, test } from 'vitest';
import { analyzed, codesOf, linesOf, parentsOf, pcap, pcapng } from '../made/files.ts';
import {
  between,
  later,
  merged,
  random,
  range,
  routed,
  rtp,
  some,
  stream,
  swapped,
  without,
} from '../made/traffic.ts';

describe('the tree of several captures', () => {
  const sent = stream({ payload: random() });
  const lossy = without(sent, some(30, 200, 1800));

  test('puts a capture under the one whose losses it shares', async () => {
    const analysis = await analyzed({
      root: sent,
      left: routed(sent),
      right: routed(lossy),
      leaf: routed(lossy, { hops: 2 }),
    });
    expect(parentsOf(analysis)).toEqual({ root: null, left: 'root', right: 'root', leaf: 'right' });
    expect(analysis.incidents).toMatchObject([
      { affected: ['leaf', 'right'], packets: { lost: 30 } },
    ]);
  });

  test('never puts it under a cousin that lacks its packets', async () => {
    const analysis = await analyzed({
      root: sent,
      cousin: routed(lossy),
      leaf: routed(without(sent, [100, 1900]), { hops: 2 }),
    });
    expect(linesOf(analysis)).toEqual(['loss root > cousin 30', 'loss root > leaf 2']);
  });

  test('stays high where two ways could lead to it', async () => {
    const analysis = await analyzed({
      root: sent,
      left: routed(sent),
      right: routed(sent),
      leaf: routed(lossy, { hops: 2 }),
    });
    expect(linesOf(analysis)).toEqual(['loss root > leaf 30']);
  });

  test('goes by what each lacks where the TTL is the same', async () => {
    expect(linesOf(await analyzed({ below: lossy, above: sent }))).toEqual([
      'loss above > below 30',
    ]);
  });

  test('is found under different snap lengths', async () => {
    expect(
      linesOf(await analyzed({ above: pcap(sent, { snap: 60 }), below: routed(lossy) })),
    ).toEqual(['loss above > below 30']);
  });

  test.each([
    ['no-upstream-capture', { a: lossy, b: without(sent, [150, 1850]) }],
    ['no-overlap', { a: between(sent, 0, 9), b: routed(between(sent, 10, 20)) }],
  ])('is not made up, with the warning %s', async (code, captures) => {
    const analysis = await analyzed(captures);
    expect([analysis.incidents, codesOf(analysis)]).toEqual([[], [code]]);
  });

  test('says so when they share no flow', async () => {
    expect(codesOf(await analyzed({ a: sent, b: stream({ group: '239.2.2.2' }) }))).toEqual([
      'no-shared-flow',
      'no-shared-flow',
    ]);
  });
});

describe.each([
  [
    'reordering',
    (packets) =>
      swapped(
        packets,
        range(1, 31).map((each) => each * 50),
      ),
  ],
  [
    'delay',
    (packets) =>
      packets.flatMap((packet) =>
        later([packet], packet.index < 600 ? 0 : Math.max(Math.min(1200 - packet.index, 100), 0)),
      ),
  ],
])('a clean capture is not blamed for the %s in another', (kind, damage) => {
  const sent = stream({ payload: random() });

  test('that lies a hop higher', async () => {
    const analysis = await analyzed({
      a: sent,
      b: routed(damage(sent)),
      c: routed(sent, { hops: 2 }),
    });
    expect(analysis.incidents).toMatchObject([{ kind, affected: ['b'] }]);
  });

  test('with the same TTL, whichever is given first', async () => {
    expect((await analyzed({ b: damage(sent), a: sent })).incidents).toMatchObject([
      { kind, affected: ['b'] },
    ]);
  });
});

test('a capture that missed a packet by itself is still the parent, and is warned of', async () => {
  const sent = stream();
  const analysis = await analyzed({
    a: without(sent, [150]),
    b: routed(without(sent, some(137, 200, 1900))),
  });
  expect([linesOf(analysis), codesOf(analysis)]).toEqual([['loss a > b 137'], ['capture-gaps']]);
});

test("a parent's declared drops do not cancel the loss below it", async () => {
  const everyHundredth = (first) =>
    without(
      stream({ rate: 200 }),
      range(0, 39).map((each) => first + 100 * each),
    );
  const analysis = await analyzed({
    a: pcapng(everyHundredth(50), { dropped: 39 }),
    b: routed(everyHundredth(77)),
  });
  expect([linesOf(analysis), codesOf(analysis)]).toEqual([['loss a > b 39'], ['capture-overload']]);
});

test('TTLs are compared at one time, though the sender changes its own', async () => {
  const sent = merged(
    stream({ seconds: 5 }),
    stream({ from: 5, ttl: 64, payload: rtp({ first: 1500 }) }),
  );
  const below = routed(between(sent, 8, 25)).toSpliced(900, 2);
  expect(linesOf(await analyzed({ a: sent, b: below }))).toEqual(['loss a > b 2']);
});

test.each(['a', 'b'])('the clock of %s may be set forward in mid-capture', async (name) => {
  const sent = stream({ payload: random() });
  const captures = { a: sent, b: routed(without(sent, [1500])) };
  captures[name] = [...captures[name].slice(0, 800), ...later(captures[name].slice(800), 3000)];
  expect(linesOf(await analyzed(captures))).toEqual(['loss a > b 1']);
});

test('loss from before the upper capture began is not placed, and is warned of', async () => {
  const analysis = await analyzed({
    a: between(stream(), 5, 20),
    b: routed(without(stream(), [100, 101])),
  });
  expect([analysis.incidents, codesOf(analysis)]).toEqual([[], ['unlocated-loss']]);
});
