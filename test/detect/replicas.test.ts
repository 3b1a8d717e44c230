/** What an agent knows through worker threads is what it would know by itself. */
import { expect, test } from 'vitest';
import { decoded } from '../../sim/virtual/streams.ts';
import { Correspondent } from '../../src/detect/correspondent.ts';
import { Observer } from '../../src/detect/observer.ts';
import { Replicas } from '../../src/detect/replicas.ts';
import { announcement } from '../made/control.ts';
import {
  at,
  FLOW,
  later,
  merged,
  mpegts,
  random,
  rtp,
  some,
  START_MS,
  stream,
  swapped,
  without,
} from '../made/traffic.ts';

const legs = stream({ seconds: 6, rate: 400, payload: rtp({ ssrc: 9 }), group: '239.1.1.4' });
const PACKETS = merged(
  swapped(without(stream({ seconds: 6, rate: 1000 }), some(30, 200, 5000)), [100]),
  stream({ seconds: 6, payload: random(), group: '239.1.1.2' }),
  without(stream({ seconds: 6, payload: mpegts(), group: '239.1.1.3' }), [300]),
  without(legs, [900, 1000]),
  later(
    without(
      stream({ seconds: 6, rate: 400, payload: rtp({ ssrc: 9 }), group: '239.1.1.5' }),
      [1000],
    ),
    2,
  ),
  [at(1, announcement('News', FLOW))],
);

/** Plays the packets a tenth of a second at a time. */
function play(deliver, poll, blindAtMs) {
  const waiting = [...PACKETS];
  poll(START_MS, false);
  for (let nowMs = START_MS + 100; nowMs <= START_MS + 7000; nowMs += 100) {
    while (waiting[0]?.timeMs < nowMs) {
      const { frame, timeMs } = waiting.shift();
      deliver(Object.assign(decoded(frame), { timeMs }));
    }
    poll(nowMs, nowMs === blindAtMs);
  }
}

function alone(blindAtMs) {
  const observer = new Observer();
  const tapped = observer.tap('eth0', START_MS);
  const poll = (nowMs, isBlind) => {
    if (isBlind) tapped.blindUntil(nowMs);
    tapped.caughtUp(nowMs);
    observer.review();
  };
  play((datagram) => tapped.packet(datagram), poll, blindAtMs);
  return observer;
}

function shared(blindAtMs) {
  const observer = new Observer();
  const tapped = observer.tap('eth0', START_MS);
  const threads = [0, 1].map(() => ({
    correspondent: new Correspondent('eth0', {}, START_MS),
    replicas: new Replicas(tapped, observer),
  }));
  const poll = (nowMs, isBlind) => {
    const bulletins = threads.map(({ correspondent, replicas }) => {
      correspondent.tapped.caughtUp(nowMs);
      return structuredClone(correspondent.answer(structuredClone(replicas.query())));
    });
    // It strikes while the bulletins are on their way.
    if (isBlind) tapped.blindUntil(nowMs + 100);
    threads.forEach(({ replicas }, index) => replicas.take(bulletins[index], nowMs));
    tapped.caughtUp(Math.min(...threads.map(({ replicas }) => replicas.horizonMs)));
    observer.review();
  };
  const deliver = (datagram) =>
    threads[datagram.addresses[4] & 1].correspondent.tapped.packet(datagram);
  play(deliver, poll, blindAtMs && blindAtMs - 100);
  return observer;
}

function knowledgeOf(observer) {
  const flows = observer.watches().map((watch) => [
    watch.key,
    {
      excerpt: { ...watch.excerpt(0), epoch: 0 },
      sequence: watch.sequence(),
      protocol: watch.protocol,
      packets: watch.traffic.packets,
      isStreaming: watch.isStreaming,
      lastErrorMs: watch.payload.tracker?.lastErrorMs,
      lostOnBoth: observer.pairs.figuresOf(watch)?.lostOnBoth,
      name: observer.sessions.nameOf(watch.flow),
    },
  ]);
  return Object.fromEntries(flows);
}

test('ledgers, sequence counts, pairs and names are the same', () => {
  const known = knowledgeOf(shared());
  expect(known).toEqual(knowledgeOf(alone()));
  expect(known['198.18.1.1>239.1.1.1#5004']).toMatchObject({
    name: 'News',
    sequence: { lost: 30, reordered: 1 },
  });
  expect(known['198.18.1.1>239.1.1.5#5004'].lostOnBoth).toBe(1);
});

test("the agent's own blind spell starts the threads' ledgers afresh too", () => {
  const ledgersOf = (observer) =>
    Object.fromEntries(
      Object.entries(knowledgeOf(observer)).map(([key, { excerpt }]) => [key, excerpt]),
    );
  expect(ledgersOf(shared(START_MS + 3000))).toEqual(ledgersOf(alone(START_MS + 3000)));
});
