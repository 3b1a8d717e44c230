import { describe, expect, test } from 'vitest';
import { NINE_NODES } from '../../sim/topology.ts';
import { VirtualNetwork } from '../../sim/virtual/network.ts';
import { linesOf, link, seconds, seeds, settled } from './story.ts';

const MIXED = [
  { group: '239.1.1.1' },
  { group: '239.1.1.2', packetsPerSecond: 400, burst: 16 },
  { group: '239.1.1.3', payload: 'random', packetsPerSecond: 300 },
  { group: '239.1.1.4', payload: 'random', packetsPerSecond: 2 },
  { group: '239.1.1.5', payload: 1, packetsPerSecond: 20 },
  { group: '239.1.1.6', payload: 7, packetsPerSecond: 50 },
  { group: '239.1.1.7', payload: 100, packetsPerSecond: 50 },
  { group: '239.1.1.8', payload: 1, packetsPerSecond: 0.2 },
];

describe.each(seeds(1))('there is no incident (seed %i)', (seed) => {
  const anyName = ({ chance, plan }) => plan.nodes[chance.below(plan.nodes.length)].name;
  const story = (title, tell, overlayKinds = []) =>
    test(title, () => {
      const network = settled({ seed, streams: MIXED });
      tell(network);
      network.run(seconds(15));
      const others = network.incidents().filter(({ kind }) => !overlayKinds.includes(kind));
      expect(linesOf(others)).toEqual([]);
    });

  story('on healthy traffic, though payloads repeat', (network) => network.run(seconds(20)));

  story('when captures overflow', (network) => {
    for (let turn = 0; turn < 15; turn++) {
      network.host(anyName(network)).blind(network.chance.between(20, seconds(5)));
      network.run(seconds(1.5));
    }
  });

  story(
    'but agent-down, when agents restart',
    (network) => {
      for (let turn = 0; turn < 5; turn++) {
        const name = anyName(network);
        network.host(name).kill();
        network.run(network.chance.between(100, seconds(8)));
        network.startAgent(name);
        network.run(seconds(1));
      }
    },
    ['agent-down'],
  );

  story(
    'but agent-down, when an agent dies for good',
    (network) => {
      network.host(anyName(network)).kill();
      network.run(seconds(35));
    },
    ['agent-down'],
  );

  story('when half of all control messages are lost', (network) => {
    network.controlLossPercent = 30;
    network.run(seconds(25));
  });

  story('when an encoder restarts', (network) => {
    network.senders[0].stop();
    network.run(seconds(1.5));
    network.stream(MIXED[0]);
  });

  test('but reordering, when packets only change places', () => {
    const network = settled({ seed, streams: MIXED });
    network.inject({ kind: 'reordering', at: link('r2'), percent: 10, mostMs: 100 });
    network.run(seconds(25));
    expect(linesOf(network.incidents())).toEqual([
      'open reordering of 0 at link r1 > r2, affecting h1,h4,r2,r4',
    ]);
  });

  test('when agents start one by one in the middle of traffic', () => {
    const network = new VirtualNetwork(NINE_NODES, seed);
    for (const stream of MIXED) network.stream(stream);
    const waiting = network.plan.nodes.map(({ name }) => name);
    while (waiting.length > 0) {
      network.startAgent(waiting.splice(network.chance.below(waiting.length), 1)[0]);
      network.run(network.chance.between(0, seconds(5)));
    }
    network.run(seconds(15));
    expect(linesOf(network.incidents())).toEqual([]);
  });
});

test('a flow that sends once a minute is never silent', () => {
  const network = settled({ streams: [{ payload: 'random', packetsPerSecond: 1 / 60 }] });
  network.run(seconds(1500));
  network.senders[0].stop();
  network.run(seconds(400));
  expect(linesOf(network.incidents())).toEqual([]);
});
