/** More flows than a tick looks at, or than a keep-alive vouches for. */
import { describe, expect, test } from 'vitest';
import { damagedPackets } from '../../sim/faults.ts';
import { deflated, encodeRequest } from '../../src/overlay/frames.ts';
import { leave, report } from '../made/control.ts';
import { ifThorough } from '../thorough.ts';
import { expectExactly, link, seconds, seeds, settled, suffer } from './story.ts';

const groups = (count) =>
  Array.from({ length: count }, (_, index) => `239.1.${index >> 8}.${index & 0xff}`);
const streams = (count, options) =>
  groups(count).map((group) => ({ group, packetsPerSecond: 5, ...options }));
const CHAIN = { src: ['r'], r: ['a', 'b'] };

/** Of the requests that one agent sends in 10 s. */
function bytesASecond(network, agent) {
  let bytes = 0;
  network.onRequest = (from, request) => {
    if (from === agent) bytes += deflated(encodeRequest(1, from, request)).length;
  };
  network.run(seconds(10));
  network.onRequest = undefined;
  return bytes / 10;
}

describe.each(seeds(1))('seed %i', (seed) => {
  test('600 healthy flows cost a child no more messages than 12 do, and all reach the station', () => {
    const [few, many] = [12, 600].map((count) => {
      const network = settled({ seed, topology: { src: ['h'] }, streams: streams(count) });
      network.run(seconds(12));
      const children = network.trees().filter(({ nodes }) => nodes.some(({ parent }) => parent));
      expect([children.length, network.incidents()]).toEqual([count, []]);
      return bytesASecond(network, 'h');
    });
    expect(many).toBeLessThan(Math.min(1.3 * few, 1000));
  });

  test.each([
    ['one RTP packet on a link', { kind: 'loss', packets: 1, at: link('a') }],
    ['one inside a router', { kind: 'loss', packets: 1, at: { type: 'router', node: 'r' } }],
    ['an outage of one flow', { kind: 'outage', at: link('a') }],
  ])('among 200 flows, %s is located', (_title, fault) => {
    const network = settled({ seed, topology: CHAIN, streams: streams(200) });
    network.run(seconds(6));
    expectExactly(network, suffer(network, [{ ...fault, groups: ['239.1.0.77'] }], seconds(10)));
  });

  test('loss in all of 200 random flows is one incident', () => {
    const all = streams(200, { payload: 'random' });
    const network = settled({ seed, topology: CHAIN, streams: all });
    network.run(seconds(6));
    expectExactly(network, suffer(network, [{ kind: 'loss', percent: 5, at: link('b') }]));
  });

  describe('with no agent above, wards take turns', () => {
    const wards = () => {
      const without = ['src', 'r'];
      const network = settled({ seed, topology: CHAIN, without, streams: streams(100) });
      network.run(seconds(14));
      return network;
    };

    test('and send little', () => {
      const network = settled({
        seed,
        topology: CHAIN,
        without: ['src', 'r'],
        streams: streams(600),
      });
      network.run(seconds(14));
      expect(bytesASecond(network, 'b')).toBeLessThan(1000);
    });

    test.each([
      ['a', { kind: 'loss', packets: 3 }],
      ['b', { kind: 'outage' }],
      ...ifThorough(['b', { kind: 'loss', packets: 3 }], ['a', { kind: 'outage' }]),
    ])('yet damage to one flow before %s is laid on that branch: %o', (node, damage) => {
      const network = wards();
      const fault = { ...damage, at: link(node), groups: ['239.1.0.77'] };
      const [{ count }] = suffer(network, [fault], seconds(14));
      expect(
        network.incidents().map((each) => [each.kind, each.affected, damagedPackets(each)]),
      ).toEqual([[damage.kind, [node], count]]);
    });

    test('and loss above both is laid above both', () => {
      const network = wards();
      const fault = { kind: 'loss', packets: 3, at: link('r'), groups: ['239.1.0.77'] };
      suffer(network, [fault]);
      expect(
        network
          .incidents()
          .map((each) => [each.location.type, each.affected, damagedPackets(each)]),
      ).toEqual([['source', ['a', 'b'], 3]]);
    });
  });

  test('leaves in many flows travel up in time to excuse their end', () => {
    const topology = { src: ['r1'], r1: ['r2'], r2: ['h'] };
    const network = settled({ seed, topology, streams: streams(300) });
    const left = groups(60);
    for (const group of left) network.say('h', report('198.18.3.2', group));
    network.run(seconds(8));
    for (const group of left) network.say('h', leave('198.18.3.2', group));
    network.run(100);
    network.inject({ kind: 'outage', at: link('r2'), groups: left });
    network.run(seconds(12));
    expect(network.incidents()).toEqual([]);
  });

  test('after a blind spell, all of 300 flows are soon compared again', () => {
    const all = streams(300, { payload: 'random' });
    const network = settled({ seed, topology: { src: ['h'] }, streams: all });
    network.run(seconds(6));
    network.host('src').blind(300);
    network.run(seconds(6));
    const fault = { kind: 'loss', packets: 2, at: link('h'), groups: ['239.1.0.7'] };
    const [{ count }] = suffer(network, [fault], seconds(20));
    expectExactly(network, [{ fault, count }]);
  });

  test('a source that stops in one of 200 flows is reported within 8 s', () => {
    const network = settled({ seed, topology: { src: ['h'] }, streams: streams(200) });
    network.run(seconds(6));
    network.senders[77].stop();
    network.run(seconds(8));
    expect(network.incidents()).toMatchObject([{ kind: 'source-silent', flowCount: 1 }]);
  });
});
