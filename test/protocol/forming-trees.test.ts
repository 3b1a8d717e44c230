import { expect, test } from 'vitest';
import { NINE_NODES } from '../../sim/topology.ts';
import { VirtualNetwork } from '../../sim/virtual/network.ts';
import { Directory } from '../../src/station/directory.ts';
import {
  expectExactly,
  groups,
  link,
  parentsIn,
  seconds,
  seeds,
  settled,
  suffer,
} from './story.ts';

test.each(seeds(10))('the tree is right within 10 s, whatever starts first (seed %i)', (seed) => {
  const network = new VirtualNetwork(NINE_NODES, seed);
  network.directory = undefined;
  const steps = [
    ...network.plan.nodes.map(
      ({ name }) =>
        () =>
          network.startAgent(name),
    ),
    () => network.stream(),
    () => (network.directory = new Directory()),
  ];
  while (steps.length > 0) {
    network.run(network.chance.between(0, seconds(6)));
    steps.splice(network.chance.below(steps.length), 1)[0]();
  }
  network.run(seconds(10));
  expect(parentsIn(network)).toEqual(network.plan.parents());
});

test('trees form and faults are journalled with no station at all', () => {
  const network = new VirtualNetwork(NINE_NODES, 1);
  network.directory = undefined;
  for (const { name } of network.plan.nodes) network.startAgent(name);
  network.stream();
  network.run(seconds(6));
  expectExactly(network, suffer(network, [{ kind: 'loss', percent: 5, at: link('r4') }]));
});

test('a restarted parent gets its children back', () => {
  const network = settled();
  network.host('r2').kill();
  network.run(seconds(20));
  network.startAgent('r2');
  network.run(seconds(10));
  expect(parentsIn(network)).toEqual(network.plan.parents());
});

test('a configured parent wins over the forwarder', () => {
  const network = settled({ without: ['h4'] });
  network.startAgent('h4', 'r2');
  network.run(seconds(6));
  expect(parentsIn(network).h4).toBe('r2');
});

test('agents on a LAN whose router has no agent choose one of them to speak for it', () => {
  const network = settled({ topology: { src: ['r1'], r1: [['a', 'b', 'c']] }, without: ['r1'] });
  network.run(seconds(5));
  expect(parentsIn(network)).toEqual({ src: null, a: 'src', b: 'a', c: 'a' });
});

test('healthy keep-alives do not grow with the number of flows', () => {
  const bytesWith = (flows) => {
    const streams = groups(flows).map((group) => ({
      group,
      payload: 'random',
      packetsPerSecond: 5,
    }));
    const network = settled({ topology: { src: ['h'] }, streams });
    network.run(seconds(5));
    let total = 0;
    network.onRequest = (from, { type }, bytes) => (total += type === 'keep-alive' ? bytes : 0);
    network.run(seconds(20));
    return total;
  };
  expect(bytesWith(200)).toBeLessThan(1.2 * bytesWith(20));
});
