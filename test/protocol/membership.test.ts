import { expect, test } from 'vitest';
import { decoded } from '../../sim/virtual/streams.ts';
import { assertion, hello, joinPrune, leave, query, report } from '../made/control.ts';
import { FLOW } from '../made/traffic.ts';
import { linesOf, link, seconds, settled } from './story.ts';

const { group } = FLOW;
const addressOf = (network, name) => network.plan.uplinkOf(name).address.split('/')[0];
const outputTo = (node) => ({ kind: 'outage', at: { type: 'interface', node } });

test('a receiver that leaves and comes back gives no incident, all the way up', () => {
  const network = settled();
  const [h4, r4] = ['h4', 'r4'].map((name) => addressOf(network, name));
  network.say('h4', leave(h4, group));
  network.run(seconds(2));
  const pruned = [network.inject(outputTo('h4'))];
  network.say('r4', joinPrune(r4, '198.18.3.1', 'prune', FLOW));
  network.run(seconds(3));
  pruned.push(network.inject(outputTo('r4')));
  network.run(seconds(30));

  network.say('h4', report(h4, group));
  network.say('r4', joinPrune(r4, '198.18.3.1', 'join', FLOW));
  network.run(300);
  for (const each of pruned) each.mend();
  network.run(seconds(15));
  expect(linesOf(network.incidents())).toEqual([]);
});

test('a join after a leave that brings nothing is an outage', () => {
  const network = settled();
  network.say('h4', leave(addressOf(network, 'h4'), group));
  network.inject(outputTo('h4'));
  network.run(seconds(10));
  network.say('h4', report(addressOf(network, 'h4'), group));
  network.run(seconds(10));
  expect(network.incidents()).toMatchObject([{ kind: 'outage', location: { upstream: 'r4' } }]);
});

test("a switch that stops a leaver's port is right, and one that stops a member's too is not", () => {
  const network = settled({ topology: { src: [['a', 'b']] } });
  for (const name of ['a', 'b']) network.say(name, report(addressOf(network, name), group));
  network.say('b', leave(addressOf(network, 'b'), group));
  for (const name of ['a', 'b']) network.inject({ kind: 'outage', at: link(name) });
  network.run(seconds(10));
  expect(network.incidents()).toMatchObject([
    { kind: 'outage', affected: ['a'], cause: { code: 'mishandled-leave' } },
  ]);
});

test('a router that loses an assert may stop forwarding', () => {
  const network = settled();
  network.say('h4', assertion('198.18.4.9', FLOW));
  network.inject(outputTo('h4'));
  network.run(seconds(15));
  expect(linesOf(network.incidents())).toEqual([]);
});

test('traffic that enters a router and stops leaving it names the router, and what to check', () => {
  const network = settled();
  network.inject({ kind: 'outage', at: { type: 'router', node: 'r2' } });
  network.run(seconds(8));
  expect(network.incidents()).toMatchObject([
    {
      location: { type: 'router', upstream: 'r2' },
      cause: { code: 'not-forwarded', check: expect.stringContaining('rp_filter') },
    },
  ]);
});

test('a join that another router should serve blames no agent, and is a warning', () => {
  const network = settled({ streams: [] });
  network.inject({ kind: 'outage', at: { type: 'router', node: 'r4' } });
  network.stream();
  for (const frame of [
    hello('198.18.4.9'),
    query('198.18.4.9'),
    report(addressOf(network, 'h4'), group),
  ])
    network.say('h4', frame);
  network.run(seconds(15));
  expect(network.incidents()).toEqual([]);
  expect(network.directory.warnings(network.nowMs)).toMatchObject([
    { code: 'not-arriving', agent: 'h4' },
  ]);
});

test('a sender that comes back with too low a TTL is told the one it needs', () => {
  const network = settled();
  network.senders[0].stop();
  network.stream({ ttl: 2 });
  network.run(seconds(20));
  const found = network
    .incidents()
    .map(({ kind, location, cause }) => [
      kind,
      location.upstream,
      cause.code,
      /at least (\d+)/.exec(cause.check)[1],
    ]);
  expect(found.sort()).toEqual([
    ['outage', 'r2', 'ttl-expired', '4'],
    ['outage', 'r3', 'ttl-expired', '3'],
  ]);
});

test("a host's leave on the source's link excuses no outage towards its router", () => {
  const network = settled({ topology: { src: [['r', 'viewer']], r: ['h'] } });
  network.say('viewer', leave(addressOf(network, 'viewer'), group));
  for (const name of ['r', 'viewer']) network.inject({ kind: 'outage', at: link(name) });
  network.run(seconds(10));
  expect(network.incidents()).toMatchObject([{ kind: 'outage', affected: ['h', 'r'] }]);
});

test('a join that is heard on two interfaces, as on a bond, need only be served on one', () => {
  const network = settled({ topology: { src: ['r'], r: ['a', 'b'] }, streams: [] });
  network.inject(outputTo('b'));
  network.stream();
  const output = network.plan.uplinkOf('b').link.upper;
  network
    .host('r')
    .capture(output, Object.assign(decoded(query('198.18.3.1')), { outgoing: true }));
  for (const name of ['a', 'b']) network.say(name, report('198.18.2.9', group));
  network.run(seconds(10));
  expect(network.incidents()).toEqual([]);
  network.say('b', report('198.18.3.9', group));
  network.run(seconds(10));
  expect(network.incidents()).toMatchObject([
    { location: { type: 'interface', interface: 'eth2' }, cause: null },
  ]);
});
