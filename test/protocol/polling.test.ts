import { expect, test } from 'vitest';
import { pollToEnd, studyPolling } from '../../sim/study/polling.ts';
import { pollerOn, signerOf, STATION_SIGNER } from '../../sim/virtual/polling.ts';
import { noticeOf } from '../../src/hierarchy/poll-notice.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { link, seconds, seeds, settled } from './story.ts';

const QUESTION = { loss: 0.05, windowMs: 2000 };
const SLOW = { packetsPerSecond: 25 };

const network = (options = {}) => settled({ streams: [SLOW], ...options });
const lose = (net, node, percent = 50) => net.inject({ kind: 'loss', percent, at: link(node) });
const wish = (question = {}, rest = {}) => ({
  question: { ...QUESTION, ...question },
  perRound: 50,
  ...rest,
});
const poll = (net, ...wished) => pollToEnd(net, pollerOn(net), wish(...wished));
const overIn = ({ over }) => over.map(({ agent }) => agent).sort();
const unknownIn = ({ unknown }) =>
  Object.fromEntries(unknown.map(({ agent, reasons }) => [agent, reasons.join()]));

function answersAt(net) {
  const senders = [];
  net.station.onReceive = (from, { type }) => type === 'poll-answer' && senders.push(from);
  return senders;
}

/** Changes what an agent's core is asked, and what it answers. */
function intercept(net, name, answer) {
  const { core } = net.host(name);
  const own = core.answer.bind(core);
  core.answer = (from, request, nowMs) => answer(request, (asked) => own(from, asked, nowMs));
}

test('only the agents over the limit answer, each once, and the station asks the root alone', () => {
  const net = network();
  lose(net, 'r2');
  const answers = answersAt(net);
  const asked = new Set();
  for (const { name } of net.plan.nodes)
    intercept(net, name, (request, own) => {
      if (request.type === 'poll') asked.add(name);
      return own(request);
    });
  const view = poll(net);
  expect(overIn(view)).toEqual(['h1', 'h4', 'r2', 'r4']);
  expect(answers.sort()).toEqual(overIn(view));
  expect([...asked]).toEqual(['src']);
  expect(view).toMatchObject({ agents: 9, within: 5, unknown: [], pending: 0 });

  net.run(seconds(23));
  const riders = [];
  net.onRequest = (_, request) => request.type === 'keep-alive' && riders.push(request.polls);
  net.run(seconds(1));
  expect(new Set(riders)).toEqual(new Set([undefined]));
});

test.runIf(IS_THOROUGH)(
  'the count is exact, and loss before the window, or within the limit, is no excess',
  () => {
    const net = network({ streams: [{ packetsPerSecond: 50 }, { ...SLOW, group: '239.1.1.2' }] });
    net.senders[1].stop();
    net.inject({ kind: 'loss', packets: 40, at: link('h1') });
    net.run(seconds(2));
    const poller = pollerOn(net);
    const asked = wish({ windowMs: 6000, group: '239.1.1.1' });
    poller.begin(asked);
    net.run(seconds(4));
    net.inject({ kind: 'loss', packets: 20, at: link('h2') });
    net.inject({ kind: 'loss', packets: 10, at: link('h3') });
    const view = pollToEnd(net, poller, asked);
    expect(view).toMatchObject({ over: [{ agent: 'h2', lost: 20, flows: 1 }], within: 8 });
    expect(Math.abs(view.over[0].expected - 300)).toBeLessThan(10);
    expect(() => poller.begin(wish({ group: '239.9.9.9' }))).toThrow(/no agent sees/);
  },
);

test('what cannot be measured is never counted as within the limit', () => {
  const net = network({ streams: [SLOW, { ...SLOW, group: '239.1.1.2', payload: 'random' }] });
  const poller = pollerOn(net);
  const all = pollToEnd(net, poller, wish());
  expect(all.within).toBe(0);
  expect(all.unknown).toEqual(
    Array(9).fill({ agent: expect.any(String), reasons: ['unnumbered'], partly: true }),
  );

  net.inject({ kind: 'outage', at: link('h1') });
  const asked = wish({ windowMs: 6000, group: '239.1.1.1' });
  poller.begin(asked);
  net.host('h4').kill();
  net.run(seconds(4));
  net.host('h2').blind(500);
  const view = pollToEnd(net, poller, asked);
  expect(unknownIn(view)).toEqual({ h1: 'silent', h2: 'blind', h4: 'down' });
  expect(view).toMatchObject({ over: [], within: 6 });
});

