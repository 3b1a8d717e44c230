import { expect, test } from 'vitest';
import { Turns } from '../../src/hierarchy/turns.ts';
import { expectExactly, groups, link, seconds, settled } from './story.ts';

const FLOWS = Array.from({ length: 40 }, (_, index) => index);

function classes(linkOf = () => 'eth0') {
  const turns = new Turns();
  for (const flow of FLOWS) turns.add(flow, linkOf(flow));
  return turns;
}

function countTurns(turns, rounds) {
  const counts = FLOWS.map(() => 0);
  for (let round = 0; round < rounds; round++)
    for (const flow of turns.next(FLOWS, 4, false, seconds(6 + round))) counts[flow]++;
  return counts;
}

test('the flows of a class get equal turns', () => {
  expect(new Set(countTurns(classes(), 50))).toEqual(new Set([5]));
});

test('a flow that was damaged gets about four turns for one', () => {
  const turns = classes();
  turns.noteDamage(7, 0);
  const counts = countTurns(turns, 50);
  expect(counts[7]).toBeGreaterThanOrEqual(3 * Math.max(...counts.toSpliced(7, 1)));
  expect(Math.min(...counts)).toBeGreaterThanOrEqual(4);
});

test('a small class has a flow in every keep-alive', () => {
  expect(
    countTurns(
      classes((flow) => (flow === 39 ? 'eth1' : 'eth0')),
      20,
    )[39],
  ).toBe(20);
});

test('damage brings the whole class under comparison, until the flows that stay whole are split off', () => {
  const turns = classes();
  const shown = Array.from({ length: 15 }, (_, second) => {
    turns.noteDamage(0, seconds(second));
    turns.noteAlarm(seconds(second));
    return turns.next(FLOWS.slice(1), 4, true, seconds(second)).length;
  });
  expect(shown).toEqual([...Array(10).fill(39), ...Array(5).fill(4)]);
});

test('loss in a few of sixty flows is exact, and the others go back to taking turns', () => {
  const fault = { kind: 'loss', percent: 30, at: link('h') };
  const streams = groups(60).map((group) => ({ group, payload: 'random', packetsPerSecond: 10 }));
  const network = settled({ topology: { src: ['h'] }, streams });
  const injected = network.inject({ ...fault, groups: groups(2) });
  network.run(seconds(20));
  let most = 0;
  network.onRequest = (_, { checkpoints = [] }) => (most = Math.max(most, checkpoints.length));
  network.run(seconds(5));
  injected.mend();
  expect(most).toBeLessThan(16);
  network.run(seconds(12));
  expectExactly(network, [{ fault, count: injected.count }]);
});

test('flows that have ended do not keep a live one from its turn', () => {
  const streams = groups(200).map((group) => ({ group, payload: 'random', packetsPerSecond: 5 }));
  const network = settled({ topology: { src: ['h'] }, streams });
  for (const sender of network.senders.slice(1)) sender.stop();
  network.run(seconds(30));
  const lost = () => network.incidents().find(({ kind }) => kind === 'loss')?.packets.lost;
  for (const count of [1, 2, 3]) {
    network.inject({ kind: 'loss', packets: 1, at: link('h') });
    network.run(seconds(4));
    expect(lost()).toBe(count);
    network.run(seconds(11));
  }
});
