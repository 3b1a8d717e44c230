import { expect, test } from 'vitest';
import { link, seconds, seeds, settled, suffer } from './story.ts';

const topology = { src: ['r1'], r1: ['r2', 'd'], r2: ['r3', 'c'], r3: ['r4'], r4: ['a', 'b'] };
/** The links into r3 and r4. */
const TRUE_HOPS = ['198.18.3.1', '198.18.4.1'];

const HARMS = {
  'never come': () => ({ hops: [], isComplete: false }),
  'lose a hop here and there': ({ hops, isComplete }, chance) => ({
    hops: hops.map((hop) => (chance.percent(40) ? null : hop)),
    isComplete,
  }),
  'end too soon': ({ hops }) => ({ hops: hops.slice(0, 1), isComplete: true }),
  'all name one router': ({ hops, isComplete }) => ({
    hops: hops.map(() => '198.18.200.1'),
    isComplete,
  }),
  'skip a router, as a tunnel makes them': ({ hops, isComplete }) => ({
    hops: hops.filter((hop) => hop !== '198.18.4.1'),
    isComplete,
  }),
};

test.each(Object.keys(HARMS).flatMap((harm) => seeds(2).map((seed) => [harm, seed])))(
  'answers that %s never misplace a fault (seed %i)',
  (harm, seed) => {
    const network = settled({ seed, topology, without: ['r1', 'r2', 'r3', 'r4'], streams: [] });
    const trace = network.unicast.trace.bind(network.unicast);
    network.unicast.trace = (host, query) =>
      trace(host, {
        ...query,
        settle: (traced, nowMs) => query.settle(HARMS[harm](traced, network.chance), nowMs),
      });
    network.stream({ packetsPerSecond: 50 });
    network.run(seconds(12));
    const [{ count }] = suffer(network, [{ kind: 'loss', percent: 10, at: link('r4') }]);
    const [incident, ...others] = network.stationIncidents();
    expect(others).toEqual([]);
    expect(incident).toMatchObject({
      location: { type: 'segment', upstream: 'src', downstream: ['a', 'b'] },
      packets: { lost: count },
    });
    // Hops are given from the top down, and a list must reach from above the link to below it.
    const numbers = incident.location.hops.map((hop) => Number(hop.split('.')[2]));
    if (numbers.length > 0) expect([numbers[0] <= 4, numbers.at(-1) >= 4]).toEqual([true, true]);
  },
);

test('--no-trace sends none, and sound answers name just the links that the two share', () => {
  const hopsWith = (traces) => {
    const network = settled({ topology, without: ['r1', 'r2', 'r3', 'r4'], streams: [], traces });
    const trace = network.unicast.trace.bind(network.unicast);
    let sent = 0;
    network.unicast.trace = (...errand) => (sent++, trace(...errand));
    network.stream({ packetsPerSecond: 50 });
    network.run(seconds(8));
    suffer(network, [{ kind: 'loss', percent: 10, at: link('r4') }]);
    return [sent > 0, network.stationIncidents().map(({ location }) => location.hops)];
  };
  expect([hopsWith(true), hopsWith(false)]).toEqual([
    [true, [TRUE_HOPS]],
    [false, [[]]],
  ]);
});
