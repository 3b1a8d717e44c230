import { expect, test } from 'vitest';
import { pingOrder, tracerouteOrder } from '../../src/hierarchy/diagnostic-orders.ts';
import { i, oid, openManager, pass, probe, ROW, row, s, u, x } from './manager.ts';

const ping = (name, cells) => row('80.1.2.1', name, cells);
const trace = (cells) => row('81.1.2.1', 'a', cells);
const lookup = (name, cells) => row('82.1.3.1', name, cells);
const scalar = (name, number) => ({ oid: oid(name), value: u(number) });
const hex = (text) => Buffer.from(text).toString('hex');

const TARGET = { 3: i(1), 4: x('c0000209') };
const PING = { ...TARGET, 8: i(1), 13: x('e0'), 23: ROW.go };
const TRACE = { ...TARGET, 21: i(1), 24: x('e0'), 25: i(1), 27: ROW.go };
const LOOKUP = { 3: i(16), 4: s('example.net'), 8: ROW.go };
const FAILURES = '.1.3.6.1.4.1.8072.9999.9999.7679.3.1.5';
const [NOW, NEVER] = ['07ea01050a141e042b0000', '0000000000000000'];
const [PROBE_FAILED, PING_FAILED, PING_DONE] = ['80.0.1', '80.0.2', '80.0.3'];
const [PATH_CHANGED, TRACE_FAILED, TRACE_DONE] = ['81.0.1', '81.0.2', '81.0.3'];

function answerPing({ runs }, ...rtts) {
  runs.at(-1).aimed({ address: '192.0.2.9' });
  for (const rttMs of rtts) runs.at(-1).probed(probe(rttMs));
  return runs.at(-1).end();
}

/** A hop is the last bytes of the addresses that answer its probes. The target is 9, and 0 is silence. */
function answerTrace({ runs }, ...hops) {
  runs.at(-1).aimed({ address: '192.0.2.9' });
  hops.forEach((hosts, hop) =>
    [hosts].flat().forEach((host, number) => {
      const answer = host
        ? {
            address: `192.0.2.${host}`,
            icmp: host === 9 ? { type: 3, code: 3 } : { type: 11, code: 0 },
          }
        : {};
      runs.at(-1).probed(probe(host || null, { hop: hop + 1, number: number + 1, ...answer }));
    }),
  );
  return runs.at(-1).end();
}

test('rows give the orders that their columns say, by default those of the command line', async () => {
  const snmp = await openManager();
  const target = '192.0.2.9';
  snmp.set(ping('a', PING), trace(TRACE));
  snmp.set(
    ping('b', {
      ...PING,
      5: u(100),
      6: u(2),
      7: u(4),
      9: x('abcd'),
      18: i(1),
      19: x('c0000201'),
      20: i(2),
      21: i(1),
      22: u(184),
    }),
  );
  snmp.set(trace({ 27: ROW.destroy }));
  snmp.set(
    trace({
      ...TRACE,
      3: i(2),
      4: x('20010db8'.padEnd(31, '0') + '1'),
      8: u(1),
      9: u(99),
      10: u(7),
      16: u(0),
      17: i(1),
      18: u(2),
    }),
  );
  expect(snmp.runs.map(({ order }) => order)).toEqual([
    pingOrder.parse({ operation: 'ping', target }),
    tracerouteOrder.parse({ operation: 'traceroute', target }),
    {
      operation: 'ping',
      target,
      family: 4,
      size: 100,
      timeoutMs: 2000,
      count: 4,
      fill: 'abcd',
      source: '192.0.2.1',
      interface: 'eth0',
      bypassRoutes: true,
      dsField: 184,
    },
    expect.objectContaining({
      target: '2001:db8::1',
      probesPerHop: 1,
      port: 99,
      maxTtl: 7,
      maxFailures: 0,
      dontFragment: true,
      firstTtl: 2,
    }),
  ]);
});

test('a ping by name gives its figures, its history and its notifications', async () => {
  const snmp = await openManager();
  snmp.set(ping('a', { ...PING, 3: i(16), 4: s('example.net'), 7: u(4), 11: u(3) }));
  expect(snmp.walk('80.1.3')).toEqual([1, 0, '', 0, 0, 0, 0, 0, 0, NEVER]);
  await answerPing(snmp, 0.05, 10.2, null, 4);
  const results = [3, 1, 'c0000209', 1, 10, 5, 3, 4, 117, NOW];
  expect(snmp.walk('80.1.3')).toEqual(results);
  expect(snmp.entries('80.1.4.1.2.noc.a')).toEqual([
    ['2', 10],
    ['3', 3000],
    ['4', 4],
  ]);
  expect(snmp.walk('80.1.4.1.3')).toEqual([1, 4, 1]);
  expect(snmp.notifications.at(-1).values).toEqual([16, hex('example.net'), ...results]);
  expect(snmp.announced()).toEqual([PROBE_FAILED, PING_FAILED, PING_DONE]);
  snmp.set(ping('a', { 11: u(0) }));
  expect([snmp.walk('80.1.4'), snmp.runs.length]).toEqual([[], 1]);
});