test('an older agent is named, and the station itself asks those below it', () => {
  const net = network();
  const { directory } = net;
  const pollees = directory.pollees.bind(directory);
  directory.pollees = (nowMs) =>
    pollees(nowMs).map((each) => ({ ...each, takesPolls: each.name !== 'r2' }));
  net.host('r2').core.polls.take = () => undefined;
  lose(net, 'r2');
  const view = poll(net);
  expect(overIn(view)).toEqual(['h1', 'h4', 'r4']);
  expect(unknownIn(view)).toEqual({ r2: 'older-agent' });
});

test('agents that the question does not reach are asked directly, or else named', () => {
  const net = network();
  lose(net, 'h4');
  intercept(net, 'r2', (request, own) => ({ ...own(request), polls: undefined }));
  intercept(net, 'h1', (request, own) => (request.type === 'poll' ? undefined : own(request)));
  const view = poll(net);
  expect(overIn(view)).toEqual(['h4']);
  expect(unknownIn(view)).toEqual({ h1: 'unanswered' });
});

test.each(seeds(1))('the list is whole when a tenth of all messages are lost (seed %i)', (seed) => {
  const net = network({ seed });
  lose(net, 'r2');
  lose(net, 'h3');
  net.controlLossPercent = 10;
  const view = poll(net, {}, { perRound: 2 });
  expect(overIn(view)).toEqual(['h1', 'h3', 'h4', 'r2', 'r4']);
  expect(view).toMatchObject({ within: 4, unknown: [] });
});

test.runIf(IS_THOROUGH)('trees that run against each other are polled as one', () => {
  const net = network({ streams: [SLOW, { ...SLOW, from: 'h4', group: '239.1.1.2' }] });
  lose(net, 'h3');
  const view = poll(net);
  expect(view).toMatchObject({ over: [{ agent: 'h3', flows: 2 }], within: 8 });
  expect(view.messages.replies).toBeLessThan(9);
});

test('a parent can neither make a round up, nor change one, nor play an old poll again', () => {
  const net = network();
  lose(net, 'r2');
  const poller = pollerOn(net);
  const [{ id }] = [pollToEnd(net, poller, wish()), pollToEnd(net, poller, wish())];
  const round = { poll: id + 1e6, question: QUESTION, number: 1, cut: 1 };
  const old = noticeOf({ ...round, poll: id }, STATION_SIGNER);
  let polls = [
    old,
    { ...old, text: JSON.stringify(round) },
    noticeOf(round, signerOf(2)),
    { ...noticeOf(round, signerOf(2)), key: STATION_SIGNER.key },
  ];
  intercept(net, 'r1', (request, own) => ({ ...own(request), polls }));
  const answers = answersAt(net);
  net.run(seconds(6));
  expect(answers).toEqual([]);

  polls = [noticeOf(round, STATION_SIGNER), noticeOf(round, STATION_SIGNER)];
  net.run(seconds(8));
  expect(answers.sort()).toEqual(['h1', 'h4', 'r2', 'r4']);
});

test.runIf(IS_THOROUGH)(
  'a thousand agents give 40 to 60 answers a round, from a guess that is twice too high or too low',
  { timeout: 600_000 },
  () => {
    const setup = { shape: 'tree', agents: 1000, coveragePercent: 100, seed: 1 };
    const { runs } = studyPolling({ ...setup, lossyPercent: 50, controlLossPercent: 0 });
    expect(runs.map(({ guess }) => guess)).toEqual([1000, 250]);
    for (const run of runs) {
      expect(run).toMatchObject({ found: 500, missed: 0, wrong: 0, unknown: 0 });
      expect(Math.abs(run.meanAfterFirst - 50)).toBeLessThanOrEqual(10);
      expect(run.messages).toBeLessThan(550);
    }
  },
);
