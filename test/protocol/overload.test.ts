import { describe, expect, test } from 'vitest';
import { ifThorough } from '../thorough.ts';
import { expectExactly, groups, link, seconds, settled, suffer } from './story.ts';

const topology = { src: ['r'], r: ['a', 'b'] };
const streams = groups(40).map((group) => ({ group, packetsPerSecond: 20 }));
const warningsAt = (network, agent) =>
  network.host(agent).core.warnings.current.map(({ code }) => code);

/** The agent's captures overflow once a second. */
function overflow(network, agent, times) {
  const host = network.host(agent);
  for (let left = times; left > 0; left--) {
    host.blind(200);
    network.run(200);
    for (const tapped of host.core.observer.interfaces.values()) tapped.overran(100, host.nowMs);
    network.run(900);
  }
}

const keptAt = (network, agent) =>
  [...network.host(agent).core.observer.interfaces.values()][0].only?.map(({ group }) => group);

test('one stall is no overload', () => {
  const network = settled({ topology, streams });
  overflow(network, 'a', 2);
  expect(warningsAt(network, 'a')).toEqual(['capture-overload']);
});

describe.each(['r', ...ifThorough('src', 'a')])('when %s cannot keep up', (agent) => {
  test('it keeps to a few flows, warns, blames nobody, and then takes all up again', () => {
    const network = settled({ topology, streams });
    overflow(network, agent, 3);
    expect(warningsAt(network, agent)).toContain('watching-fewer-flows');
    expect(keptAt(network, agent)).toHaveLength(12);
    network.run(seconds(35));
    expect(warningsAt(network, agent)).not.toContain('watching-fewer-flows');
    const fault = { kind: 'loss', percent: 5, at: link('a') };
    expectExactly(network, suffer(network, [fault]));
  });

  test('a fault in the flows that it keeps is still located', () => {
    const network = settled({ topology, streams });
    overflow(network, agent, 3);
    network.run(seconds(3));
    const fault = { kind: 'loss', percent: 10, at: link('a'), groups: keptAt(network, agent) };
    expectExactly(network, suffer(network, [fault]));
  });

  test('a fault in all flows is one incident at its place', () => {
    const network = settled({ topology, streams });
    overflow(network, agent, 3);
    network.run(seconds(3));
    suffer(network, [{ kind: 'loss', percent: 10, at: link('a') }]);
    network.run(seconds(25));
    expect(network.incidents()).toMatchObject([
      { kind: 'loss', location: { type: 'link', upstream: 'r', downstream: ['a'] } },
    ]);
  });
});

test('an agent that is still overloaded keeps fewer, and another keeps the same ones', () => {
  const network = settled({ topology, streams });
  overflow(network, 'r', 3);
  overflow(network, 'a', 7);
  expect(keptAt(network, 'a')).toEqual(keptAt(network, 'r').slice(0, 6));
});

test('an overloaded ward does not keep the root from judging the source', () => {
  const without = ['src', 'r'];
  const network = settled({ topology: { src: ['r'], r: ['a', 'b', 'c'] }, without, streams });
  network.run(seconds(8));
  overflow(network, 'c', 3);
  network.run(seconds(12));
  network.senders.find(({ flow }) => !keptAt(network, 'c').includes(flow.group)).stop();
  network.run(seconds(15));
  expect(network.incidents()).toMatchObject([{ kind: 'source-silent' }]);
});

test("a card's drop does not cut short the blind spell of a ring that is behind", () => {
  const network = settled({ topology });
  const host = network.host('a');
  const [tapped] = host.core.observer.interfaces.values();
  tapped.blindUntil(host.nowMs + 200);
  tapped.blindUntil(host.nowMs, 1);
  network.run(80);
  // Stands in for the packets that the ring drops meanwhile.
  const drops = network.inject({ kind: 'outage', at: link('a') });
  network.run(50);
  drops.mend();
  network.run(seconds(8));
  expect([drops.count > 0, network.incidents()]).toEqual([true, []]);
});
