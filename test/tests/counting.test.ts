import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Arrivals } from '../../src/probe/tests/arrivals.ts';
import { readTestPacket, writeTestPacket } from '../../src/packet/test-packet.ts';
import { expectExactly, link, seeds } from '../protocol/story.ts';
import { by, GROUP, LIMITS, testable } from './setting.ts';

test('a test packet is read back as it was written, and other bytes never throw', () => {
  const packets = fc.record({
    ssrc: fc.nat(2 ** 32 - 1),
    number: fc.nat(2 ** 40),
    ttl: fc.nat(255),
    sentMs: fc.double({ min: 0, max: 4e12, noNaN: true }),
  });
  fc.assert(
    fc.property(packets, fc.nat(40), fc.nat(255), (packet, at, byte) => {
      const bytes = Buffer.alloc(40);
      writeTestPacket(bytes, packet, Buffer.of(192, 0, 2, 1));
      expect(readTestPacket(bytes)).toEqual({ ...packet });
      expect([...bytes.subarray(12, 16)]).toEqual([192, 0, 2, 1]);
      expect(readTestPacket(bytes.subarray(0, at % 36))).toBeUndefined();
      bytes[at] = byte;
      expect(readTestPacket(bytes)?.sentMs ?? 0).not.toBeNaN();
    }),
    { seed: 1 },
  );
});

test('counts are the same in any order, and duplicates never cancel losses', () => {
  fc.assert(
    fc.property(
      fc.array(fc.nat(70), { maxLength: 120 }),
      fc.nat(5),
      fc.nat(60),
      (numbers, leadIn, upTo) => {
        const arrivals = new Arrivals({ leadIn, packets: 60, window: 8 }, 0);
        for (const number of numbers) arrivals.note({ number, ssrc: 1, ttl: 9, sentMs: 0 }, 7, 1);
        const counted = numbers.filter((number) => number >= leadIn && number < upTo);
        const fates = Array.from({ length: Math.max(upTo - leadIn, 0) }, (_, at) =>
          counted.includes(leadIn + at),
        );
        expect(arrivals.countsOf(upTo)).toEqual({
          received: new Set(counted).size,
          duplicates: counted.length - new Set(counted).size,
          lostFirst: [...fates, true].indexOf(true),
          worstWindow: Math.max(
            0,
            ...fates.map((_, at) => fates.slice(at, at + 8).filter((came) => !came).length),
          ),
        });
      },
    ),
    { seed: 1 },
  );
});

test.each(seeds(2))(
  'a healthy network passes, and the end of the stream is no incident (seed %i)',
  async (seed) => {
    const { network, test: run, pass, incidents } = await testable({ seed });
    const { results } = await run({ rate: 100 });
    expect(results).toHaveLength(8);
    for (const result of results)
      expect(result).toMatchObject({
        state: 'pass',
        sent: 500,
        received: 500,
        lost: 0,
        duplicates: 0,
        note: null,
      });
    expect(by(results)).toMatchObject({ r1: { hops: 0 }, h1: { hops: 2 }, h4: { hops: 3 } });
    await pass(40_000);
    expect(await incidents()).toEqual([]);
    expect(network.trees()).toEqual([]);
    expect(network.directory.warnings(network.nowMs)).toEqual([]);
  },
);

test('one-way delay is within its uncertainty, though the clocks are an hour apart', async () => {
  const { network, test: run } = await testable();
  network.inject({ kind: 'delay', ms: 80, at: link('h1') });
  const { h1, h2 } = by((await run({})).results);
  expect(h1.delay.uncertaintyMs).toBeLessThan(25);
  expect(Math.abs(h1.delay.ms - 80)).toBeLessThan(h1.delay.uncertaintyMs + 1);
  expect(Math.abs(h2.delay.ms)).toBeLessThan(h2.delay.uncertaintyMs + 1);
});

test.each(seeds(2))(
  'loss is counted at each receiver, and the trees locate it (seed %i)',
  async (seed) => {
    const { network, begin, during, pass } = await testable({ seed });
    const { view, ended } = begin({ rate: 100, maxLoss: 0.03, windowMs: 1000 });
    await pass(1500);
    const fault = { kind: 'loss', percent: 5, at: link('r2') };
    const lossy = network.inject(fault);
    const slight = network.inject({ kind: 'loss', packets: 2, at: link('h2') });
    await during(ended);
    const failed = { state: 'fail', lost: lossy.count };
    expect(by(view.results)).toMatchObject({
      r2: failed,
      h4: failed,
      h2: { state: 'pass', lost: 2, worstLoss: 0.02 },
      h3: { lost: 0 },
    });
    await pass(30_000);
    expectExactly(network, [
      { fault, count: lossy.count },
      { fault: { kind: 'loss', at: link('h2') }, count: slight.count },
    ]);
  },
);

test('several senders give each pair its own result', async () => {
  const { network, test: run } = await testable();
  const oneWay = network.inject({
    kind: 'loss',
    percent: 20,
    at: { type: 'interface', node: 'h1' },
  });
  const { results } = await run({ from: ['h1', 'h2'], to: ['h1', 'h2', 'h4'] });
  expect(results.map(({ from, to, lost }) => `${from} ${to} ${lost}`).sort()).toEqual([
    'h1 h2 0',
    'h1 h4 0',
    `h2 h1 ${oneWay.count}`,
    'h2 h4 0',
  ]);
});

