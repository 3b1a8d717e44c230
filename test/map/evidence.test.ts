import { expect, test } from 'vitest';
import { words } from '../../sim/frames.ts';
import { NINE_NODES } from '../../sim/topology.ts';
import { bytes, encoded, pim } from '../../sim/virtual/control-frames.ts';
import { Atlas } from '../../src/station/map/atlas.ts';
import { Cartographer } from '../../src/station/map/cartographer.ts';
import { Chart } from '../../src/station/map/chart.ts';
import { Fieldbook } from '../../src/station/map/fieldbook.ts';
import { mapView } from '../../src/station/map/view.ts';
import { link, seconds, settled } from '../protocol/story.ts';
import { shapeOfMap, shapeOfPlan } from './truth.ts';

const SLOW = [{ packetsPerSecond: 20 }];

async function mapIn(network) {
  const open = network.incidents().filter(({ state }) => state === 'open');
  return mapView.parse(
    (await new Cartographer(network.directory).atlas(network.nowMs)).whole(open),
  );
}

const agent = (name, addresses, path = [], pimRouters = []) => ({
  contact: { name, addresses },
  isUp: true,
  paths: [{ path, source: '192.0.2.9' }],
  pimRouters,
  atMs: 1,
});
/** Each row is an address, and perhaps a neighbour and flags. The first address was asked. */
const answer = (...rows) => ({
  asked: rows[0][0],
  atMs: 1,
  adjacencies: rows.map(([address, neighbour = null, flags]) => ({
    address,
    neighbour,
    isTunnel: false,
    isUp: true,
    ...flags,
  })),
});

function drawn(agents, answers = []) {
  const chart = new Chart({ agents, answers, gateways: [] });
  const map = new Atlas({
    chart,
    book: new Fieldbook(),
    surveyors: new Map(),
    assignments: [],
  }).whole([]);
  const joins = map.links.map(({ ends }) =>
    ends
      .map(({ node }) => node.replace(/^\w+:/, ''))
      .sort()
      .join(' '),
  );
  return { ...map, names: map.nodes.map(({ name }) => name).sort(), joins: joins.sort() };
}

test('with an agent on every node, the map is the network without a single trace', async () => {
  const network = settled({ streams: [], traces: false });
  expect(shapeOfMap(await mapIn(network), network.plan)).toEqual(shapeOfPlan(network.plan));
});

test('traces alone draw a branching router once for each address, and open incidents are marked', async () => {
  const network = settled({ without: ['r3', 'r4'], streams: SLOW });
  network.inject({ kind: 'loss', percent: 20, at: link('h4') });
  network.host('h1').kill();
  network.run(seconds(8));
  const map = await mapIn(network);
  expect(shapeOfMap(map, network.plan).nodes).toEqual(
    [...shapeOfPlan(network.plan).nodes, 'r3'].sort(),
  );
  const isMarked = ({ incidents }) => incidents.length > 0;
  const marked = { nodes: map.nodes, links: map.links.filter(isMarked) };
  expect(shapeOfMap(marked, network.plan).links).toEqual(['h4 r4', 'r2 r4']);
  expect(map.nodes.filter(isMarked)).toMatchObject([
    { name: 'h1', state: 'down', incidents: [{ kind: 'agent-down' }] },
  ]);
});

test('a hello puts its router on the map with the addresses that it lists, until it runs out', async () => {
  const network = settled({ topology: NINE_NODES, without: ['r4', 'h4'], streams: [] });
  const list = bytes(encoded('fe80::1'), encoded('2001:db8::4'));
  network.say('r4', pim('198.18.3.2', 0, words(24, list.length), list, words(1, 2, 20)));
  network.say('r2', pim('203.0.113.1', 0, words(1, 2, 20)));
  network.run(seconds(2));
  const routers = async () => (await mapIn(network)).nodes.filter(({ type }) => type === 'router');
  expect(await routers()).toMatchObject([
    { addresses: ['198.18.3.2', '2001:db8::4'], evidence: ['hello'] },
  ]);
  expect((await mapIn(network)).links.find(({ id }) => id === '198.18.3.0/24').evidence).toEqual([
    'agent',
    'hello',
  ]);
  network.run(seconds(20));
  expect(await routers()).toEqual([]);
});

