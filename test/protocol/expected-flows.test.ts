import { describe, expect, test } from 'vitest';
import { addressOf } from '../../sim/topology.ts';
import { VirtualNetwork } from '../../sim/virtual/network.ts';
import { leave, report } from '../made/control.ts';
import { rulesOf } from '../made/rules.ts';
import { groups, link, linesOf, seconds, seeds, settled } from './story.ts';

const GROUP = '239.7.7.7';
const STREAM = { group: GROUP, packetsPerSecond: 10 };
const PAIR = { src: ['h'] };
const expecting = (agents, more = {}) => rulesOf({ group: GROUP, expect: agents, ...more });
const linesAt = (network) => linesOf(network.stationIncidents());
const ownAddress = (network, name) => addressOf(network.plan.node(name));

/** No other flow, and all agents have the same file. */
const quiet = (rules, options) => settled({ streams: [], rulesAt: () => rules, ...options });

describe.each(seeds(1))('seed %i', (seed) => {
  test('a flow that nobody has is one outage for all who miss it, until it comes', () => {
    const network = quiet(expecting(['h1', 'h2', 'h4'], { name: 'News' }), { seed });
    network.run(seconds(20));
    expect(network.incidents()).toEqual([]);
    network.run(seconds(6));
    expect(linesAt(network)).toEqual([
      'open outage of 0 at source null > h1,h2,h4, affecting h1,h2,h4',
    ]);
    expect(network.stationIncidents()[0]).toMatchObject({
      flows: [{ group: GROUP, name: 'News' }],
      cause: { code: 'expected-flow', text: expect.stringMatching(/News.*No agent has it/) },
    });
    network.stream(STREAM);
    network.run(seconds(7));
    expect(network.stationIncidents()).toMatchObject([{ state: 'cleared' }]);
    expect(network.stationIncidents()[0].lapsed).toBeUndefined();
  });

  test('it is placed below the last agent that has it, and two faults are two', () => {
    const network = quiet(expecting(true), { seed });
    const faults = ['r2', 'h3'].map((node) => network.inject({ kind: 'outage', at: link(node) }));
    const { flow } = network.stream(STREAM);
    network.run(seconds(60));
    expect(linesAt(network)).toEqual([
      'open outage of 0 at segment r1 > h1,h4,r2,r4, affecting h1,h4,r2,r4',
      'open outage of 0 at segment r3 > h3, affecting h3',
    ]);
    expect(network.stationIncidents()[0].flows).toEqual([flow]);
    for (const fault of faults) fault.mend();
    network.run(seconds(12));
    expect(network.stationIncidents().map(({ state }) => state)).toEqual(['cleared', 'cleared']);
  });

  test('the place follows the flow as it gets further', () => {
    const network = quiet(expecting(['h4']), { seed });
    network.inject({ kind: 'outage', at: link('r4') });
    network.run(seconds(30));
    network.stream(STREAM);
    network.run(seconds(100));
    expect(linesAt(network)).toEqual(['open outage of 0 at segment r2 > h4, affecting h4']);
  });

  test('without traces, a cousin that has it is never called upstream', () => {
    const network = quiet(expecting(['h4']), { seed, traces: false, without: ['src'] });
    network.inject({ kind: 'outage', at: link('r2') });
    network.stream(STREAM);
    network.run(seconds(30));
    expect(linesAt(network)).toEqual(['open outage of 0 at segment null > h4, affecting h4']);
  });

  test.each([
    ['a cut', (network) => network.inject({ kind: 'outage', at: link('r2') }), 'outage'],
    ['its source', (network) => network.senders[0].stop(), 'source-silent'],
  ])('when it stops at %s, the tree alone reports', (_title, stop, kind) => {
    const network = quiet(expecting(true), { seed, streams: [STREAM] });
    stop(network);
    network.run(seconds(45));
    expect(network.incidents()).toMatchObject([{ kind, state: 'open', cause: null }]);
  });

  test('an agent that starts below a reported outage adds none', () => {
    const network = quiet(expecting(true), { seed, streams: [STREAM], without: ['h4'] });
    network.inject({ kind: 'outage', at: link('r2') });
    network.startAgent('h4', { rules: expecting(true) });
    network.run(seconds(60));
    expect(network.incidents()).toMatchObject([{ location: { type: 'link', upstream: 'r1' } }]);
  });

  test('nor do those below a router that is asked for it and forwards nothing', () => {
    const topology = { src: ['r1'], r1: ['r2'], r2: ['h'] };
    const network = quiet(expecting(true), { seed, topology, streams: [{}] });
    network.inject({ kind: 'outage', at: { type: 'router', node: 'r1' }, groups: [GROUP] });
    network.say('r2', report(ownAddress(network, 'r2'), GROUP));
    network.stream(STREAM);
    network.run(seconds(60));
    expect(network.incidents()).toMatchObject([{ cause: { code: 'not-forwarded' } }]);
  });
});