test.each([
  [{ 14: u(2), 15: u(4) }, [null, 1, null, 1, null], [PING_DONE]],
  [
    { 14: u(2), 15: u(5) },
    [null, null, null, null, null],
    [PROBE_FAILED, PROBE_FAILED, PING_FAILED, PING_DONE],
  ],
  [{ 14: u(0), 15: u(0) }, [1], [PING_DONE]],
  [{ 13: x('40') }, [null], [PING_FAILED]],
  [{ 13: x('') }, [null], []],
])('bits and filters choose the notifications of a ping: %#', async (cells, rtts, wanted) => {
  const snmp = await openManager();
  snmp.set(ping('a', { ...PING, ...cells }));
  await answerPing(snmp, ...rtts);
  expect(snmp.announced()).toEqual(wanted);
});

test('a test repeats so long after its end, starts afresh when enabled again, and stops when disabled', async () => {
  const snmp = await openManager();
  const state = () => [snmp.runs.length, snmp.get('80.1.3.1.1.noc.a')];
  snmp.set(ping('a', { ...PING, 10: u(60) }));
  await pass(100);
  snmp.set(ping('a', { 8: i(1) }));
  await answerPing(snmp, 5);
  await pass(59);
  expect(state()).toEqual([1, 3]);
  await pass(1);
  expect(state()).toEqual([2, 1]);
  await answerPing(snmp, null);
  expect(snmp.walk('80.1.3').slice(6, 9)).toEqual([0, 1, 0]);
  expect(snmp.get('80.1.3.1.10.noc.a')).not.toBe(NEVER);

  snmp.set(ping('a', { 10: u(2 ** 32 - 1) }));
  await pass(30 * 86_400);
  expect(state()).toEqual([2, 3]);
  snmp.set(ping('a', { 8: i(1), 10: u(1) }));
  expect([...state(), snmp.get('80.1.3.1.10.noc.a')]).toEqual([3, 1, NEVER]);
  snmp.announced();
  snmp.set(ping('a', { 8: i(2) }));
  await pass(100);
  expect([...state(), snmp.runs[2].signal.aborted, snmp.announced()]).toEqual([3, 2, true, []]);
});

test('beyond MaxConcurrentRequests a single test fails, and a repeating one waits', async () => {
  const snmp = await openManager();
  snmp.set(
    scalar('80.1.1.0', 1),
    ping('a', PING),
    ping('b', PING),
    ping('c', { ...PING, 10: u(60) }),
  );
  await pass(20);
  expect([snmp.walk('80.1.3.1.1'), snmp.walk('80.1.4.1.3')]).toEqual([[1, 3, 1], [9]]);
  expect(snmp.announced()).toEqual([PING_FAILED, PING_DONE]);
  await answerPing(snmp, 1);
  await pass(5);
  await answerPing(snmp, 1);
  expect([snmp.walk('80.1.4.1.3'), snmp.get(`${FAILURES}.80.noc.c`)]).toEqual([[1, 9, 1], '']);
});

test('a refusal is in the history, and in words', async () => {
  const snmp = await openManager();
  const failure = { status: 'refused', text: 'start it with --allow probes' };
  snmp.set(ping('a', PING), ping('b', { ...PING, 20: i(7) }), trace(TRACE), lookup('a', LOOKUP));
  await Promise.all(
    [failure, failure, { answers: [], tookMs: 0, failure }].map((each, at) =>
      snmp.runs[at].end(each),
    ),
  );
  const words = [failure.text, 'no interface has the index 7', failure.text, failure.text];
  expect(snmp.walk(FAILURES)).toEqual(words.map(hex));
  expect(
    ['80.1.4.1.3', '80.1.3.1.8', '81.1.4.1.7', '82.1.3.1.7'].map((each) => snmp.walk(each)),
  ).toEqual([[2, 7], [0, 0], [2], [2]]);
  expect(snmp.announced()).toContain(TRACE_FAILED);
});

