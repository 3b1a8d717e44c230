import { expect, test } from 'vitest';
import { Chance } from '../../sim/virtual/chance.ts';
import { oneWayLoss } from '../../src/infer/counts/one-way.ts';

const RUNS = Number(process.env.RUNS ?? 100);

/** Each packet's loss on one way, in bursts of this mean length. */
function way(chance, percent, burst = 1) {
  if (burst === 1) return () => chance.percent(percent);
  let isLost = chance.percent(percent);
  return () =>
    (isLost = chance.percent(
      isLost ? 100 - 100 / burst : (100 * percent) / (100 - percent) / burst,
    ));
}

test.for([
  { out: 5, back: 5, beyond: 0, burst: 1 },
  { out: 0, back: 5, beyond: 5, burst: 1 },
  { out: 1, back: 10, beyond: 20, burst: 1 },
  { out: 5, back: 5, beyond: 5, burst: 4 },
])('the intervals hold the true rates at %j', ({ out, back, beyond, burst }) => {
  const chance = new Chance(1);
  const held = { out: 0, back: 0 };
  for (let run = 0; run < RUNS; run++) {
    const [first, second, third] = [out, back, beyond].map((each) => way(chance, each, burst));
    const loss = oneWayLoss(
      Array.from({ length: 2000 }, () => {
        const arrives = !first();
        return { isReturned: !second() && arrives, isWitnessed: !third() && arrives };
      }),
    );
    for (const [name, percent] of Object.entries({ out, back }))
      held[name] += Number(loss[name].low <= percent / 100 && percent / 100 <= loss[name].high);
  }
  if (process.env.RUNS) console.log(held);
  expect(Math.min(held.out, held.back) / RUNS).toBeGreaterThanOrEqual(0.9);
});