test('a silent source stays one open incident after its flow would have expired', () => {
  const network = quiet(expecting(['h']), { topology: PAIR, streams: [STREAM] });
  network.senders[0].stop();
  network.unicast.encodes = false;
  network.run(seconds(660));
  expect(network.incidents()).toMatchObject([{ kind: 'source-silent', state: 'open' }]);
});

test('where the root does not know that it is expected, the receiver takes over', () => {
  const rulesAt = (name) => (name === 'h' ? expecting(true) : []);
  const network = settled({ topology: PAIR, streams: [STREAM], rulesAt });
  network.senders[0].stop();
  network.unicast.encodes = false;
  network.run(seconds(660));
  expect(
    network
      .incidents()
      .map(({ kind, state }) => `${state} ${kind}`)
      .sort(),
  ).toEqual(['cleared source-silent', 'open outage']);
});

test('a leave does not excuse it', () => {
  const network = quiet(expecting(['h']), {
    topology: { src: ['r'], r: ['h'] },
    streams: [STREAM],
  });
  for (const say of [report, leave]) network.say('h', say(ownAddress(network, 'h'), GROUP));
  network.inject({ kind: 'outage', at: link('h') });
  network.run(seconds(35));
  expect(linesAt(network)).toEqual(['open outage of 0 at segment r > h, affecting h']);
  expect(network.incidents()[0].cause.check).toMatch(/--join/);
});

test('an agent that starts much later, and a restart of either end, leave it one incident', () => {
  const rules = expecting(['a', 'b']);
  const network = quiet(rules, { topology: { src: ['a', 'b'] }, without: ['b'] });
  network.run(seconds(400));
  network.startAgent('b', { rules });
  network.run(seconds(40));
  network.startAgent('a', { rules });
  network.directory = new network.directory.constructor();
  network.run(seconds(60));
  expect(linesAt(network)).toEqual(['open outage of 0 at source null > a,b, affecting a,b']);
  expect(network.host('a').journal.filter(({ incident }) => incident.end)).toEqual([]);
});

test('with no station, 200 missing flows at two agents are still one incident', () => {
  const rules = rulesOf(...groups(200).map((group) => ({ group, expect: true })));
  const network = quiet(rules, { topology: PAIR });
  network.directory = undefined;
  network.run(seconds(30));
  expect(network.incidents()).toMatchObject([{ flowCount: 200, affected: ['h', 'src'] }]);
});

test('a tap that is blind waits out a whole grace after it, and going blind clears nothing', () => {
  const network = quiet(expecting(['h']), { topology: PAIR });
  network.host('h').blind(seconds(60));
  network.run(seconds(85));
  expect(network.incidents()).toEqual([]);
  network.run(seconds(10));
  network.host('h').blind(seconds(20));
  network.run(seconds(25));
  expect(network.host('h').journal.map(({ incident }) => incident.state)).toEqual(['open']);
});

test('a tap that watches only some flows raises none', () => {
  const network = quiet(expecting(['h']), { topology: PAIR });
  const host = network.host('h');
  const [tapped] = host.core.observer.interfaces.values();
  for (let left = 60; left > 0; left--) {
    tapped.keepTo(new Set(), host.nowMs - seconds(60));
    network.run(seconds(1));
  }
  expect(network.incidents()).toEqual([]);
});

test('other damage at an agent that misses a flow stays an incident of its own', () => {
  const network = new VirtualNetwork(PAIR, 1);
  network.startAgent('h', { rules: expecting(true) });
  network.stream();
  network.run(seconds(35));
  network.inject({ kind: 'loss', packets: 3, at: link('h') });
  network.run(seconds(10));
  expect(linesAt(network)).toEqual([
    'cleared loss of 3 at source null > h, affecting h',
    'open outage of 0 at source null > h, affecting h',
  ]);
});
