import { describe, expect, test, vi } from 'vitest';
import { greText } from '../../src/cli/gre-table.ts';
import { network, ROUTER, WISH } from './network.ts';

const unknown = (reason) => ({ loss: null, interval: null, unknown: reason });
const between = (fromMs, toMs) => (nowMs) => nowMs >= fromMs && nowMs < toMs;
const FEW = { count: 200 };

describe.each(['individual', 'reflected'])('%s', (method) => {
  test('no probe is lost to a slow join, or counted twice, and the group is left', async () => {
    const { probe, members, wires } = network({ copies: 2 });
    const { result } = await probe({ method, ...FEW });
    expect(result).toMatchObject({ sent: 200, returned: 200, witnessed: 200, notes: [] });
    expect(result.toRouter).toEqual({ loss: 0, interval: [0, 0.018845], unknown: null });
    expect([...members, ...wires]).toEqual([]);
  });

  test("each way gets its own loss, and the witness's path adds to neither", async () => {
    const { probe, tolls } = network({ loses: { out: 10, back: 3, toWitness: 5, fromWitness: 5 } });
    const { result } = await probe({ method, rate: 500 });
    const errorOf = ({ loss }, { dropped, offered }) => Math.abs(loss - dropped / offered);
    expect(errorOf(result.toRouter, tolls.out)).toBeLessThan(0.01);
    expect(errorOf(result.fromRouter, tolls.back)).toBeLessThan(0.01);
  });

  test('with a witness that hears nothing, only the round trip is known', async () => {
    const { result } = await network({ loses: { back: 5, toWitness: 100 } }).probe({
      method,
      ...FEW,
    });
    expect(result.toRouter).toEqual(unknown('witness-dark'));
    expect(result.roundTrip.loss).toBeGreaterThan(0);
    expect(result.notes).toEqual([expect.stringContaining('b has heard no probe')]);
  });

  test('a short burst on the way back is not blamed on the way out', async () => {
    const { probe } = network({ loses: { back: (nowMs) => nowMs > 3000 && nowMs % 1700 < 100 } });
    const { result } = await probe({ method, count: 800 });
    expect(result.toRouter.loss).toBe(0);
    expect(result.fromRouter.loss).toBeGreaterThan(0.04);
  });
});

test('an outage of the way back is measured by the individual method', async () => {
  const { probe } = network({ loses: { back: between(3000, 5000) } });
  const { result } = await probe({ count: 500 });
  expect(result).toMatchObject({ toRouter: { loss: 0 }, fromRouter: { loss: 0.4 } });
});

test('the reflected method, which would blame it on the way out, gives no figure', async () => {
  const { probe } = network({ loses: { back: between(3000, 5000) } });
  const { result } = await probe({ method: 'reflected', count: 500 });
  expect(result).toMatchObject({ toRouter: unknown('bursty'), roundTrip: { loss: 0.4 } });
});

test('nor does it when the way back fails for good', async () => {
  const { probe } = network({ loses: { back: between(3000, Infinity) } });
  const { result } = await probe({ method: 'reflected', count: 500 });
  expect(result.toRouter).toEqual(unknown('bursty'));
});

test('it does measure an outage of the way out', async () => {
  const { probe } = network({ loses: { out: between(3000, 5000) } });
  const { result } = await probe({ method: 'reflected', count: 500 });
  expect(result).toMatchObject({ toRouter: { loss: 0.4 }, fromRouter: { loss: 0 } });
});

test('without a witness the ways are not told apart', async () => {
  const view = await network({ loses: { out: 5 } }).probe({ witness: null, ...FEW });
  expect(view.result).toMatchObject({ fromRouter: unknown('no-witness'), witnessed: null });
  expect(greText(view, view.result)).toMatch(
    /a → 192.0.2.1 +unknown\n.*\nround trip +[\d.]+% +[\d.]+% to [^]*give one as --witness/,
  );
});

