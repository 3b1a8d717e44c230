import { expect, test } from 'vitest';
import { NINE_NODES } from '../../sim/topology.ts';
import { VirtualNetwork } from '../../sim/virtual/network.ts';
import { sceneOf } from '../../src/station/scene/scene.ts';
import { StationStore } from '../../src/station/store.ts';
import { link, seconds } from '../protocol/story.ts';
import { FLOW_KEY, reportWith, statusOf, TEN } from './setting.ts';

const USUAL = { flow: undefined, atMs: undefined, unfold: [], fold: [], focus: undefined };

/** One line a node, indented as it is drawn. */
function linesOf({ nodes }) {
  const depths = new Map([[null, -1]]);
  return nodes.map(({ id, above, label, health, linkFaults, faults, isWayKnown, folded }) => {
    depths.set(id, depths.get(above) + 1);
    const notes = [
      ...(health === 'whole' || health === 'unknown' ? [] : [health]),
      ...linkFaults.map(({ kind }) => `${kind} above`),
      ...faults.map(({ kind }) => `${kind} inside`),
      ...(isWayKnown ? [] : ['somewhere']),
      ...(folded ? [`${folded.affected} of ${folded.agents} folded`] : []),
    ];
    return ' '.repeat(depths.get(id)) + [label, ...notes].join(', ');
  });
}

/** Real agents tell a store of what `harm` does. Routers without agents are drawn by their names. */
async function drawn(harm, { topology = NINE_NODES, without = [], traces = true, spares } = {}) {
  const network = new VirtualNetwork(topology, 1, { spares });
  const store = await StationStore.inMemory();
  const reports = [];
  network.station.onReceive = (_from, request) => reports.push(...(request.reports ?? []));
  for (const { name } of network.plan.nodes)
    if (!without.includes(name)) network.startAgent(name, { traces });
  network.stream();
  network.run(seconds(10));
  harm(network);
  network.run(seconds(9));
  await store.accept(reports);
  const { directory, nowMs, plan } = network;
  for (const { name, flows, isDown } of directory.takeChanges(nowMs))
    store.trees.enter(name, flows, isDown);
  await store.trees.write(nowMs);
  const scene = await sceneOf(store, (name) => directory.contactOf(name).addresses, USUAL);
  const ownerOf = (address) =>
    plan.links.find(({ upper }) => upper.address.startsWith(`${address}/`)).upper.node.name;
  return linesOf(scene).map((line) =>
    line.replace(/198\.[\d.]+/, (address) => `(${ownerOf(address)})`),
  );
}

const lose = (at) => (network) => network.inject({ kind: 'loss', percent: 10, at });
const FORK = { src: ['r1'], r1: ['r2', 'c'], r2: [['a', 'b']] };

test.each([
  [
    'a link',
    lose(link('r2')),
    ['src', ' r1', '  c', '  r2, affected, loss above', '   a, affected', '   b, affected'],
  ],
  [
    'a LAN',
    lose({ type: 'segment', node: 'a' }),
    ['src', ' r1', '  c', '  r2', '   a, affected, loss above', '   b, affected, loss above'],
  ],
  [
    'an interface',
    lose({ type: 'interface', node: 'c' }),
    ['src', ' r1, loss inside', '  c, affected, loss above', '  r2', '   a', '   b'],
  ],
  [
    'a router',
    lose({ type: 'router', node: 'r1' }),
    [
      'src',
      ' r1, loss inside',
      '  c, affected',
      '  r2, affected',
      '   a, affected',
      '   b, affected',
    ],
  ],
  [
    'a cut',
    (network) => network.cut('r2'),
    ['src', ' r1', '  c', '  r2, down, partition above', '   a, down', '   b, down'],
  ],
  [
    'a dead agent, whose router still forwards',
    (network) => network.host('r2').kill(),
    ['src', ' r1', '  c', '  r2, down, agent-down inside', '   a', '   b'],
  ],
])('%s is marked', async (_title, harm, lines) => {
  expect(await drawn(harm, { topology: FORK })).toEqual(lines);
});

test('routers without agents are drawn from the paths, with the stretch that is suspect', async () => {
  expect(await drawn(lose(link('r2')), { topology: FORK, without: ['src', 'r1', 'r2'] })).toEqual([
    '(src)',
    ' (r1)',
    '  (r2), loss above',
    '   a, affected, loss above',
    '   b, affected, loss above',
    ' (r1)',
    '  c',
  ]);
});

