import { describe, expect, test } from 'vitest';
import { expectationForSilence, factsOf } from '../../sim/faults.ts';
import {
  expectExactly,
  groups,
  lineFor,
  linesOf,
  link,
  seconds,
  seeds,
  settled,
  suffer,
} from './story.ts';

const TRAFFIC = {
  'an RTP flow': [{}],
  'video bursts': [{ packetsPerSecond: 500, burst: 20 }],
  'a fast flow of random bytes': [{ payload: 'random', packetsPerSecond: 1500 }],
  'slow flows of random bytes': groups(15).map((group) => ({
    group,
    payload: 'random',
    packetsPerSecond: 10,
  })),
};

const FAULTS = {
  'loss on a link': [{ kind: 'loss', percent: 5, at: link('r2') }],
  'one dropped packet': [{ kind: 'loss', packets: 1, at: link('h4') }],
  'a short burst of loss': [{ kind: 'loss', packets: 30, at: link('r1') }],
  'duplicates on a link': [{ kind: 'duplicates', percent: 10, at: link('r3') }],
  'every packet twice': [{ kind: 'duplicates', percent: 100, at: link('r4') }],
  'a bad interface': [{ kind: 'loss', percent: 5, at: { type: 'interface', node: 'r3' } }],
  'a bad router': [{ kind: 'loss', percent: 5, at: { type: 'router', node: 'r2' } }],
  'a black hole': [{ kind: 'outage', at: link('r2') }],
  'a router that forwards nothing': [{ kind: 'outage', at: { type: 'router', node: 'r3' } }],
  'loss below loss, and duplicates elsewhere': [
    { kind: 'loss', percent: 8, at: link('r2') },
    { kind: 'loss', percent: 2, at: link('r4') },
    { kind: 'duplicates', percent: 5, at: link('h2') },
  ],
  'loss and duplicates on one link': [
    { kind: 'loss', percent: 5, at: link('r2') },
    { kind: 'duplicates', percent: 5, at: link('r2') },
  ],
  'loss on both links of a router': [
    { kind: 'loss', percent: 5, at: link('h2') },
    { kind: 'loss', percent: 5, at: link('h3') },
  ],
};

describe.each(Object.keys(TRAFFIC))('with %s', (traffic) => {
  describe.each(Object.keys(FAULTS))('%s', (name) => {
    test.each(seeds(1))('is reported once, at its place, with its count (seed %i)', (seed) => {
      const network = settled({ seed, streams: TRAFFIC[traffic] });
      expectExactly(network, suffer(network, FAULTS[name]));
    });
  });

  test.each(seeds(1))('a source that stops is one source-silent (seed %i)', (seed) => {
    const network = settled({ seed, streams: TRAFFIC[traffic] });
    for (const sender of network.senders) sender.stop();
    network.run(seconds(20));
    expect(network.incidents().map(factsOf)).toEqual([expectationForSilence(network.plan)]);
    expect(network.incidents()[0]).toMatchObject({
      state: 'open',
      flowCount: network.senders.length,
    });
  });
});

describe.each(seeds(2))('on a shared LAN (seed %i)', (seed) => {
  const topology = { src: ['r1'], r1: [['a', 'b', 'c']], a: ['h'] };
  const segment = { type: 'segment', node: 'a' };

  test.each([
    [
      'the same packets missing everywhere are the segment',
      [{ kind: 'loss', percent: 5, at: segment }],
    ],
    ['a dead segment is one outage', [{ kind: 'outage', at: segment }]],
    ['one bad cable is that link', [{ kind: 'loss', percent: 5, at: link('b') }]],
    [
      'two bad cables are two links, though they share some losses by chance',
      ['a', 'b'].map((node) => ({ kind: 'loss', percent: 10, at: link(node) })),
    ],
    [
      'a bad cable is found beside a bad segment',
      [
        { kind: 'loss', percent: 8, at: segment },
        { kind: 'loss', percent: 3, at: link('c') },
      ],
    ],
  ])('%s', (_title, faults) => {
    const network = settled({ topology, seed });
    expectExactly(network, suffer(network, faults));
  });
});

describe.each(Object.keys(TRAFFIC))('with %s that are being reordered', (traffic) => {
  test.each(seeds(1))('loss is still counted exactly (seed %i)', (seed) => {
    const network = settled({ seed, streams: TRAFFIC[traffic] });
    const shuffle = { kind: 'reordering', at: link('r2'), percent: 10, mostMs: 100 };
    const [, loss] = suffer(network, [shuffle, { kind: 'loss', percent: 5, at: link('r2') }]);
    const others = network.incidents().filter(({ kind }) => kind !== 'reordering');
    expect(linesOf(others)).toEqual([lineFor(network, loss)]);
  });
});

test.each(seeds(2))(
  'a router that drops other packets on each output is one router (seed %i)',
  (seed) => {
    const network = settled({ seed });
    const outputs = ['h2', 'h3'].map((node) => ({
      kind: 'loss',
      percent: 5,
      at: { type: 'interface', node },
    }));
    const [first, second] = suffer(network, outputs);
    const fault = { kind: 'loss', at: { type: 'router', node: 'r3' } };
    expectExactly(network, [{ fault, count: first.count + second.count }]);
  },
);

test.each(seeds(2))('a router without an agent widens the place to a segment (seed %i)', (seed) => {
  const network = settled({ seed, without: ['r4'] });
  network.run(seconds(5));
  const [{ count }] = suffer(network, [{ kind: 'loss', percent: 5, at: link('h4') }]);
  expect(network.incidents()).toMatchObject([
    { location: { type: 'segment', downstream: ['h4'] }, packets: { lost: count } },
  ]);
});

test.each(seeds(2))('loss above the first agent is laid on the source (seed %i)', (seed) => {
  const network = settled({ seed, without: ['src'] });
  const [{ count }] = suffer(network, [{ kind: 'loss', percent: 5, at: link('r1') }]);
  expect(network.incidents()).toMatchObject([
    {
      location: { type: 'source', upstream: null, downstream: ['r1'] },
      affectedCount: 8,
      packets: { lost: count },
    },
  ]);
});

test.each(seeds(2))(
  'loss among identical packets is found by time, as an estimate (seed %i)',
  (seed) => {
    const network = settled({ seed, streams: [{ payload: 1 }] });
    const [{ count }] = suffer(
      network,
      [{ kind: 'loss', percent: 30, at: link('r2') }],
      seconds(20),
    );
    const [incident, ...others] = network.incidents();
    expect(others).toEqual([]);
    expect(incident).toMatchObject({
      kind: 'loss',
      estimated: true,
      location: { upstream: 'r1', downstream: ['r2'] },
    });
    expect(incident.packets.lost).toBeLessThanOrEqual(count);
    expect(incident.packets.lost).toBeGreaterThan(count / 2);
  },
);

test.each(seeds(2))(
  'a fault is exact though a fifth of all control messages are lost (seed %i)',
  (seed) => {
    const network = settled({ seed, streams: [{ payload: 'random' }] });
    network.controlLossPercent = 10;
    expectExactly(
      network,
      suffer(network, [{ kind: 'loss', percent: 10, at: link('h4') }], seconds(15)),
    );
  },
);

test.each(seeds(8))('one lost RTP packet is reported within a second (seed %i)', (seed) => {
  const network = settled({ seed, topology: { src: ['h'] } });
  network.run(137 * seed);
  network.inject({ kind: 'loss', packets: 1, at: link('h') });
  network.run(seconds(1));
  expect(network.stationIncidents()).toMatchObject([{ kind: 'loss', packets: { lost: 1 } }]);
});