test('an address that sends nothing back gets only the warm-up', async () => {
  const { probe, tolls } = network({ loses: { back: 100 } });
  const view = await probe({ rate: 1000 });
  expect(view.result).toMatchObject({ sent: 0, toRouter: unknown('dark') });
  expect(tolls.out.offered).toBeLessThan(110);
  expect(greText(view, view.result)).toMatch(
    /since b hears them[^]*back +198.51.100.1 +7679002 +198.19.255.5\/30/,
  );
});

test("what the agent's own socket drops is not called loss", async () => {
  const { result } = await network({ overrun: 3 }).probe(FEW);
  expect(result).toMatchObject({ fromRouter: unknown('overrun'), roundTrip: unknown('overrun') });
});

test('too few probes give no figure for either way', async () => {
  const { result } = await network({ loses: { out: 30 } }).probe({ count: 20 });
  expect(result.toRouter).toEqual(unknown('too-few-packets'));
});

test('without the station, agents stop and leave at the hold time', async () => {
  const { begin, unreachable, members, wires, tolls } = network();
  const view = await begin({ rate: 10 });
  await vi.advanceTimersByTimeAsync(20_000);
  unreachable.add('a').add('b');
  expect([view.state, members.size]).toEqual(['counting', 2]);
  await vi.advanceTimersByTimeAsync(15_010);
  expect([...members, ...wires]).toEqual([]);
  expect(tolls.out.offered).toBeLessThanOrEqual(351);
  expect(view).toMatchObject({
    state: 'failed',
    result: null,
    failure: 'a no longer answers; see hpmm agents',
  });
});

test('a probing that is stopped ends at once, and has no result', async () => {
  const { runs, begin, members, wires } = network();
  const view = await begin();
  await vi.advanceTimersByTimeAsync(3000);
  await runs.find(view.id).stop();
  expect([...members, ...wires]).toEqual([]);
  await vi.advanceTimersByTimeAsync(3000);
  expect(view).toMatchObject({ state: 'stopped', result: null });
});

test.for([
  [{ a: null }, {}, /a refuses: .*--allow tests/],
  [{ b: null }, {}, /b refuses: .*--allow tests/],
  [{ a: { rate: 99 } }, {}, /a refuses: .*--max-test-rate of 99/],
  [{ a: { rate: 150 } }, { method: 'reflected' }, /200 packets a second/],
  [{ a: { durationMs: 10_000 } }, {}, /--max-test-duration/],
  [{ a: { groups: [{ address: '239.0.0.0', bits: 8 }] } }, {}, /--test-group/],
  [{}, { witness: 'c' }, /there is no agent c/],
  [{}, { witness: 'a' }, /must be another agent/],
  [{}, { witness: null, method: 'reflected' }, /needs a second agent/],
])('%j and %j are refused, and nothing is left running', async ([limits, wish, reason]) => {
  const { runs, begin, wires, tolls } = network({ limits });
  await expect(begin(wish)).rejects.toThrow(reason);
  expect([...wires, ...runs.views]).toEqual([]);
  expect(tolls.out).toBeUndefined();
});

test('a second probing waits for the group and for a permit, and spares the first', async () => {
  const { begin, probe } = network({ limits: { a: { atOnce: 1 } } });
  const first = await begin(FEW);
  await expect(begin()).rejects.toThrow(`it is probing ${ROUTER}`);
  const other = { witness: null, group: '232.1.1.2', ...FEW };
  await expect(probe(other)).rejects.toThrow('--max-tests of 1');
  await vi.advanceTimersByTimeAsync(8000);
  expect(first.result.returned).toBe(200);
  expect((await probe(other)).result.returned).toBe(200);
});

test('a group with real traffic is refused unless forced', async () => {
  const flow = { source: '198.18.1.1', group: WISH.group, port: 5004, state: 'active' };
  const { probe } = network({ flows: [flow] });
  await expect(probe(FEW)).rejects.toThrow(/carries real traffic \(198.18.1.1.*--force/);
  expect((await probe({ force: true, ...FEW })).state).toBe('done');
});
