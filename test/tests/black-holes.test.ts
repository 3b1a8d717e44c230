import { expect, test } from 'vitest';
import { expectationFor, factsOf } from '../../sim/faults.ts';
import { subtreeOf } from '../../sim/topology.ts';
import { hostOf } from '../../src/packet/address.ts';
import { link, seeds } from '../protocol/story.ts';
import { by, GROUP, LIMITS, testable } from './setting.ts';

const ROUTERS = ['r1', 'r2', 'r3', 'r4'];
const outage = (type, node) => ({ kind: 'outage', at: { type, node } });

async function incidentsOf(faults, options = {}, fields = {}) {
  const setting = await testable(options);
  for (const fault of faults) setting.network.inject(fault);
  const view = await setting.test(fields);
  await setting.pass(20_000);
  const hop = (node) => hostOf(setting.network.plan.uplinkOf(node).link.upper.address);
  return { ...setting, view, hop, found: await setting.incidents() };
}

test.each(
  seeds(1).flatMap((seed) =>
    [
      ['link', 'h4'],
      ['link', 'r2'],
      ['link', 'r1'],
      ['interface', 'r4'],
      ['router', 'r2'],
    ].flatMap(([type, node]) =>
      [1000, 8000].map((durationMs) => ({ type, node, durationMs, seed })),
    ),
  ),
)(
  'a black hole at the $type $node is one incident after $durationMs ms (seed $seed)',
  async ({ type, node, durationMs, seed }) => {
    const { found, view, network } = await incidentsOf(
      [outage(type, node)],
      { seed },
      { durationMs },
    );
    const wanted = expectationFor(outage(type, node), network.plan);
    expect(found).toMatchObject([{ kind: 'outage', state: 'cleared', location: wanted.location }]);
    expect(view.incidents).toEqual([found[0].id]);
    expect(view.results.flatMap(({ to, received }) => (received === 0 ? to : [])).sort()).toEqual(
      wanted.affected,
    );
  },
);

test('two black holes are two incidents, also where only hosts allow tests', async () => {
  const faults = [outage('link', 'r2'), outage('link', 'h3')];
  const { found, network } = await incidentsOf(faults, {
    limitsOf: (name) => (ROUTERS.includes(name) ? undefined : LIMITS),
  });
  expect(found.map(factsOf).sort((a, b) => b.affected.length - a.affected.length)).toEqual(
    faults.map((fault) => expectationFor(fault, network.plan)),
  );
});

test('among routers without agents, the receivers that hear it narrow the place', async () => {
  const { found, hop } = await incidentsOf([outage('link', 'r4')], { without: ROUTERS });
  expect(found).toMatchObject([
    {
      location: {
        type: 'segment',
        upstream: 'src',
        downstream: ['h4'],
        hops: [hop('r2'), hop('r4'), hop('h4')],
      },
    },
  ]);
});

test('without traces, all the way from the sender is suspect', async () => {
  const { found } = await incidentsOf([outage('link', 'r2')], { without: ROUTERS, traces: false });
  expect(found).toMatchObject([
    { location: { type: 'segment', upstream: 'src', downstream: ['h1', 'h4'] } },
  ]);
});

test.each(seeds(6))(
  'whichever routers have agents or answer traces, the place holds the fault (seed %i)',
  async (seed) => {
    const { chance, plan } = (await testable({ seed })).network;
    const without = ROUTERS.filter(() => chance.percent(50));
    const node = chance.shuffled(plan.nodes.slice(1))[0];
    const type = chance.percent(50) ? 'link' : 'interface';
    const setting = await testable({ seed, without });
    for (const name of ROUTERS)
      setting.network.host(name).traceLossPercent = chance.percent(30) ? 100 : 0;
    setting.network.inject(outage(type, node.name));
    await setting.test({});
    await setting.pass(15_000);

    const found = await setting.incidents();
    const below = subtreeOf(node).map(({ name }) => name);
    expect(found).toHaveLength(1);
    const [{ location, affected }] = found;
    expect(below).toEqual(expect.arrayContaining([...affected, ...location.downstream]));
    expect(subtreeOf(plan.node(location.upstream)).slice(1)).toContain(node);
    if (location.type === 'link' || location.type === 'interface')
      expect([location.type, location.upstream]).toEqual([type, node.uplink.link.upper.node.name]);
    // The list begins no lower than the fault. The source is never on it.
    const way = (each) =>
      each.uplink ? [each.uplink.link.upper, ...way(each.uplink.link.upper.node)] : [];
    const isListed = ({ address }) => location.hops.includes(hostOf(address));
    const hasTop = way(node).some(isListed) || location.upstream === 'src';
    expect(location.hops.length === 0 || hasTop).toBe(true);
  },
);