test('two hops below a subnet with room for two are one router, and below a wider one they are not', () => {
  const below = (length) =>
    drawn([
      agent('a', [`10.0.0.1/${length}`]),
      agent('b', ['10.1.0.2/24'], ['10.1.0.1', '10.0.0.1']),
      agent('c', ['10.2.0.2/24'], ['10.2.0.1', '10.0.0.1']),
    ]).nodes.flatMap(({ type, addresses }) => (type === 'router' ? addresses.join(' ') : []));
  expect(below(30)).toEqual(['10.0.0.2 10.1.0.1 10.2.0.1']);
  expect(below(31)).toEqual(['10.0.0.0 10.1.0.1 10.2.0.1']);
  expect(below(29)).toEqual(['10.1.0.1', '10.2.0.1']);
});

test('a container bridge that every host has joins none of them, and agents on one host are side by side', () => {
  const host = (name, own) => agent(name, [own, '172.17.0.1/16']);
  const hosts = [host('a', '10.1.0.2/24'), host('a2', '10.1.0.2/24'), host('b', '10.2.0.2/24')];
  expect(drawn(hosts)).toMatchObject({ names: ['a', 'a2', 'b'], joins: ['a a2'] });
});

test("an address that has gone to another host is that one's", () => {
  const former = { ...agent('a', ['10.1.0.2/24', '10.9.0.2/24']), isUp: false };
  const hosts = [former, agent('b', ['10.1.0.2/24']), agent('c', ['10.1.0.3/24'])];
  expect(drawn(hosts).joins).toEqual(['b c']);
});

test.each([
  ['rendezvous point', ['10.1.0.1'], ['10.9.9.9']],
  ['gateway that is asked', ['10.9.9.9'], ['10.1.0.1']],
])('routers that share the address of an anycast %s stay two', (_, ...rows) => {
  const { names } = drawn([], [answer(...rows), answer(['10.2.0.1'], ['10.9.9.9'])]);
  expect(names).toEqual(['10.1.0.1', '10.2.0.1']);
});

test('unnumbered interfaces are links of their own, and neighbours that all agree are a LAN', () => {
  const [a, b, c] = ['10.0.0.1', '10.0.0.2', '10.0.0.3'];
  const chain = [answer([a, b]), answer([b, a], [b, c]), answer([c, b])];
  expect(drawn([], chain).joins).toEqual([`${a} ${b}`, `${b} ${c}`]);
  const lan = [answer([a, b], [a, c]), answer([b, a], [b, c])];
  expect(drawn([], lan).joins).toEqual([`${a} ${b} ${c}`]);
});

test('a tunnel is no part of the LAN at its end, and an interface that is down is no link', () => {
  const rows = [
    ['10.1.0.1'],
    ['10.1.0.1', '10.7.0.1', { isTunnel: true }],
    ['10.3.0.1', '10.3.0.2', { isUp: false }],
  ];
  const { joins, links } = drawn([agent('a', ['10.1.0.2/24'])], [answer(...rows)]);
  expect(joins).toEqual(['10.1.0.1 10.7.0.1', '10.1.0.1 a']);
  expect(links.map(({ isTunnel }) => isTunnel)).toEqual([false, true]);
});

test('silent hops are counted on a link, unless the way is known otherwise', () => {
  const agents = [agent('a', ['10.1.0.2/24'], ['10.1.0.1', null, '192.0.2.9'])];
  expect(drawn(agents).links).toMatchObject([{ silentHops: 0 }, { silentHops: 1 }]);
  agents.push(agent('b', ['10.1.0.3/24'], ['10.1.0.1', '10.5.0.1', '192.0.2.9']));
  expect(drawn(agents).joins).toEqual(['10.1.0.1 10.5.0.1', '10.1.0.1 a b', '10.5.0.1 192.0.2.9']);
});
