import { expect, test } from 'vitest';
import { Chance } from '../../sim/virtual/chance.ts';
import { groups, lineFor, linesOf, link, seeds, settled, suffer } from './story.ts';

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

/** If all others on its LAN happened to lose the same packets, nothing clears what they share. */
function hasNoWitness({ fault, ids }, suffered, plan) {
  const others = plan
    .uplinkOf(fault.at.node)
    .link.lower.filter(({ node }) => node.name !== fault.at.node);
  const lostAt = ({ node }) => suffered.find((each) => each.fault.at.node === node.name)?.ids;
  return others.length > 0 && others.every((port) => [...ids].every((id) => lostAt(port)?.has(id)));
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
    const wanted = suffered.map((each) => {
      const line = lineFor(network, each);
      return hasNoWitness(each, suffered, network.plan)
        ? line.replace('at link', 'at segment')
        : line;
    });
    expect(linesOf(network.incidents())).toEqual(wanted.sort());
  },
);