test('a lead-in leaves out what is lost while the tree is built, and times the join', async () => {
  const { network, test: run } = await testable({ topology: { src: ['h'] } });
  network.inject({ kind: 'loss', packets: 20, at: link('h') });
  expect((await run({})).results).toMatchObject([
    { lost: 20, note: expect.stringContaining('--lead-in') },
  ]);
  network.inject({ kind: 'loss', packets: 20, at: link('h') });
  const [result] = (await run({ leadInMs: 1000 })).results;
  expect(result).toMatchObject({ state: 'pass', sent: 250, lost: 0, isJoinBound: false });
  expect(result.joinMs).toBeGreaterThan(370);
  expect(result.joinMs).toBeLessThan(401);
});

test.each([
  [undefined, {}, /src will not take part: .*--allow tests/],
  [{ rate: 10 }, {}, /50 packets a second .* --max-test-rate of 10/],
  [{ durationMs: 3000 }, {}, /--max-test-duration of 3.0 s/],
  [
    { groups: [{ address: '239.255.0.0', bits: 16 }] },
    {},
    /outside its --test-group 239.255.0.0\/16/,
  ],
])('an agent with the limits %j refuses, and names the one', async (limits, fields, reason) => {
  const { test: run, testers } = await testable({
    limitsOf: (name) => (name === 'src' ? limits && { ...LIMITS, ...limits } : LIMITS),
  });
  expect(await run(fields)).toMatchObject({
    state: 'failed',
    error: expect.stringMatching(reason),
    results: [],
  });
  expect(testers.wireOf('h1').sockets.size).toBe(0);
});

test('a receiver that refuses ends a test that names it, and is left out of one that does not', async () => {
  const {
    test: run,
    begin,
    pass,
  } = await testable({ limitsOf: (name) => (name === 'h1' ? { ...LIMITS, atOnce: 1 } : LIMITS) });
  begin({ port: 6000, to: ['h1'], durationMs: 60_000 });
  await pass(500);
  expect((await run({ to: ['h1', 'h2'] })).error).toMatch(
    /^h1 will not take part: .*--max-tests of 1/,
  );
  const { results, absent } = await run({});
  expect([results.length, absent.map(({ agent }) => agent)]).toEqual([7, ['h1']]);
});

test('a group with real traffic is refused by the station and by the agents, unless it is forced', async () => {
  const { network, begin, test: run, pass, testers } = await testable();
  network.stream({ group: GROUP });
  await pass(3000);
  expect(() => begin({})).toThrow(/239.9.9.9 carries real traffic .* --force/);
  const order = {
    type: 'test-send',
    id: 'x',
    group: GROUP,
    port: 6000,
    rate: 1,
    packets: 1,
    holdMs: 3000,
    isForced: false,
  };
  expect(testers.ask('h1', order).refusal).toMatch(/real traffic/);
  expect((await run({ force: true })).results.map(({ state }) => state)).toEqual(
    Array(8).fill('pass'),
  );
});

test('agents that the station no longer reaches stop and leave within the hold time', async () => {
  const { network, begin, pass, during, unreachable, testers, incidents } = await testable();
  const sent = network.inject({ kind: 'delay', ms: 0, at: link('r1') });
  const { view, ended } = begin({ durationMs: 600_000, holdMs: 6000 });
  await pass(10_000);
  for (const { name } of network.plan.nodes) unreachable.add(name);
  await pass(6000);
  const count = sent.count;
  expect([count > 500, testers.wireOf('h4').sockets.size]).toEqual([true, 0]);
  await during(ended);
  await pass(20_000);
  expect(sent.count).toBe(count);
  for (const result of view.results)
    expect(result).toMatchObject({
      state: 'unknown',
      lost: 0,
      note: expect.stringMatching(/does not answer/),
    });
  expect(await incidents()).toEqual([]);
});

test('a receiver that restarts, or a sender that stalls, is never taken for loss', async () => {
  const { network, begin, pass, during } = await testable();
  const { view, ended } = begin({ durationMs: 10_000 });
  await pass(5000);
  network.startAgent('h2');
  network.host('src').freeze(1000);
  await during(ended);
  expect(by(view.results)).toMatchObject({
    h2: { state: 'unknown', lost: 0, note: expect.stringMatching(/restarted/) },
    h3: { state: 'pass', sent: 500, received: 500 },
  });
});

test('the shortest hold time does for a healthy test, also beside a silent agent', async () => {
  const { test: run, unreachable } = await testable();
  unreachable.add('h3');
  const { results } = await run({ holdMs: 3000 });
  expect(results.map(({ state }) => state)).toEqual(Array(7).fill('pass'));
});

test("a real stream that takes a test's address over is real, also once it has stopped", async () => {
  const {
    network,
    test: run,
    begin,
    pass,
    incidents,
  } = await testable({ topology: { src: ['h'] } });
  await run({});
  const real = network.stream({ group: GROUP, port: 7682 });
  await pass(5000);
  expect(() => begin({})).toThrow(/real traffic/);
  real.stop();
  await pass(15_000);
  expect((await run({})).error).toMatch(/real traffic/);
  expect(await incidents()).toMatchObject([{ kind: 'source-silent', state: 'open' }]);
});