test('a TTL that is too low is named, with the one that would do', async () => {
  const { found, view } = await incidentsOf([], { without: ROUTERS }, { ttl: 3 });
  expect(by(view.results)).toMatchObject({ h1: { state: 'pass' }, h4: { received: 0 } });
  expect(found).toMatchObject([
    {
      affected: ['h4'],
      cause: { code: 'ttl-expired', check: expect.stringContaining('at least 4') },
    },
  ]);
});

test("a host's own firewall is no fault of the network", async () => {
  const { testers, test: run, incidents } = await testable();
  testers.wireOf('h2').isWalled = true;
  expect(by((await run({})).results).h2).toMatchObject({
    state: 'fail',
    received: 0,
    note: expect.stringContaining('firewall'),
  });
  expect(await incidents()).toEqual([]);
});

test('a black hole that real flows have already shown stays one incident', async () => {
  const { network, pass, test: run, incidents } = await testable();
  network.stream();
  await pass(6000);
  network.inject({ kind: 'outage', at: link('r2') });
  await pass(4000);
  await run({});
  expect(await incidents()).toMatchObject([{ state: 'open', reportedBy: 'r1' }]);
});

test.each(
  seeds(1).flatMap((seed) => [
    ['from the start', 0, seed],
    ['in mid-round', 5000, seed],
  ]),
)(
  'under a standing test, a black hole that begins %s is one incident until it is mended',
  async (_, afterMs, seed) => {
    const { network, schedule, pass, incidents, store } = await testable({ seed });
    const events = [];
    store.events.on('event', ({ incident }) => events.push(incident.state));
    await schedule('beacon', { standing: true }, { durationMs: 15_000, rate: 20 });
    await pass(afterMs);
    const hole = network.inject(outage('link', 'r2'));
    await pass(60_000);
    expect((await incidents()).map(factsOf)).toEqual([
      expectationFor(outage('link', 'r2'), network.plan),
    ]);
    hole.mend();
    await pass(25_000);
    expect(await incidents()).toMatchObject([{ state: 'cleared' }]);
    expect(events).toEqual(['open', 'cleared']);
  },
);

test('several senders that miss the same receiver make one incident, at the narrowest place', async () => {
  const fields = { from: ['src', 'h1', 'h2'] };
  const { found, hop } = await incidentsOf(
    [outage('link', 'h4')],
    { without: ROUTERS },
    { ...fields, to: ['h3', 'h4'] },
  );
  expect(found).toMatchObject([{ affected: ['h4'], flowCount: 3 }]);
  expect(found[0].location.hops).toContain(hop('h4'));
});

test('a router that sends is no black hole for those behind its other interfaces', async () => {
  const { found, view } = await incidentsOf(
    [outage('interface', 'h1')],
    {},
    { from: ['r2'], to: ['h1', 'r1'] },
  );
  expect(by(view.results).h1).toMatchObject({
    state: 'unknown',
    lost: null,
    note: expect.stringContaining('--via eth2'),
  });
  expect(found).toEqual([]);
});

test.each([
  ['the router above is silent for a while', ({ unreachable }) => unreachable.add('r4')],
  ['the router above restarts', ({ network }) => network.startAgent('r4')],
  ['the receiver is silent for a while', ({ unreachable }) => unreachable.add('h4')],
  ['the receiver restarts', ({ network }) => network.startAgent('h4')],
])('a black hole stays one open incident at one place when %s', async (_, upset) => {
  const setting = await testable();
  const { network, schedule, pass, store, unreachable } = setting;
  const events = [];
  store.events.on(
    'event',
    ({ incident }) =>
      incident.kind === 'outage' && events.push([incident.state, incident.location.type]),
  );
  network.inject(outage('link', 'h4'));
  await schedule('beacon', { standing: true }, { durationMs: 15_000, rate: 10 });
  await pass(12_000);
  upset(setting);
  await pass(5000);
  unreachable.clear();
  await pass(20_000);
  expect(events).toEqual([['open', 'link']]);
});

test('an agent that never answers does not make an outage clear between rounds', async () => {
  const { network, schedule, pass, store, unreachable } = await testable();
  const states = [];
  store.events.on('event', ({ incident }) => states.push(incident.state));
  unreachable.add('h3');
  await schedule('beacon', { standing: true }, { durationMs: 15_000, rate: 20, to: ['h1', 'h3'] });
  await pass(6000);
  network.inject(outage('link', 'h1'));
  await pass(50_000);
  expect(states).toEqual(['open']);
  const [{ state, note }] = await store.tests.history({ group: GROUP, from: 'src', to: 'h3' }, 1);
  expect([state, note]).toEqual(['unknown', expect.stringContaining('does not answer')]);
});
