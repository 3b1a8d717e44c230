import { expect, test } from 'vitest';
import { DiagnosticRecords } from '../../src/station/store/diagnostic-records.ts';
import { FLOW_KEY, HOSTILE, LIVE, reportWith, statusOf, TEN, time } from '../station/setting.ts';
import { HAS_SCHEMA, validated, xmllint } from './rfc5388.ts';
import { desk, traceTo } from './setting.ts';

const SOURCE = '198.18.1.1';
const [A, B, C] = ['198.18.3.1', '198.18.2.1', '198.18.7.1'];

/** Each trace finds the next of these paths. */
async function tracing(paths, options) {
  const station = await desk(() => traceTo(SOURCE, paths.shift()), options);
  station.register('h', []);
  return station;
}

test.each([
  [[A, B, SOURCE], 'same', /agrees with the trace of [\d :-]+ UTC\.$/],
  [[A, null, SOURCE], 'same', /in the hops that both know/],
  [[A, C, SOURCE], 'changed', /hop 2 is 198.18.7.1, and was 198.18.2.1/],
  [[A, SOURCE], 'changed', /hop 2 is 198.18.1.1/],
  [[A, `${A}!`], 'same', /That one reached its target/],
  [[null, null], 'unknown', /No hop can be compared/],
])('after A, B and the source, %j is %s', async (path, verdict, text) => {
  const { run, get } = await tracing([[A, B, SOURCE], path]);
  await run('one', { target: SOURCE });
  const { change } = (await run('two', { target: SOURCE })).traceroute;
  expect(change).toMatchObject({ verdict, text: expect.stringMatching(text) });
  expect((await get('diagnostics/two/since/one')).comparison).toEqual(change);
});

test('a trace to another port may take another of equal paths, and is not compared', async () => {
  const { run } = await tracing([[A], [B]]);
  await run('one', { target: SOURCE });
  expect((await run('two', { target: SOURCE, port: 53 })).traceroute.change).toBeNull();
});

test('lost looks cost no probe, and an agent that stays away leaves what it had found', async () => {
  let looks = 0;
  const lossy = await tracing([[A, B, SOURCE]], { reaches: () => looks++ % 3 === 0 });
  expect((await lossy.run('x', { target: SOURCE })).traceroute.hops).toHaveLength(3);

  const gone = await tracing([[A, B, SOURCE]], { reaches: (_, { has = 0 }) => has < 2 });
  expect(await gone.run('x', { target: SOURCE })).toMatchObject({
    state: 'failed',
    text: 'h failed: it has stopped answering the station.',
    traceroute: { ending: null, hops: [{ address: A }, { address: B }] },
  });
});

test('an id begins one operation, and bad requests begin none', async () => {
  const { run, call, asked } = await tracing([[SOURCE]]);
  const first = await run('x', { target: SOURCE });
  expect(await run('x', { target: SOURCE })).toEqual(first);
  const errorFor = async (id, body) => {
    const usual = { from: 'h', operation: 'ping', target: SOURCE };
    return (await call(`diagnostics/${id}`, 'PUT', { ...usual, ...body })).json().error;
  };
  expect(await errorFor('x', {})).toMatch(/another operation has the id x/);
  expect(await errorFor('y', { from: 'nobody' })).toMatch(/no agent nobody/);
  expect(await errorFor('y', { count: 16 })).toMatch(/count/);
  expect(await errorFor('y', { maxTtl: 3 })).toMatch(/maxTtl/);
  expect(await errorFor('y', { family: 6 })).toMatch(/all be IPv4, or all IPv6/);
  for (const target of ['$(reboot)', '-f', 'a b', 'a;b', HOSTILE, ''])
    expect(await errorFor('y', { target })).toMatch(/an IP address or a host name/);
  expect(asked).toHaveLength(1);
});

test('the store keeps the newest, within its room and its retention', async () => {
  const { run, store } = await tracing([[A]]);
  const view = await run('x', { target: SOURCE });
  const records = new DiagnosticRecords(store.database, 3);
  const at = (second) => new Date(TEN + 60_000 + 1000 * second).toISOString();
  for (const second of [4, 1, 3, 2])
    await records.put({ ...view, id: `n${second}`, start: at(second) });
  const ids = async () =>
    (await new DiagnosticRecords(store.database).list({}, 10)).map(({ id }) => id);
  expect(await ids()).toEqual(['n4', 'n3', 'n2']);
  await records.expire(Date.parse(at(4)));
  expect(await ids()).toEqual(['n4']);
  expect(await records.get('x')).toBeUndefined();
});