test("a dead agent's router is drawn where its children's paths now have it", async () => {
  const harm = (network) => {
    network.host('m').kill();
    network.run(seconds(10));
    network.reroute('m');
    network.run(seconds(80));
  };
  const lines = await drawn(harm, {
    topology: { src: ['r1'], r1: ['a', 'b'], a: ['m'], m: ['h'] },
    spares: { m: 'b' },
  });
  expect(lines.slice(-3)).toEqual(['  b', '   m, down, agent-down inside', '    h']);
});

test('without traces they are only counted', async () => {
  const options = {
    topology: { src: ['r1'], r1: ['r2'], r2: ['a'] },
    without: ['r1', 'r2'],
    traces: false,
  };
  expect(await drawn(() => undefined, options)).toEqual(['src', ' 2 unknown', '  a']);
});

async function made(sightings, reports = [], addresses = {}) {
  const store = await StationStore.inMemory();
  for (const [name, status] of sightings)
    store.trees.enter(name, new Map([[FLOW_KEY, statusOf(name, [status]).flows[0]]]), false);
  await store.trees.write(TEN);
  await store.accept(reports);
  return async (query) =>
    linesOf(await sceneOf(store, (name) => addresses[name] ?? [], { ...USUAL, ...query }));
}

test('a receiver that RTCP tells of hangs on its subnet, or else somewhere', async () => {
  const receiver = (address, cname, lostShare) => ({ address, cname, lost: 1, lostShare });
  const receivers = [
    receiver('198.18.2.9', 'tv', 0.1),
    receiver('198.19.0.1', 'far', 0),
    receiver('198.18.2.1', 'own', 0),
  ];
  const draw = await made(
    [
      ['src', { isSource: true, receivers }],
      ['r1', { parent: 'src', evidence: 'forwarder', path: ['198.18.1.1'] }],
    ],
    [],
    { r1: ['198.18.1.2/24', '198.18.2.1/24'] },
  );
  expect(await draw()).toEqual(['src', ' far, somewhere', ' r1', '  tv, affected']);
});

test('those behind a cut are drawn, though the station has restarted since', async () => {
  const cut = reportWith(
    1,
    { kind: 'partition', affected: ['h', 'r2'], affectedCount: 2 },
    { state: 'open' },
  );
  const draw = await made([['r1', { isSource: true }]], [cut]);
  expect(await draw()).toEqual([
    'r1',
    ' r2, affected, partition above',
    '  h, affected, somewhere',
  ]);
});

test('an upstream agent that has never reported is not drawn beside the way', async () => {
  const draw = await made([['r2', {}]], [reportWith(1, {}, { state: 'open' })]);
  expect(await draw()).toEqual(['198.18.1.1', ' r2, affected, loss above, somewhere']);
});

test('parents that form a loop are drawn all the same', async () => {
  const below = (parent) => ({ parent, evidence: 'configured' });
  expect(
    await (
      await made([
        ['a', below('b')],
        ['b', below('a')],
      ])
    )(),
  ).toHaveLength(3);
});

test('of 10,000 agents the way to the fault is drawn, and the rest folds and unfolds', async () => {
  const sightings = [['src', { isSource: true }]];
  for (let router = 1; router <= 100; router++) {
    sightings.push([`r${router}`, { parent: 'src', evidence: 'forwarder' }]);
    for (let host = 1; host < 100; host++)
      sightings.push([
        `h${router}-${host}`,
        { parent: `r${router}`, evidence: 'forwarder', ttl: 15 },
      ]);
  }
  const facts = {
    location: { upstream: 'src', downstream: ['r57'] },
    affected: ['r57'],
    affectedCount: 100,
  };
  const draw = await made(sightings, [reportWith(1, facts, { state: 'open' })]);
  expect(await draw()).toEqual([
    'src',
    ' r57, affected, loss above',
    '  h57-1, affected',
    '  h57-2, affected',
    '  h57-3, affected',
    '  h57-4, affected',
    '  h57-5, affected',
    '  h57-6, affected',
    '  93 more, affected, 93 of 93 folded',
    ' 99 more, 0 of 9900 folded',
  ]);
  expect(await draw({ unfold: ['src', 'src'] })).toContain(' 60 more, 0 of 6000 folded');
  expect(await draw({ fold: ['r57'] })).toContain(' r57, affected, loss above, 99 of 99 folded');
  expect(await draw({ focus: 'h80-80' })).toContain('  h80-80');
});
