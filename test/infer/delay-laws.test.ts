import { expect, it } from 'vitest';
import { geometric, paced, send } from '../../sim/tomography/delays.ts';
import { latenessBySource, waysOf } from '../../src/infer/delay/lateness.ts';
import { lawfulShares } from '../../src/infer/delay/lawful.ts';
import { LAWS } from '../../src/infer/delay/laws.ts';
import { Tree } from '../../src/infer/tree.ts';
import { Chance } from '../../sim/virtual/chance.ts';

const grid = { bins: 16, packets: 1 };
const tree = Tree.of([[0, 1, 2], 3]);
const halving = Float64Array.from({ length: 16 }, (_, bin) => 0.5 ** Math.min(bin + 1, 15));

function sharesUnder(link, delays) {
  const chance = new Chance(1);
  const { arrivedMs, sentMs } = send(tree, paced(5000, 16), (each) =>
    each === link ? delays(chance) : geometric(chance, 0.5),
  );
  const ways = waysOf(latenessBySource(tree, arrivedMs, sentMs)(link), 1, grid);
  return lawfulShares(ways, new Float64Array(16).fill(1 / 16));
}

it('each law returns a distribution that follows it, the overflowing last bin included', () => {
  for (const law of LAWS)
    law.nearest(halving).forEach((share, bin) => expect(share).toBeCloseTo(halving[bin], 12));
});

it.each([
  ['a receiver', 0],
  ['a fork', 4],
])('the link to %s gets a law that it follows, and no other', (_, link) => {
  const shares = sharesUnder(link, (chance) => geometric(chance, 1));
  halving.forEach((share, bin) => expect(Math.abs(shares[bin] - share)).toBeLessThan(0.025));
  expect(sharesUnder(link, (chance) => () => 4 * chance.below(2))).toBeUndefined();
});
