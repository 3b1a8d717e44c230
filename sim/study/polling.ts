/** Polls a generated network of real cores, in which a known set of agents loses packets. */
import { PER_ROUND, WINDOW_MS } from '../../src/hierarchy/poll-limits.ts';
import type { Wish } from '../../src/station/polling/poll.ts';
import type { Poller } from '../../src/station/polling/poller.ts';
import type { PollView } from '../../src/station/polling/view.ts';
import { Chance } from '../virtual/chance.ts';
import type { VirtualNetwork } from '../virtual/network.ts';
import { pollerOn } from '../virtual/polling.ts';
import { subtreeOf } from '../topology.ts';
import { generate } from './shapes.ts';
import { settled, type Setup } from './study.ts';

/** So far apart that chance leaves no lossy agent within the limit. */
const LOSS = { asked: 0.05, injectedPercent: 50 };
/** For the faults to be reported, so that their first reports aren't put down to a poll. */
const ONSET_MS = 3000;
const LOOK_MS = 500;
/** The first guess, as a multiple of the truth. */
const GUESSES = [2, 0.5];

export interface PollingSetup extends Setup {
  /** The share of agents that are to lose packets. */
  lossyPercent: number;
  /** The share of all control messages that never arrive. */
  controlLossPercent: number;
}

export interface PollingRun {
  guess: number;
  /** In each round. */
  answers: number[];
  meanAfterFirst: number | null;
  /** The most that reached the station in any second. */
  peakPerSecond: number;
  /** The answers, and the replies to the station's own requests. */
  messages: number;
  seconds: number;
  /** Against the injected faults. */
  found: number;
  missed: number;
  wrong: number;
  unknown: number;
}

export interface PollingStudy extends PollingSetup {
  perRound: number;
  lossy: number;
  runs: PollingRun[];
}

export function studyPolling(setup: PollingSetup): PollingStudy {
  const chance = new Chance(~setup.seed);
  const generated = generate(setup.shape, setup.agents, setup.coveragePercent, chance);
  const network = settled(generated, setup.seed);
  network.unicast.encodes = false;
  const wanted = Math.round((setup.agents * setup.lossyPercent) / 100);
  const lossy = damage(network, wanted, chance);
  network.run(ONSET_MS);
  network.controlLossPercent = setup.controlLossPercent;

  const poller = pollerOn(network);
  const question = { loss: LOSS.asked, windowMs: WINDOW_MS.usual };
  const perRound = PER_ROUND.usual;
  const guesses =
    lossy.size > 0 ? GUESSES.map((factor) => Math.ceil(factor * lossy.size)) : [setup.agents];
  const runs = guesses.map((guess) => {
    const arrivalsMs: number[] = [];
    network.station.onReceive = (_, { type }) =>
      type === 'poll-answer' && arrivalsMs.push(network.nowMs);
    const view = pollToEnd(network, poller, { question, perRound, guess });
    return { guess, ...figuresOf(view, lossy, arrivalsMs) };
  });
  return { ...setup, perRound, lossy: lossy.size, runs };
}

export function pollToEnd(network: VirtualNetwork, poller: Poller, wish: Wish): PollView {
  let view = poller.begin(wish);
  while (view.state !== 'done') {
    network.run(LOOK_MS);
    view = poller.viewOf(view.id) ?? view;
  }
  return view;
}

/** Breaks links at random, the largest subtrees that fit first, until so many agents lie below them. */
function damage(network: VirtualNetwork, wanted: number, chance: Chance): Set<string> {
  const lossy = new Set<string>();
  const candidates = chance
    .shuffled(network.plan.nodes.filter(({ uplink }) => uplink))
    .map((node) => ({
      node: node.name,
      below: subtreeOf(node).flatMap(({ name }) => (network.host(name).core ? [name] : [])),
    }))
    .sort((a, b) => b.below.length - a.below.length);
  for (const { node, below } of candidates) {
    const fits = below.length > 0 && lossy.size + below.length <= wanted;
    if (!fits || below.some((name) => lossy.has(name))) continue;
    network.inject({ kind: 'loss', percent: LOSS.injectedPercent, at: { type: 'link', node } });
    for (const name of below) lossy.add(name);
  }
  return lossy;
}

function figuresOf(
  { rounds, messages, start, end, over, unknown }: PollView,
  lossy: ReadonlySet<string>,
  arrivalsMs: readonly number[],
): Omit<PollingRun, 'guess'> {
  const answers = rounds.map((round) => round.answers);
  const later = answers.slice(1);
  const found = over.filter(({ agent }) => lossy.has(agent)).length;
  let [peakPerSecond, first] = [0, 0];
  for (const [last, ms] of arrivalsMs.entries()) {
    while (ms - (arrivalsMs[first] ?? ms) >= 1000) first++;
    peakPerSecond = Math.max(peakPerSecond, last - first + 1);
  }
  return {
    answers,
    meanAfterFirst: later.length > 0 ? later.reduce((a, b) => a + b) / later.length : null,
    peakPerSecond,
    messages: arrivalsMs.length + messages.replies,
    seconds: (Date.parse(end ?? start) - Date.parse(start)) / 1000,
    found,
    missed: lossy.size - found,
    wrong: over.length - found,
    unknown: unknown.length,
  };
}
