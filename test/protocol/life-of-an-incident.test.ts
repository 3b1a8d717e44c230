import { expect, test } from 'vitest';
import { expectExactly, link, seconds, settled, suffer } from './story.ts';

const LOSS = { kind: 'loss', percent: 10, at: link('r2') };

test('it opens within a second, and clears five seconds after the last damage', () => {
  const network = settled();
  const startMs = network.nowMs;
  const fault = network.inject({ kind: 'loss', packets: 1, at: link('r2') });
  network.run(seconds(1));
  expect(fault.count).toBe(1);
  expect(network.incidents()).toMatchObject([{ state: 'open', end: null, reportedBy: 'r1' }]);
  network.run(seconds(3.8));
  expect(network.incidents()).toMatchObject([{ state: 'open' }]);
  network.run(seconds(0.5));
  const [{ state, start, end }] = network.incidents();
  expect(state).toBe('cleared');
  for (const time of [start, end]) expect(Math.abs(Date.parse(time) - startMs)).toBeLessThan(50);
});

test('damage that returns within five minutes reopens it', () => {
  const network = settled({ streams: [{ packetsPerSecond: 20 }] });
  const [first] = suffer(network, [LOSS]);
  network.run(seconds(240));
  const [second] = suffer(network, [LOSS]);
  expectExactly(network, [{ fault: LOSS, count: first.count + second.count }]);
});

test('damage that returns later is a new incident', () => {
  const network = settled({ streams: [{ packetsPerSecond: 20 }] });
  const first = suffer(network, [LOSS]);
  network.run(seconds(300));
  expectExactly(network, [...first, ...suffer(network, [LOSS])]);
});

test('a lasting fault costs a trickle of reports', () => {
  const network = settled();
  network.inject(LOSS);
  network.run(seconds(120));
  expect(network.host('r1').journal.length).toBeLessThan(20);
});

test('a reporter that restarts during a fault goes on with the same incident', () => {
  const network = settled();
  const fault = network.inject(LOSS);
  network.run(seconds(5));
  const [{ id, start }] = network.incidents();
  network.host('r1').kill();
  network.startAgent('r1');
  network.run(seconds(20));
  fault.mend();
  network.run(seconds(10));
  expect(network.incidents()).toMatchObject([{ id, start, state: 'cleared' }]);
  expect(network.incidents()[0].packets.lost).toBeLessThanOrEqual(fault.count);
});

test('source-silent clears when the source returns', () => {
  const network = settled();
  network.senders[0].stop();
  network.run(seconds(20));
  network.stream();
  network.run(seconds(10));
  const [{ start, end }] = network.incidents();
  expect(network.incidents()).toMatchObject([{ kind: 'source-silent', state: 'cleared' }]);
  expect(Date.parse(end) - Date.parse(start)).toBeCloseTo(seconds(20), -3);
});
