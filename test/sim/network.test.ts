import { expect, test } from 'vitest';
import { addressOf, NINE_NODES, Plan, portsOn } from '../../sim/topology.ts';
import { VirtualNetwork } from '../../sim/virtual/network.ts';
import { AGENT_PORT } from '../../src/overlay/ports.ts';
import { hostOf, isInSubnet, subnetOf } from '../../src/packet/address.ts';

function running(topology = NINE_NODES, options = {}) {
  const network = new VirtualNetwork(topology, 1, options);
  for (const { name } of network.plan.nodes) network.startAgent(name);
  network.run(1000);
  return network;
}

/** Runs one errand for an agent. Returns its outcome and how long it took. */
function errand(network, kind, from, fields) {
  const outcomes = [];
  const host = network.host(from);
  const startMs = host.nowMs;
  const settle = (outcome, nowMs) =>
    outcomes.push({ outcome, tookMs: Math.round(nowMs - startMs) });
  network.unicast[kind](host, { ...fields, settle });
  network.run(3000);
  expect(outcomes).toHaveLength(1);
  return outcomes[0];
}

const endpoint = (network, name) => ({
  hosts: ['198.19.9.9', addressOf(network.plan.node(name))],
  port: AGENT_PORT,
});
const knock = (network, from, to) => errand(network, 'knock', from, { to: endpoint(network, to) });
const ask = (network, from, to) =>
  errand(network, 'request', from, {
    to: endpoint(network, to),
    request: { type: 'ask', flows: [] },
  });
const trace = (network, from, fromHop, toHop, source = '198.18.1.1') =>
  errand(network, 'trace', from, { source, fromHop, toHop }).outcome;

/** What a node's taps see from now on. */
function tapped(network, name) {
  const seen = [];
  const host = network.host(name);
  const capture = host.capture.bind(host);
  host.capture = (port, datagram) => {
    seen.push(`${datagram.kind} ${datagram.outgoing ? 'out' : 'in'} ${port.name} ${datagram.ttl}`);
    capture(port, datagram);
  };
  return () => [...new Set(seen.splice(0))].sort();
}

test('a trace lists the forwarding ports, short of silent routers and cuts', () => {
  const network = running();
  expect(trace(network, 'h4', 1, 9)).toEqual({
    hops: ['198.18.4.1', '198.18.3.1', '198.18.2.1'],
    isComplete: true,
  });
  expect(trace(network, 'h4', 2, 2)).toEqual({ hops: ['198.18.3.1'], isComplete: false });
  expect(trace(network, 'r1', 1, 4)).toEqual({ hops: [], isComplete: true });
  network.host('r4').traceLossPercent = 100;
  network.cut('r2');
  expect(trace(network, 'h4', 1, 4)).toEqual({
    hops: [null, '198.18.3.1', null, null],
    isComplete: false,
  });
});

test('knocks and requests tell a running, a frozen, a dead and a cut-off agent apart', () => {
  const network = running();
  expect(knock(network, 'r1', 'r4').outcome).toBe('accepted');
  expect(ask(network, 'r1', 'r4').outcome).toMatchObject({ name: 'r4' });
  network.host('r4').freeze(7000);
  expect(knock(network, 'r1', 'r4').outcome).toBe('accepted');
  expect(ask(network, 'r1', 'r4')).toEqual({ outcome: undefined, tookMs: 2000 });
  expect(ask(network, 'r1', 'r4').outcome).toMatchObject({ name: 'r4' });
  network.host('r4').kill();
  expect(knock(network, 'r1', 'r4').outcome).toBe('refused');
  expect(ask(network, 'r1', 'r4').tookMs).toBeLessThan(50);
  const cut = network.cut('r2');
  expect(knock(network, 'r1', 'r4')).toEqual({ outcome: 'silent', tookMs: 900 });
  expect(knock(network, 'h1', 'h4').outcome).toBe('accepted');
  cut.mend();
  expect(knock(network, 'r1', 'r4').outcome).toBe('refused');
});

