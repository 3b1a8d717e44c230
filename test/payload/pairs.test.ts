import { expect, test } from 'vitest';
import { analyzedAlone } from '../made/files.ts';
import { later, merged, random, range, rtp, stream, without } from '../made/traffic.ts';

const leg = (number, fields = {}) =>
  stream({
    rate: 200,
    source: `198.18.${number}.1`,
    group: `239.1.1.${number}`,
    payload: rtp({ first: 65_000 }),
    ...fields,
  });
const figures = async (...legs) =>
  (await analyzedAlone(merged(...legs))).flows.map(({ lost, pair }) => [lost, pair?.lostOnBoth]);

test('a dead leg leaves the other unprotected, whether it comes back or not', async () => {
  const first = without(leg(1), [2500, 2600]);
  expect(await figures(first, leg(2).slice(0, 2000))).toEqual([
    [2, 2],
    [0, 2],
  ]);
  expect(await figures(first, without(leg(2), range(2000, 3000)))).toEqual([
    [2, 2],
    [1000, 2],
  ]);
});

test('a leg that starts after the wrap is still paired rightly', async () => {
  const second = later(without(leg(2), [2000, 2001]).slice(1000), 1);
  expect(await figures(without(leg(1), [2001]), second)).toEqual([
    [1, 1],
    [2, 1],
  ]);
});

test('streams that only share their SSRC and numbers are no pair', async () => {
  const legs = [1, 2].map((number) => leg(number, { payload: rtp({ body: random(20, number) }) }));
  expect(await figures(...legs)).toEqual([
    [0, undefined],
    [0, undefined],
  ]);
});
