import { expect, test } from 'vitest';
import { STATION_SIGNER } from '../../sim/virtual/polling.ts';
import { Chance } from '../../sim/virtual/chance.ts';
import { Timeline } from '../../sim/virtual/timeline.ts';
import { markOf, ticketOf } from '../../src/hierarchy/poll-marks.ts';
import { roundIn } from '../../src/hierarchy/poll-notice.ts';
import { Directory } from '../../src/station/directory.ts';
import { Poller } from '../../src/station/polling/poller.ts';
import { Rounds } from '../../src/station/polling/rounds.ts';
import { expectRefusal, hpmm } from '../cli/hpmm.ts';
import { station, statusOf, TEN } from './setting.ts';

/** The answers in each round, if so many of 1,000 agents lose more. */
function roundsOf(lossy, guess, chance, siftedMs = 22_000) {
  const rounds = new Rounds({ perRound: 50, guess, spreadMs: 8500, windowMs: 5000 });
  const lots = Array.from({ length: lossy }, () => chance.between(0, 1)).sort((a, b) => b - a);
  for (let nowMs = 0; rounds.endMs === Infinity; nowMs += 500) {
    const areSifted = nowMs >= siftedMs;
    const countFrom = (cut) => lots.length + (areSifted ? 0 : (1000 - lossy) * (1 - cut));
    const { number, cut } = rounds.next({ areSifted, countFrom }, nowMs) ?? {};
    for (; lots.at(-1) < cut; lots.pop()) rounds.count(number);
  }
  expect(rounds.view().at(-1).probability).toBe(1);
  expect(lots).toEqual([]);
  return rounds.view().map(({ answers }) => answers);
}

test.each([
  [1000, 22_000, 198],
  [250, 22_000, 198],
  [1000, Infinity, 190],
  [250, Infinity, 190],
])(
  'from a guess of %i, with marks after %d ms, 500 agents answer 40 to 60 a round',
  (guess, siftedMs, least) => {
    const chance = new Chance(1);
    const means = Array.from({ length: 200 }, () => {
      const later = roundsOf(500, guess, chance, siftedMs).slice(1);
      return later.reduce((a, b) => a + b) / later.length;
    });
    expect(means.filter((mean) => mean >= 40 && mean <= 60).length).toBeGreaterThanOrEqual(least);
  },
);

test('a first round that is held up does not have all answer in the second', () => {
  const rounds = new Rounds({ perRound: 50, guess: 1000, spreadMs: 8500, windowMs: 5000 });
  const unheard = { areSifted: false, countFrom: (cut) => 1000 * (1 - cut) };
  rounds.next(unheard, 0);
  expect(rounds.next(unheard, 13_500).cut).toBeLessThan(0.25);
});

test('agents that are in no tree are asked twice each, at the pace of the rounds', () => {
  const [timeline, directory] = [new Timeline(TEN), new Directory()];
  for (let host = 0; host < 200; host++)
    directory.register(statusOf(`h${host}`, [{}], { takesPolls: true }), '::1', TEN);
  directory.isUp = () => true;
  const clock = { now: () => timeline.nowMs };
  const [askedMs, measuring] = [[], new Set()];
  const poller = new Poller({
    directory,
    signer: STATION_SIGNER,
    clock,
    wallClock: clock,
    after: (ms, act) => timeline.after(ms, act),
    carry: ({ agent, request, settle }) => {
      askedMs.push(clock.now());
      const mark = markOf(ticketOf(agent, roundIn(request.notice).poll), new Set(['within']));
      const [leftMs, marks] = measuring.has(agent) ? [0, [mark]] : [5000, []];
      measuring.add(agent);
      settle({ leftMs, marks, marksHeld: marks.length }, clock.now());
    },
  });
  const wish = { question: { loss: 0.05, windowMs: 5000 }, perRound: 50 };
  const { id } = poller.begin(wish);
  expect(poller.begin(wish).id).toBe(id);
  expect(() => poller.begin({ ...wish, question: { loss: 0, windowMs: 5000 } })).toThrow(
    /more than 5% of a flow in 5.0 s is running/,
  );
  timeline.run(60_000);
  expect(poller.viewOf(id)).toMatchObject({ state: 'done', within: 200 });
  expect(askedMs).toHaveLength(400);
  for (const [at, ms] of askedMs.slice(75).entries())
    expect(ms - askedMs[at]).toBeGreaterThanOrEqual(2000);
});

test('a bad question is refused with its fix', async () => {
  const { api, get } = await station();
  const put = async (payload) =>
    (await api.inject({ method: 'PUT', url: '/api/v1/poll', payload })).json().error;
  expect(await put({ loss: 5 })).toMatch(/loss.*0\.05 for 5%/);
  expect(await put({ loss: 0.05, port: 5004 })).toMatch(/group/);
  expect(await put({ loss: 0.05 })).toMatch(/no agent has registered/);
  expect(await get('poll')).toEqual({ poll: null });
  expectRefusal(hpmm(['poll', '--loss', '120%']), 2, /--loss.*below 100/);
});
