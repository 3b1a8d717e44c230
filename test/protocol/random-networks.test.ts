import { test } from 'vitest';
import { Chance } from '../../sim/virtual/chance.ts';
import { expectExactly, groups, link, seeds, settled, suffer } from './story.ts';

/** A tree of up to eleven nodes, with a shared LAN here and there. */
function randomTopology(chance) {
  const [topology, names] = [{ n0: ['n1'] }, ['n1']];
  for (let links = 2 + chance.below(4); links > 0; links--) {
    const parent = names[chance.below(names.length)];
    const members = (chance.percent(25) ? [1, 2] : [1]).map((each) => `n${names.length + each}`);
    (topology[parent] ??= []).push(members);
    names.push(...members);
  }
  return { topology, names };
}

test.each(seeds(10))(
  'up to three lossy links in a random network are each exact (seed %i)',
  (seed) => {
    const chance = new Chance(seed);
    const pick = (choices) => choices[chance.below(choices.length)];
    const { topology, names } = randomTopology(chance);
    const streams = groups(pick([1, 2, 3])).map((group) => ({
      group,
      payload: pick(['rtp', 'random']),
      packetsPerSecond: pick([20, 100, 400]),
      burst: pick([1, 1, 10]),
    }));
    const network = settled({ topology, seed, streams });
    const faults = [...new Set([pick(names), pick(names), pick(names)])].map((node) => ({
      kind: 'loss',
      percent: pick([1, 5, 20]),
      at: link(node),
    }));
    const suffered = suffer(network, faults).filter(({ count }) => count > 0);
    expectExactly(network, suffered);
  },
);
