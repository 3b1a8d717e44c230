/** Names, filters and thresholds. */
import { describe, expect, test } from 'vitest';
import { addressOf } from '../../sim/topology.ts';
import { leave, report } from '../made/control.ts';
import { rulesOf } from '../made/rules.ts';
import { expectExactly, link, linesOf, seconds, seeds, settled, suffer } from './story.ts';

const topology = { src: ['r'], r: ['a', 'b'] };
const GROUP = '239.1.1.1';

function ruled(settings, options) {
  const rules = rulesOf({ group: GROUP, ...settings });
  return settled({ topology, rulesAt: () => rules, ...options });
}

test('a name reaches the flow list and the incident', () => {
  const network = ruled({ name: 'News' });
  suffer(network, [{ kind: 'loss', packets: 1, at: link('a') }], 100);
  expect(network.directory.flows(network.nowMs)).toMatchObject([{ name: 'News' }]);
  expect(network.stationIncidents()).toMatchObject([{ flows: [{ name: 'News' }] }]);
});

describe.each(seeds(1))('seed %i', (seed) => {
  describe.each(['src', 'r', 'a'])('when %s ignores a flow', (ignorer) => {
    const rulesAt = (name) => (name === ignorer ? rulesOf({ group: GROUP, watch: false }) : []);
    const network = () =>
      settled({
        seed,
        topology,
        rulesAt,
        streams: [{ packetsPerSecond: 30 }, { group: '239.1.1.2', packetsPerSecond: 10 }],
      });

    test('it has no watch for it, and joins and leaves give no incident or warning', () => {
      const lab = network();
      const address = addressOf(lab.plan.node('a'));
      lab.say('a', report(address, GROUP));
      lab.run(seconds(12));
      expect(lab.directory.warnings(lab.nowMs)).toEqual([]);
      lab.say('a', leave(address, GROUP));
      lab.inject({ kind: 'outage', at: link('a'), groups: [GROUP] });
      lab.run(seconds(12));
      expect(lab.incidents()).toEqual([]);
      const watched = lab.host(ignorer).core.observer.watches();
      expect(new Set(watched.map(({ flow }) => flow.group))).toEqual(new Set(['239.1.1.2']));
    });

    test('the others still count its loss, and blame only who lacks it', () => {
      const lab = network();
      lab.run(seconds(5));
      const [{ count }] = suffer(lab, [
        { kind: 'loss', percent: 5, at: link('b'), groups: [GROUP] },
      ]);
      expect(lab.incidents()).toMatchObject([{ affected: ['b'], packets: { lost: count } }]);
    });
  });

  test.each(['2%', '20 packets'])(
    'with min-loss %s, only heavier loss counts, and all of it',
    (least) => {
      const network = ruled({ 'min-loss': least }, { seed });
      suffer(network, [{ kind: 'loss', percent: 0.5, at: link('a') }], seconds(30));
      expect(network.incidents()).toEqual([]);
      expectExactly(network, suffer(network, [{ kind: 'loss', percent: 10, at: link('a') }]));
    },
  );

  test('an incident clears while loss goes on below the threshold', () => {
    const network = ruled({ 'min-loss': '3%' }, { seed });
    network.inject({ kind: 'loss', percent: 1, at: link('a') });
    suffer(network, [{ kind: 'loss', percent: 20, at: link('a') }]);
    network.run(seconds(6));
    expect(network.incidents()).toMatchObject([{ kind: 'loss', state: 'cleared' }]);
  });

  test('the threshold that counts is that of the agent above the place', () => {
    const rulesAt = (name) => (name === 'r' ? rulesOf({ group: GROUP, 'min-loss': '50%' }) : []);
    const network = settled({ seed, topology, rulesAt });
    const faults = ['r', 'a'].map((node) => ({ kind: 'loss', percent: 5, at: link(node) }));
    expectExactly(network, suffer(network, faults).slice(0, 1));
  });

  test('an outage below min-outage is loss, and a longer one is whole', () => {
    const network = ruled({ 'min-outage': '10s' }, { seed });
    const [short] = suffer(network, [{ kind: 'outage', at: link('a') }], seconds(4));
    const [long] = suffer(network, [{ kind: 'outage', at: link('b') }], seconds(14));
    expect(linesOf(network.incidents())).toEqual([
      `cleared loss of ${short.count} at link r > a, affecting a`,
      `cleared outage of ${long.count} at link r > b, affecting b`,
    ]);
  });

  test('short outages do not add up to a long one', () => {
    const network = ruled({ 'min-outage': '10s' }, { seed });
    for (let left = 4; left > 0; left--) {
      const fault = network.inject({ kind: 'outage', at: link('a') });
      network.run(seconds(3));
      fault.mend();
      network.run(seconds(2));
    }
    expect(network.incidents()).toMatchObject([{ kind: 'loss' }]);
  });

  test('a source may pause for less than min-outage', () => {
    const network = ruled({ 'min-outage': '20s' }, { seed });
    network.senders[0].stop();
    network.run(seconds(19));
    expect(network.incidents()).toEqual([]);
    network.run(seconds(2));
    expect(network.incidents()).toMatchObject([{ kind: 'source-silent', state: 'open' }]);
  });

  test.each([
    [{ 'min-delay': '100ms' }, { kind: 'delay', ms: 60 }, { ms: 150 }],
    [{ 'min-duplicates': '5%' }, { kind: 'duplicates', percent: 2 }, { percent: 20 }],
    [{ 'min-reordering': '8%' }, { kind: 'reordering', percent: 3, mostMs: 25 }, { percent: 50 }],
  ])('%o', (settings, light, heavier) => {
    const network = ruled(settings, { seed });
    suffer(network, [{ ...light, at: link('a') }]);
    expect(network.incidents()).toEqual([]);
    suffer(network, [{ ...light, ...heavier, at: link('a') }]);
    expect(network.incidents().map(({ kind }) => kind)).toContain(light.kind);
  });
});

test('jitter above max-jitter is a warning where it shows', () => {
  const network = ruled({ 'max-jitter': '1.5ms' });
  network.inject({ kind: 'reordering', percent: 100, mostMs: 8, at: link('a') });
  network.run(seconds(5));
  expect(network.directory.warnings(network.nowMs)).toMatchObject([{ code: 'jitter', agent: 'a' }]);
});
