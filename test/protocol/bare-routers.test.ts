/** Networks in which routers run no agent. */
import { describe, expect, test } from 'vitest';
import { damagedPackets } from '../../sim/faults.ts';
import { MAX_FAN_IN } from '../../src/hierarchy/fan-in.ts';
import { ifThorough, IS_THOROUGH } from '../thorough.ts';
import { link, parentsIn, seconds, seeds, settled, suffer } from './story.ts';

const topology = { src: ['r1'], r1: ['r2', 'r4'], r2: ['a', 'r3'], r3: ['b', 'c'], r4: ['d', 'e'] };
const ROUTERS = ['r1', 'r2', 'r3', 'r4'];
const loss = (node, percent = 5) => ({ kind: 'loss', percent, at: link(node) });
const hopAbove = (network, node) => network.plan.uplinkOf(node).link.upper.address.split('/')[0];
const names = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}${index}`);
const line = (kind, hops, affected, packets) =>
  `${kind} of ${packets} at ${hops}, affecting ${affected}`;
const found = (network) =>
  network
    .stationIncidents()
    .map((each) => line(each.kind, each.location.hops, each.affected, damagedPackets(each)))
    .sort();

const TRAFFIC = {
  RTP: [{}],
  'random bytes': [{ payload: 'random', packetsPerSecond: 50 }],
  ...(IS_THOROUGH && { 'fast video bursts': [{ packetsPerSecond: 600, burst: 20 }] }),
};

describe.each(seeds(1))('seed %i', (seed) => {
  describe.each(['an agent', 'no agent'])('with %s at the source', (source) => {
    const without = source === 'an agent' ? ROUTERS : ['src', ...ROUTERS];

    describe.each(Object.keys(TRAFFIC))('and %s', (traffic) => {
      test.each([
        ['a link that three share', [[loss('r2'), 'a,b,c']]],
        ['a link that two share', [[loss('r4'), 'd,e']]],
        ['one receiver’s link', [[loss('a'), 'a']]],
        [
          'duplicates on a shared link',
          [[{ kind: 'duplicates', percent: 5, at: link('r2') }, 'a,b,c']],
        ],
        ['a black hole on a shared link', [[{ kind: 'outage', at: link('r2') }, 'a,b,c']]],
        [
          'two links side by side',
          [
            [loss('b', 10), 'b'],
            [loss('c', 10), 'c'],
          ],
        ],
      ])('%s: the exact count, at that link’s router', (_title, faults) => {
        const network = settled({ seed, topology, without, streams: TRAFFIC[traffic] });
        network.run(seconds(4));
        const suffered = suffer(
          network,
          faults.map(([fault]) => fault),
        );
        const wanted = suffered.map(({ fault, count }, index) =>
          line(fault.kind, hopAbove(network, fault.at.node), faults[index][1], count),
        );
        expect(found(network)).toEqual(wanted.sort());
      });
    });

    test('three faults, one below another, are three incidents', () => {
      const network = settled({ seed, topology, without });
      network.run(seconds(4));
      suffer(network, [loss('r2'), loss('r3'), loss('c')], seconds(15));
      expect(
        found(network)
          .map((each) => each.replace(/ of \d+/, ''))
          .sort(),
      ).toEqual([
        `loss at ${hopAbove(network, 'r2')}, affecting a,b,c`,
        `loss at ${hopAbove(network, 'r3')}, affecting b,c`,
        `loss at ${hopAbove(network, 'c')}, affecting c`,
      ]);
    });

    test('a router that answers no trace widens the place', () => {
      const network = settled({ seed, topology, without, streams: [] });
      network.host('r2').traceLossPercent = 100;
      network.stream();
      network.run(seconds(10));
      const [{ count }] = suffer(network, [loss('r3')]);
      const [incident, ...others] = network.stationIncidents();
      expect(others).toEqual([]);
      expect(incident).toMatchObject({
        affected: ['b', 'c'],
        location: { hops: [] },
        packets: { lost: count },
      });
    });

    test('with no traces, a shared fault is still one incident', () => {
      const network = settled({ seed, topology, without, traces: false });
      network.run(seconds(4));
      const [{ count }] = suffer(network, [loss('r2')]);
      expect(found(network)).toEqual([line('loss', '', 'a,b,c', count)]);
    });
  });

  test('loss above all receivers is laid on the way that they share', () => {
    const network = settled({
      seed,
      topology: { src: ['r1'], r1: ['r2'], r2: ['a', 'b', 'c'] },
      without: ['src', 'r1', 'r2'],
    });
    network.run(seconds(10));
    const [above, own] = suffer(network, [loss('r2'), loss('a')]);
    expect(found(network)).toEqual(
      [
        line('loss', hopAbove(network, 'r2'), 'a,b,c', above.count),
        line('loss', hopAbove(network, 'a'), 'a', own.count),
      ].sort(),
    );
  });

  test('each agent has the nearest one on its path, also where that one answers no trace', () => {
    const network = settled({ seed, topology, without: ['r1', 'r3', 'r4'], streams: [] });
    network.host('r2').traceLossPercent = 100;
    network.stream();
    network.run(seconds(12));
    expect(parentsIn(network)).toEqual({
      src: null,
      r2: 'src',
      a: 'r2',
      b: 'r2',
      c: 'r2',
      d: 'src',
      e: 'src',
    });
  });

  test('an agent has another parent for another source’s flow', () => {
    const network = settled({
      seed,
      topology,
      without: ['r1', 'r3'],
      streams: [{}, { from: 'e', group: '239.1.1.2' }],
    });
    network.run(seconds(4));
    expect([0, 1].map((tree) => parentsIn(network, tree).r2)).toEqual(['src', 'r4']);
  });

  describe('of agents on one subnet', () => {
    const lan = { topology: { src: ['r1'], r1: [['a', 'b', 'c'], 'd'] }, without: ['r1'], seed };

    test.each([
      ['the LAN', { type: 'segment', node: 'a' }, 'a,b,c'],
      ['the cable of the one that speaks for them', link('a'), 'a'],
      ['another’s cable', link('c'), 'c'],
    ])('loss on %s hits only those that it does', (_title, at, affected) => {
      const network = settled(lan);
      network.run(seconds(4));
      const [{ count }] = suffer(network, [{ kind: 'loss', percent: 5, at }]);
      expect(found(network)).toEqual([line('loss', hopAbove(network, 'a'), affected, count)]);
    });
  });
});

test('an agent traces only as far as another has, and once for all flows of a source', () => {
  const chain = Object.fromEntries(names('r', 12).map((name, index) => [name, [`r${index + 1}`]]));
  const deep = { src: ['r0'], ...chain, r12: ['early', 'late'] };
  const streams = [1, 2, 3].map((number) => ({
    group: `239.1.1.${number}`,
    ttl: 32,
    packetsPerSecond: 10,
  }));
  const network = settled({ topology: deep, without: [...names('r', 13), 'late'], streams });
  network.run(seconds(5));
  const traced = [];
  const trace = network.unicast.trace.bind(network.unicast);
  network.unicast.trace = (host, query) => {
    traced.push(`${host.node.name} ${query.fromHop}-${query.toHop}`);
    trace(host, query);
  };
  network.startAgent('late');
  network.run(seconds(20));
  expect(traced).toEqual(['late 1-2']);
  const { path, evidence } = network.trees()[0].nodes.find(({ agent }) => agent === 'late');
  expect([evidence, path.length, path.includes(null)]).toEqual(['path', 14, false]);
});

/** It takes more than one deputy to share out even the smaller crowd. */
const CROWD = IS_THOROUGH ? 200 : 80;

describe.each([
  ...ifThorough(['links of a router with an agent', { src: ['r'], r: names('h', CROWD) }, []]),
  ['links of a router without one', { src: ['r'], r: names('h', CROWD) }, ['r']],
  ['hosts of one LAN', { src: ['r'], r: [names('h', CROWD)] }, []],
])(`${CROWD} %s`, (_title, crowd, without) => {
  test('give no agent more than its share of children, and faults are still exact', () => {
    const network = settled({ topology: crowd, without, streams: [{ packetsPerSecond: 20 }] });
    network.run(seconds(10));
    const parents = parentsIn(network);
    const counts = {};
    for (const parent of Object.values(parents)) counts[parent] = (counts[parent] ?? 0) + 1;
    expect(Object.keys(parents)).toHaveLength(CROWD + 2 - without.length);
    expect(Math.max(...Object.values(counts))).toBeLessThanOrEqual(MAX_FAN_IN);

    const fellow = Object.keys(parents).find((name) => parents[name]?.startsWith('h'));
    const deputy = Object.values(parents).findLast(
      (name) => name?.startsWith('h') && name !== parents[fellow],
    );
    const suffered = [
      ...suffer(network, [loss(fellow, 20), loss(deputy, 20)]),
      ...suffer(network, [loss('r', 10)]),
    ];
    expect(
      network
        .stationIncidents()
        .map(({ affectedCount, packets }) => [affectedCount, packets.lost])
        .sort(),
    ).toEqual(
      suffered
        .map(({ count }, index) => [index < 2 ? 1 : CROWD + 1 - without.length, count])
        .sort(),
    );
  });
});