test("XML has RFC 5388's elements in their order, and an agent's words stay text", async () => {
  const target = '2001:db8::1';
  const system = { name: `${HOSTILE}\uffff`, release: '&'.repeat(255), hpmm: '1' };
  const station = await desk(() => ({ ...traceTo(target, [null, '2001:db8:1::']), system }));
  station.register('h', []);
  await station.run('x', { target: 'encoder.example', timeoutMs: 1500 });
  const { body: xml } = await station.call('diagnostics/x/xml');
  const textOf = (name) => xmllint(xml, '--xpath', `string(//*[local-name()="${name}"])`).stdout;
  expect(textOf('OSName')).toMatch(/^=1\+1<img src=x onerror=alert\(1\)>/);
  expect(['ResultsIpTgtAddr', 'CtlTimeOut', 'roundTripTime'].map(textOf)).toEqual([
    '2001:db8:0:0:0:0:0:1',
    '2',
    '1',
  ]);
  const probe = (address, time) =>
    `probe HopAddr ${address} ProbeRoundTripTime ${time} ResponseStatus Time`;
  expect([...xml.matchAll(/<(\w+)/g)].map(([, name]) => name)).toEqual(
    `traceRoute Measurement MeasurementMetadata TestName OSName OSVersion ToolVersion ToolName
    CtlTargetAddress inetAddressDns CtlBypassRouteTable CtlProbeDataSize CtlTimeOut CtlProbesPerHop
    CtlPort CtlMaxTtl CtlDSField CtlSourceAddress inetAddressUnknown CtlIfIndex CtlMaxFailures
    CtlDontFragment CtlInitialTtl CtlDescr CtlType UDP
    MeasurementResult TestName ResultsStartDateAndTime ResultsIpTgtAddr inetAddressIpv6 ProbeResults
    hop ${probe('inetAddressUnknown', 'roundTripTimeNotAvailable')} HopRawOutputData
    hop ${probe('inetAddressIpv6', 'roundTripTime')} HopRawOutputData ResultsEndDateAndTime`.split(
      /\s+/,
    ),
  );
  if (!HAS_SCHEMA) return;
  expect(validated(xml)).toBe('- validates');
  expect(validated(xml.replace('2001:db8:0:0:0:0:0:1', target))).toMatch(/fails to validate/);
});

/** Loss between r1 and r2, which have one router without an agent between them, and share a network for management. */
async function incident(
  fromBelow,
  { r2 = undefined, fromAbove = ['198.18.2.2', '198.18.3.2'] } = {},
) {
  const station = await desk((agent, { target }) =>
    agent === 'r1' ? traceTo(target, fromAbove) : (fromBelow[target] ?? traceTo(target, fromBelow)),
  );
  station.register('r1', ['192.0.2.1/24', '198.18.1.2/24', `${B}/24`]);
  station.register('r2', ['192.0.2.2/24', '198.18.4.1/24', '198.18.3.2/24'], r2);
  const [status] = statusOf('r2', [{ path: [A, B, SOURCE] }]).flows;
  station.store.trees.enter('r2', new Map([[FLOW_KEY, status]]), false);
  await station.store.trees.write(TEN - 60_000);
  const location = { upstream: 'r1', downstream: ['r2'] };
  const tell = (revision, state, number = 1, end = undefined) =>
    station.store.accept(
      [reportWith(number, { location, ...(end && { start: time(-2), end }) }, { state, revision })],
      LIVE,
    );
  const [
    {
      incident: { id },
    },
  ] = await tell(1, 'open');
  const followUp = (count) =>
    station.settled(async () => {
      const { followUp } = await station.get(`incidents/${id}`);
      return followUp?.diagnostics.filter(({ end }) => end).length === count && followUp;
    });
  return { ...station, tell, followUp };
}

test.each([
  [[A, B, SOURCE], 'passes', false, /^Unicast gets through .* No change of path shows\.$/],
  [[A, B, null], 'passes', false, /^Unicast gets through/],
  [[A, C, SOURCE], 'passes', true, /From r2, unicast takes another path than the flow did/],
  [
    [A, null],
    'passes',
    false,
    /r2 \(198.18.3.2\), and back\. The trace from r2 to \S+ ends in silence/,
  ],
  [[A, `${B}!`], 'broken', false, /r1 \(198.18.2.1\) says that 198.18.1.1 is unreachable/],
  [
    [A, `${A}!`],
    'broken',
    false,
    /198.18.3.1 says that 198.18.1.1 is unreachable\. It gets through from r1 to r2/,
  ],
])(
  'where the trace from below finds %j, unicast is said to be %s',
  async (path, unicast, isPathChanged, text) => {
    const { followUp, asked } = await incident(path);
    expect(await followUp(2)).toMatchObject({
      unicast,
      isPathChanged,
      text: expect.stringMatching(text),
    });
    expect(asked.sort()).toEqual(['r1 198.18.3.2', `r2 ${SOURCE}`]);
  },
);

test('a trace that gets through after the last damage says nothing of the fault', async () => {
  const { followUp, tell } = await incident([A, B, SOURCE]);
  await followUp(2);
  await tell(2, 'cleared', 1, time(1));
  expect(await followUp(2)).toMatchObject({ unicast: 'passes', isPathChanged: false });
  await tell(3, 'cleared', 1, time(-1));
  expect(await followUp(2)).toMatchObject({
    unicast: 'unknown',
    isPathChanged: null,
    text: expect.stringMatching(/after the last damage/),
  });
});

test('silence is not taken for a broken route', async () => {
  const { followUp } = await incident([A, null], { fromAbove: [null] });
  expect(await followUp(2)).toMatchObject({
    unicast: 'unanswered',
    text: expect.stringMatching(/or probes are filtered/),
  });
});

test('an agent that may not trace the source traces the agent above, on a link of the flow', async () => {
  const refusal = { failure: { status: 'refused', text: 'outside' } };
  const { followUp, asked } = await incident(Object.assign([A, B], { [SOURCE]: refusal }));
  expect((await followUp(3)).unicast).toBe('passes');
  expect(asked).toContain(`r2 ${B}`);
});

test('an agent that has not offered is not asked, and an incident that reopens is not traced again', async () => {
  const { followUp, asked, tell, settled } = await incident([], { r2: {} });
  await followUp(1);
  await tell(2, 'cleared');
  await tell(3, 'open');
  await tell(1, 'open', 2);
  await settled(() => asked.length > 1);
  expect((await followUp(1)).diagnostics).toHaveLength(1);
  expect(asked).toEqual(['r1 198.18.3.2', 'r1 198.18.3.2']);
});
