import { describe, expect, test } from 'vitest';
import { Directory } from '../../src/station/directory.ts';
import { linesOf, link, parentsIn, seconds, seeds, settled } from './story.ts';

const stateOf = (network, name) =>
  network.directory.agents(network.nowMs).find((agent) => agent.name === name).state;
const ownParentOf = (network, name) =>
  [...network.host(name).core.standing().flows.values()][0].parent;
const kindsOf = (incidents) => incidents.map(({ kind }) => kind).sort();

describe.each(seeds(1))('seed %i', (seed) => {
  test('a killed agent is one agent-down within 5 s, and its children go to their grandparent', () => {
    const network = settled({ seed });
    network.host('r2').kill();
    network.run(seconds(5));
    expect(network.stationIncidents()).toMatchObject([
      {
        kind: 'agent-down',
        state: 'open',
        location: { type: 'agent', upstream: 'r1', downstream: ['r2'] },
        cause: { code: 'not-running' },
      },
    ]);
    expect(stateOf(network, 'r2')).toBe('down');
    network.run(seconds(1));
    expect(parentsIn(network)).toMatchObject({ r4: 'r1', h1: 'r1', h4: 'r4' });

    network.startAgent('r2');
    network.run(seconds(10));
    expect(parentsIn(network)).toEqual(network.plan.parents());
    expect(network.stationIncidents()).toMatchObject([{ kind: 'agent-down', state: 'cleared' }]);
    expect(stateOf(network, 'r2')).toBe('up');
  });

  test('orphans find their grandparent with no station and no traces', () => {
    const network = settled({ seed, traces: false });
    network.directory = undefined;
    network.host('r2').kill();
    network.run(seconds(6));
    expect(['r4', 'h1'].map((name) => ownParentOf(network, name))).toEqual(['r1', 'r1']);
  });

  test('a dead root is one agent-down, though all its children report it', () => {
    const network = settled({ seed, topology: { src: [['a', 'b', 'c']] } });
    network.host('src').kill();
    network.run(seconds(20));
    expect(network.stationIncidents()).toMatchObject([
      { kind: 'agent-down', location: { downstream: ['src'] } },
    ]);
    expect(parentsIn(network)).toEqual({ a: null, b: 'a', c: 'a' });
  });

  test('an agent that stalls for 8 s is no incident, and one that hangs is down', () => {
    const network = settled({ seed });
    network.host('r2').freeze(seconds(8));
    network.run(seconds(20));
    expect(network.incidents()).toEqual([]);
    network.host('r2').freeze(seconds(20));
    network.run(seconds(40));
    expect(network.incidents()).toMatchObject([
      { kind: 'agent-down', state: 'cleared', cause: { code: 'not-answering' } },
    ]);
    expect(parentsIn(network)).toEqual(network.plan.parents());
  });

  test.each([8, 45])(
    'a link cut for %i s is one partition, also after the far side has replayed',
    (cutSeconds) => {
      const network = settled({ seed, wallSkewMs: seconds(3600) });
      const cut = network.cut('r2');
      network.run(seconds(5));
      const partition = {
        kind: 'partition',
        location: { type: 'link', upstream: 'r1', downstream: ['r2'], hops: ['198.18.2.1'] },
        affected: ['h1', 'h4', 'r2', 'r4'],
        reportedBy: 'r1',
      };
      const [{ id }] = network.stationIncidents();
      expect(network.stationIncidents()).toMatchObject([{ ...partition, state: 'open' }]);
      network.run(seconds(cutSeconds - 5));
      expect(network.host('r2').journal[0].incident.kind).toBe('partition');
      cut.mend();
      network.run(seconds(15));
      expect(network.stationIncidents()).toMatchObject([
        { ...partition, id, state: 'cleared', packets: { lost: cut.count } },
      ]);
      expect(parentsIn(network)).toEqual(network.plan.parents());
    },
  );

  test('a cut above a router without an agent is one partition for all behind it', () => {
    const network = settled({ seed, without: ['r1', 'r2', 'r3', 'r4'] });
    const cut = network.cut('r2');
    network.run(seconds(20));
    cut.mend();
    network.run(seconds(15));
    expect(network.stationIncidents()).toMatchObject([
      {
        kind: 'partition',
        state: 'cleared',
        location: { upstream: 'src', downstream: ['h1', 'h4'], hops: ['198.18.2.1'] },
        packets: { lost: cut.count },
      },
    ]);
  });

  test('two cuts are two partitions, and the same cut much later is a third', () => {
    const network = settled({ seed, streams: [{ packetsPerSecond: 10 }] });
    for (const names of [['h2', 'r4'], ['h2']]) {
      const cuts = names.map((name) => network.cut(name));
      network.run(seconds(10));
      for (const cut of cuts) cut.mend();
      network.run(seconds(320));
    }
    const first = network
      .stationIncidents()
      .map(({ kind, location }) => `${kind} ${location.downstream}`);
    expect(first.sort()).toEqual(['partition h2', 'partition h2', 'partition r4']);
  });

  test('a source whose host drops off its LAN is one partition', () => {
    const network = settled({ seed, topology: { src: [['a', 'b', 'c']] } });
    network.routes.cut.add(network.plan.links[0].upper);
    network.host('src').kill();
    network.senders[0].stop();
    network.run(seconds(20));
    expect(network.incidents()).toMatchObject([
      { kind: 'partition', location: { upstream: 'src', downstream: ['a', 'b', 'c'] } },
    ]);
  });

  test('a stand-in that is cut off is one partition', () => {
    const network = settled({
      seed,
      topology: { src: ['r1'], r1: ['a', 'b', 'c'] },
      without: ['src', 'r1'],
    });
    const cut = network.cut('a');
    network.run(seconds(12));
    cut.mend();
    network.run(seconds(25));
    expect(network.stationIncidents()).toMatchObject([
      { kind: 'partition', state: 'cleared', location: { downstream: ['a'] } },
    ]);
  });

  test('a fault stays one incident while its reporter dies and comes back', () => {
    const network = settled({ seed });
    const fault = network.inject({ kind: 'loss', percent: 10, at: link('r4') });
    network.run(seconds(4));
    const [{ id }] = network.stationIncidents();
    const loss = () => network.stationIncidents().filter(({ kind }) => kind === 'loss');
    network.host('r2').kill();
    network.run(seconds(12));
    expect(loss()).toMatchObject([
      { id, state: 'open', reportedBy: 'r1', location: { type: 'segment', hops: ['198.18.3.1'] } },
    ]);
    network.startAgent('r2');
    network.run(seconds(15));
    fault.mend();
    network.run(seconds(12));
    expect(loss()).toMatchObject([
      { id, state: 'cleared', reportedBy: 'r2', location: { type: 'link' } },
    ]);
    expect(loss()[0].packets.lost).toBeLessThanOrEqual(fault.count);
  });

  describe('a moved route', () => {
    const moving = (routers, without) => {
      const above = routers === 'fewer' ? { a: ['a2'], a2: ['m'] } : { a: ['m'] };
      const topology = { src: ['r1'], r1: ['a', 'b'], ...above, m: ['h1', 'h2'] };
      const network = settled({ seed, topology, spares: { m: 'b' }, without });
      network.run(seconds(4));
      // A packet that is on the old way at that moment would truly be lost.
      const packets = () => network.host('h1').core.observer.watches()[0].traffic.packets;
      for (const before = packets(); packets() === before;) network.run(1);
      network.reroute('m');
      return network;
    };

    test.each(['as many', 'fewer'])(
      'over %s routers is one route-change, at the agent that moved',
      (routers) => {
        const network = moving(routers, []);
        network.run(seconds(30));
        expect(linesOf(network.stationIncidents())).toEqual([
          'cleared route-change of 0 at router m > h1,h2, affecting h1,h2,m',
        ]);
        expect(parentsIn(network)).toMatchObject({ m: 'b', h1: 'm', h2: 'm' });
      },
    );

    test.each(['as many', 'fewer'])(
      'over %s routers without agents is one route-change, at that router',
      (routers) => {
        const network = moving(routers, ['r1', 'a', 'a2', 'b', 'm']);
        network.run(seconds(75));
        const addresses = network.plan
          .node('m')
          .downlinks.map(({ address }) => address.split('/')[0]);
        expect(network.stationIncidents()).toMatchObject([
          { kind: 'route-change', location: { type: 'router', downstream: ['h1', 'h2'] } },
        ]);
        expect(addresses).toEqual(
          expect.arrayContaining(network.stationIncidents()[0].location.hops),
        );
      },
    );

    test('away from the agent above a router without one leads to the new agent above', () => {
      const network = moving('as many', ['m']);
      network.run(seconds(30));
      expect(kindsOf(network.stationIncidents())).toEqual(['route-change']);
      expect(parentsIn(network)).toMatchObject({ h1: 'b', h2: 'b' });
    });
  });

  test('a sender that changes its TTL has not moved', () => {
    const network = settled({ seed, without: ['r2', 'r4'] });
    network.run(seconds(4));
    network.senders[0].stop();
    network.stream({ ttl: 30 });
    network.run(seconds(30));
    expect(network.incidents()).toEqual([]);
    expect(parentsIn(network)).toMatchObject({ h1: 'r1', h4: 'r1', h2: 'r3' });
  });
});

test('a station that restarts learns the trees again, though heartbeats have become rare', () => {
  const leaves = Array.from({ length: 30 }, (_, index) => `h${index}`);
  const network = settled({
    topology: { src: ['r'], r: leaves },
    streams: [{ packetsPerSecond: 10 }],
  });
  network.directory = new Directory();
  network.run(seconds(15));
  expect(parentsIn(network)).toEqual(network.plan.parents());
});

test.each(['r2', 'r4', 'h4'])(
  'a cut above %s that flows cross both ways is a partition for each, and no agent is down',
  (node) => {
    const network = settled({ streams: [{}, { from: 'h4', group: '239.2.2.2' }] });
    const upper = network.plan.uplinkOf(node).link.upper.node.name;
    const cut = network.cut(node);
    network.run(seconds(20));
    cut.mend();
    network.run(seconds(20));
    const lines = network
      .incidents()
      .map(
        ({ state, kind, location }) =>
          `${state} ${kind} ${location.upstream} > ${location.downstream}`,
      );
    expect(lines.sort()).toEqual(
      [`cleared partition ${upper} > ${node}`, `cleared partition ${node} > ${upper}`].sort(),
    );
  },
);