test('a trace gives its results, its history by hop and probe, and its hops once it is done', async () => {
  const snmp = await openManager();
  snmp.set(trace(TRACE));
  await answerTrace(snmp, [1, 1], [0, 0], [0, 9]);
  expect(snmp.walk('81.1.3')).toEqual([3, 3, 2, 0, '', 1, 1, NOW]);
  expect(snmp.entries('81.1.4.1.8.noc.a')).toEqual([
    ['1.1.1', 11],
    ['1.1.2', 11],
    ['1.2.1', 0],
    ['1.2.2', 0],
    ['1.3.1', 0],
    ['1.3.2', 3],
  ]);
  expect(snmp.walk('81.1.5.1.3')).toEqual(['c0000201', '', 'c0000209']);
  expect([2, 4, 7, 8, 9].map((column) => snmp.get(`81.1.5.1.${column}.noc.a.3`))).toEqual([
    1, 9, 81, 2, 1,
  ]);
  expect(snmp.notifications).toEqual([{ name: TRACE_DONE, values: [1, 'c0000209', 0, ''] }]);
  expect(snmp.set(trace({ 18: u(31) }))).toBe('inconsistentValue 1');
  snmp.set(trace({ 25: i(2) }));
  expect(snmp.walk('81.1.5')).toEqual([]);
});

test('a path changes with a new router, not with silence or shared load, and hops before it keep their index', async () => {
  const snmp = await openManager();
  const traced = async (...hops) => {
    await answerTrace(snmp, ...hops);
    await pass(10);
    return [
      snmp
        .entries('81.1.5.1.3.noc.a')
        .map(([index]) => index)
        .join(),
      ...snmp.announced(),
    ];
  };
  snmp.set(trace({ ...TRACE, 19: u(10) }));
  expect(await traced(1, [2, 3], 9)).toEqual(['1,2,3', TRACE_DONE]);
  expect(await traced(1, 3, 9)).toEqual(['1,2,3', TRACE_DONE]);
  expect(await traced(0, 2, 9)).toEqual(['1,2,3', TRACE_DONE]);
  expect(await traced(1, 0)).toEqual(['1,2', TRACE_FAILED]);
  expect(await traced(1, 4, 9)).toEqual(['1,4,5', PATH_CHANGED, TRACE_DONE]);
  expect(snmp.walk('81.1.3').slice(5, 7)).toEqual([6, 4]);
  snmp.set(trace({ 14: i(2) }));
  await traced(1, 4, 9);
  expect(await traced(5, 9)).toEqual(['1,2', TRACE_DONE]);
});

test("the path to another of a name's addresses is no change", async () => {
  const snmp = await openManager();
  snmp.set(trace({ ...TRACE, 3: i(16), 4: s('example.net'), 19: u(10) }));
  await answerTrace(snmp, 1, 9);
  await pass(10);
  const [run, address] = [snmp.runs.at(-1), '192.0.2.8'];
  run.aimed({ address });
  run.probed(probe(1, { hop: 2, address, icmp: { type: 3, code: 3 } }));
  await run.end();
  expect(snmp.announced()).toEqual([TRACE_DONE, TRACE_DONE]);
});

test('a lookup runs once when its row becomes active, and is purged in time', async () => {
  const snmp = await openManager();
  snmp.set(lookup('a', { ...LOOKUP, 8: ROW.wait }));
  expect(snmp.walk('82.1.3').slice(2)).toEqual([2, 0, 0, 2]);
  snmp.set(lookup('a', { 8: ROW.active }));
  expect(snmp.get('82.1.3.1.5.noc.a')).toBe(1);
  await snmp.runs[0].end({ answers: ['192.0.2.9', '2001:db8::'], tookMs: 12.4, failure: null });
  expect(snmp.walk('82.1.3').slice(2)).toEqual([3, 12, 0, 1]);
  expect(snmp.walk('82.1.4')).toEqual([1, 2, 'c0000209', '20010db8'.padEnd(32, '0')]);
  expect(snmp.notifications).toEqual([{ name: '7679.0.3', values: [hex('example.net'), ''] }]);
  expect(snmp.set(lookup('a', { 4: s('example.org') }))).toBe('inconsistentValue 1');
  snmp.set(lookup('a', { 8: ROW.active }));

  await pass(899);
  snmp.set(lookup('b', { ...TARGET, 8: ROW.go }));
  await snmp.runs[1].end({ answers: ['example.net'], tookMs: 1, failure: null });
  await pass(1);
  expect(snmp.walk('82.1.4')).toEqual([16, hex('example.net')]);
  snmp.set(scalar('82.1.2.0', 0));
  await pass(2000);
  expect(snmp.walk('82.1.3.1.8')).toEqual([1]);
  snmp.set(scalar('82.1.2.0', 1000));
  await pass(1);
  expect(snmp.walk('82')).toEqual([10, 1000]);
});