test('reports from beyond a cut reach the station when it is mended', () => {
  const network = running({ src: ['r1'], r1: ['r2'], r2: ['h1'] });
  network.stream();
  network.run(6000);
  const loss = network.inject({ kind: 'loss', packets: 3, at: { type: 'link', node: 'h1' } });
  network.directory = undefined;
  network.run(3000);
  const cut = network.cut('r2');
  network.directory = running().directory;
  network.run(5000);
  const losses = () => network.stationIncidents().filter(({ kind }) => kind === 'loss');
  expect(losses()).toEqual([]);
  cut.mend();
  network.run(20_000);
  expect(cut.count).toBeGreaterThan(450);
  expect(losses()).toMatchObject([{ reportedBy: 'r2', packets: { lost: loss.count } }]);
  expect(network.stationIncidents()).toEqual(network.incidents());
});

test('a moved route takes packets and traces with it, and the old branch is pruned', () => {
  const topology = { src: ['r1'], r1: ['a', 'b'], a: ['a2'], a2: ['r2'], r2: ['h'] };
  const network = running(topology, { spares: { r2: 'b' } });
  const [a, b, h] = ['a', 'b', 'h'].map((name) => tapped(network, name));
  network.stream();
  network.run(1000);
  expect([a(), b(), h()]).toEqual([
    ['flow in eth0 15', 'flow out eth1 14'],
    [],
    ['flow in eth0 12'],
  ]);
  network.reroute('r2');
  network.run(100);
  expect(a()).toEqual(expect.arrayContaining(['control in eth1 1', 'control out eth0 1']));
  expect(b()).toEqual(expect.arrayContaining(['control in eth1 1', 'control out eth0 1']));
  h();
  network.run(1000);
  expect([a(), b(), h()]).toEqual([
    [],
    ['flow in eth0 15', 'flow out eth1 14'],
    ['flow in eth0 13'],
  ]);
  expect(trace(network, 'h', 1, 9).hops).toEqual(['198.18.5.1', '198.18.7.1', '198.18.6.1']);
});

test('a second source sends up the links that the first sends down', () => {
  const network = running();
  const r2 = tapped(network, 'r2');
  const { flow } = network.stream({ from: 'h4' });
  network.run(1000);
  expect(r2()).toEqual(['flow in eth1 15', 'flow out eth0 14', 'flow out eth2 14']);
  expect(trace(network, 'r1', 1, 9, flow.source).hops).toEqual(['198.18.2.2', '198.18.3.2']);
});

test('distances count links, and a LAN once', () => {
  const { plan, routes } = new VirtualNetwork({ src: ['r'], r: [['a', 'b'], 'c'], a: ['d'] }, 1);
  const between = (pair) => routes.distance(...pair.split(' ').map((name) => plan.node(name)));
  expect(['a b', 'd b', 'd c', 'd a', 'r d', 'src d', 'd d'].map(between)).toEqual([
    1, 2, 3, 1, 2, 3, 0,
  ]);
  const toStation = (name) => routes.distance(plan.node(name), plan.links[0]);
  expect(['src', 'r', 'd'].map(toStation)).toEqual([1, 1, 3]);
});

test('a large plan gives every link its own subnet in the benchmarking range', () => {
  const names = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}${index}`);
  const plan = new Plan({ src: ['r'], r: [...names('a', 10_000), names('b', 600)] });
  const ports = plan.links.flatMap(portsOn);
  const distinct = (items) => new Set(items).size;
  expect(distinct(ports.map(({ address }) => hostOf(address)))).toBe(ports.length);
  expect(distinct(ports.map(({ mac }) => mac))).toBe(ports.length);
  expect(distinct(plan.links.map(({ subnet }) => subnet))).toBe(plan.links.length);
  expect(ports.every(({ address, link }) => subnetOf(address) === link.subnet)).toBe(true);
  expect(ports.every(({ address }) => isInSubnet(hostOf(address), '198.18.0.0/15'))).toBe(true);
});
