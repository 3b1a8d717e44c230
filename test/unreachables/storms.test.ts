import { expect, test } from 'vitest';
import { words } from '../../sim/frames.ts';
import { decoded } from '../../sim/virtual/streams.ts';
import { Concerns } from '../../src/detect/concerns.ts';
import { Observer } from '../../src/detect/observer.ts';
import { warningSchema } from '../../src/report/warning.ts';
import { WarningBook } from '../../src/report/warnings.ts';
import { analyzed, analyzedAlone, codesOf } from '../made/files.ts';
import { crowd, inOrder, START_MS, unreachable, unreachables } from '../made/unreachables.ts';

const SIX = { router: '2001:2::1', source: '2001:2:0:1::9', destination: '2001:db8::7' };
const scattered = (at) => `198.19.${(at >> 8) & 255}.${at & 255}`;

/** One host, which hears packets on its interfaces. */
function host() {
  const [observer, book] = [new Observer(), new WarningBook('h')];
  return {
    observer,
    hear(packets, link = 'eth0', outgoing = false) {
      for (const { frame, timeMs } of packets)
        observer.tap(link, 0).packet(Object.assign(decoded(frame), { timeMs, outgoing }));
      return this;
    },
    warningsAt(second) {
      book.enter(new Concerns(observer).list(START_MS + 1000 * second), START_MS + 1000 * second);
      return book.current;
    },
  };
}

test('100,000 unreachables from two failing routers give two warnings', async () => {
  const kinds = unreachables(1000, 1, (at) =>
    at % 5 < 3
      ? { ...crowd(at), destination: `198.19.${at % 2}.${at % 250}` }
      : { ...SIX, code: 3, source: `2001:2:0:1::${at % 99}` },
  );
  const packets = Array.from({ length: 100_000 }, (_, at) => ({
    timeMs: START_MS + at,
    frame: kinds[at % 1000].frame,
  }));
  const { warnings, incidents, unreachables: all } = await analyzedAlone(packets);
  expect(incidents).toEqual([]);
  expect(warnings).toMatchObject([
    {
      code: 'unreachable-storm',
      text: 'Router 198.18.2.1 cannot reach 198.19.0.0/24, 198.19.1.0/24. Cut off from there: 198.18.1.0/24. It has sent 60,000 ICMP unreachables.',
      check: expect.stringMatching(/^198.18.2.1 has no route/),
      unreachables: { destinations: [{ messages: 30_000 }, { messages: 30_000 }] },
    },
    {
      code: 'unreachable-storm',
      text: 'Router 2001:2::1 cannot reach 2001:db8::7. Cut off from there: 2001:2::/48. It has sent 40,000 ICMP unreachables.',
      check: expect.stringMatching(/gets no answer/),
    },
  ]);
  expect(all.map(({ reasons }) => reasons)).toEqual([{ network: 60_000 }, { host: 40_000 }]);
});

test.each([
  ['closed ports', 2000, 20, (at) => ({ ...crowd(at), code: 3 })],
  ['closed ports over IPv6', 2000, 20, (at) => ({ ...SIX, source: `2001:2::${at}`, code: 4 })],
  ['path MTU discovery', 2000, 20, (at) => ({ ...crowd(at), code: 4 })],
  ['packet too big', 2000, 20, (at) => ({ ...SIX, source: `2001:2::${at}`, type: 2 })],
  ['a firewall', 2000, 20, (at) => ({ ...crowd(at), code: 13 })],
  ['traces', 2000, 20, (at) => ({ ...crowd(at), port: 33_434 + (at % 90) })],
  ['pings', 2000, 20, (at) => ({ ...crowd(at), protocol: 1, transport: words(0x800, 0, 1, at) })],
  ['a trickle that lasts an hour', 3600, 3600, crowd],
  ['a host that retries five times a second', 1500, 300, () => ({})],
  ['a scan of addresses', 5000, 20, (at) => ({ destination: scattered(at) })],
  ['a scan that tries each ten times', 2540, 20, (at) => ({ destination: scattered(at / 10) })],
  ['a scan of ports', 5000, 20, (at) => ({ port: at })],
  [
    'a scan beside a trickle',
    5000,
    50,
    (at) => (at % 100 ? { destination: scattered(at) } : crowd(at / 100)),
  ],
])('%s: no warning at any time', (_name, count, seconds, fieldsOf) => {
  const agent = host();
  for (const packet of unreachables(count, seconds, fieldsOf))
    if (agent.hear([packet]).warningsAt((packet.timeMs - START_MS) / 1000).length > 0)
      expect.fail(`a warning after ${packet.timeMs - START_MS} ms`);
});

test.each([
  ['a router that sends only two a second', 118, 59, crowd],
  [
    'one host that keeps trying the same few',
    1000,
    10,
    (at) => ({ destination: scattered(at % 20) }),
  ],
])('%s: a warning', (_name, count, seconds, fieldsOf) => {
  const warnings = host()
    .hear(unreachables(count, seconds, fieldsOf))
    .warningsAt(seconds);
  expect(warnings).toMatchObject([{ unreachables: { messages: count } }]);
});

test('a warning stays the same while the storm lasts, and clears 30 s after it', () => {
  const agent = host();
  const [{ since }] = agent.hear(unreachables(200, 10, crowd)).warningsAt(10);
  expect(agent.hear(unreachables(2000, 190, crowd, 10)).warningsAt(229)).toMatchObject([
    { since, unreachables: { messages: 2200 } },
  ]);
  expect(agent.warningsAt(230)).toEqual([]);
});

test('it clears also when a trickle goes on', () => {
  const agent = host().hear(unreachables(200, 10, crowd));
  expect(agent.hear(unreachables(50, 100, crowd, 10)).warningsAt(110)).toHaveLength(1);
  expect(agent.hear(unreachables(10, 20, crowd, 110)).warningsAt(130)).toEqual([]);
});

test('a storm that passes several taps of an agent is one, and is counted once', () => {
  const storm = unreachables(600, 10, crowd);
  const agent = host().hear(storm, 'eth1').hear(storm.slice(200), 'eth0', true);
  expect(agent.hear(storm, 'eth1', true).warningsAt(10)).toMatchObject([
    { interface: 'eth1', unreachables: { messages: 600, sources: [{ messages: 600 }] } },
  ]);
});

test('what leaves by different interfaces for different subnets is added up', () => {
  const other = (at) => ({ ...crowd(at), source: `198.18.7.${at % 9}` });
  const agent = host().hear(unreachables(600, 10, crowd), 'eth0', true);
  expect(agent.hear(unreachables(300, 10, other), 'eth1', true).warningsAt(10)).toMatchObject([
    { text: expect.stringMatching(/198.18.1.0\/24, 198.18.7.0\/24. It has sent 900 /) },
  ]);
});

test('a storm in several captures is one warning', async () => {
  const storm = unreachables(600, 10, crowd);
  const analysis = await analyzed({ near: storm, far: storm.slice(100) });
  expect(analysis.warnings).toMatchObject([
    { agent: 'near', unreachables: { messages: 600, heardBy: ['near', 'far'] } },
  ]);
});

test('a storm that is over before the capture is still told of', async () => {
  const packets = inOrder(unreachables(600, 10, crowd), unreachables(200, 10, crowd, 300));
  const analysis = await analyzedAlone(packets);
  expect(codesOf(analysis)).toEqual(['unreachable-storm']);
  expect(analysis.warnings[0].unreachables.messages).toBe(600);
  expect(analysis.unreachables[0].messages).toBe(800);
});

test('a flood from forged senders is no storm, fills no memory, and hides no real one', () => {
  const agent = host();
  const [forged, real] = [unreachable(), unreachables(50, 1, crowd)];
  const flood = decoded(forged);
  const tapped = agent.observer.tap('eth0', 0);
  const reals = real.map(({ frame }) => Object.assign(decoded(frame), { timeMs: START_MS }));
  flood.timeMs = START_MS;
  for (let at = 0; at < 200_000; at++) {
    flood.addresses[0] = Math.imul(at, 0x9e3779b1);
    tapped.packet(flood);
    if (at >= 100_000 && at % 100 === 0) tapped.packet(reals[(at / 100) % 50]);
  }
  expect(tapped.storms.episodes.members.size).toBeLessThanOrEqual(64);
  const [warning, ...others] = agent.warningsAt(1);
  expect([warning.unreachables.router, others]).toEqual(['198.18.2.1', []]);
  expect(warning.unreachables.messages).toBeGreaterThan(980);
});

test('of very many prefixes and storms the busiest are told of, in warnings that a station takes', () => {
  const long = (a, b) => `2001:${0x2000 + a}:${0x2000 + b}:ffff:ffff:ffff:ffff:ffff`;
  const wide = unreachables(3000, 10, (at) => ({
    router: long(0, 0),
    source: long(1, at % 1000),
    destination: long(2, at > 1000 && at % 2 ? 1001 : at % 1000),
  }));
  const many = unreachables(30 * 150, 10, (at) => ({
    ...crowd((at / 30) | 0),
    router: scattered(at % 30),
  }));
  const warnings = host().hear(inOrder(wide, many)).warningsAt(10);
  expect(warnings.map((warning) => warningSchema.parse(warning))).toEqual(warnings);
  expect(warnings).toHaveLength(16);
  expect(warnings[0].text).toContain('+252 or more');
  const { messages, destinations } = warnings[0].unreachables;
  expect([messages, destinations.length, destinations[0].only]).toEqual([3000, 256, long(2, 1001)]);
});
