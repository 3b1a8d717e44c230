import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { createApi } from '../../src/station/api.ts';
import { Directory } from '../../src/station/directory.ts';
import { Station } from '../../src/station/station.ts';
import { StationStore } from '../../src/station/store.ts';
import { Troubles } from '../../src/system/troubles.ts';
import { hpmm } from '../cli/hpmm.ts';
import { reportOf } from '../report/reports.ts';
import { scratchFolder } from '../scratch.ts';
import { liveStation, quietLog, reportWith, soon, statusOf, TEN } from './setting.ts';

async function stationIn(folder = scratchFolder(), key = undefined) {
  const [log, clock] = [quietLog(), { now: () => TEN - 60_000 }];
  const store = await StationStore.open(folder, new Troubles(log));
  const station = await Station.start(store, { clock, key, log });
  onTestFinished(() => station.stop());
  const api = createApi(store, station.directory, clock);
  const call = async (path, method = 'GET') =>
    (await api.inject({ url: `/api/v1/${path}`, method })).json();
  const as = (name, identity = name.toUpperCase()) => {
    const say = (request) => station.answer({ name, identity, host: '192.0.2.9' }, request);
    return {
      say,
      register: (parent = null, rest = {}) =>
        say(statusOf(name, [{ parent }], { barredEdition: '', ...rest })),
      report: (...reports) => say({ type: 'reports', reports }),
    };
  };
  const warning = (code) =>
    soon(async () => (await call('warnings')).warnings.find((each) => each.code === code));
  return { station, call, as, warning, incidents: async () => (await call('incidents')).incidents };
}

test('a second claimant to a name gets nothing, also after a restart, until the first is forgotten', async () => {
  const folder = scratchFolder();
  const first = await stationIn(folder);
  await first.as('r1').register();
  await first.station.stop();

  const { as, call, warning, incidents, station } = await stationIn(folder);
  const second = as('r1', 'X');
  for (const request of [
    statusOf('r1'),
    { type: 'lookup', flows: [], addresses: [], hops: [] },
    { type: 'reports', reports: [reportOf(1)] },
  ])
    await expect(second.say(request)).rejects.toThrow(/another identity; .*hpmm forget r1/);
  await expect(as('other', 'X').say(statusOf('r1'))).rejects.toThrow(/another identity/);
  expect(await incidents()).toEqual([]);
  expect((await warning('name-taken')).text).toMatch(/192.0.2.9 calls itself r1/);
  expect((await as('r2').register()).barred.identities).toEqual(['X']);

  station.directory.dismiss('r1');
  await call('agents/r1', 'DELETE');
  await second.register();
  expect((await as('r2').register()).barred).toBeUndefined();
});

test('a revoked agent gets nothing under any name, and all agents are summoned to hear of it', async () => {
  const folder = scratchFolder();
  const first = await stationIn(folder);
  const { run } = await first.as('r1').register();
  await first.as('r1').report(reportOf(1, { state: 'open' }));
  first.station.settings.clock.now = () => TEN;
  expect(await first.call('agents/r1/revocation', 'PUT')).toEqual({ revoked: true, closed: 1 });
  expect((await first.call('agents')).agents).toMatchObject([{ state: 'down', revoked: true }]);
  await soon(async () => (await first.as('r2').register()).run !== run);
  await first.station.stop();

  const { as, call, warning } = await stationIn(folder);
  for (const name of ['r1', 'renamed'])
    await expect(as(name, 'R1').register()).rejects.toThrow(/revoked/);
  expect((await warning('revoked')).agent).toBe('station');
  const { barred } = await as('r2').register();
  expect(barred.identities).toEqual(['R1']);
  expect((await as('r2').register(null, { barredEdition: barred.edition })).barred).toBeUndefined();
  expect(await call('agents/r1/revocation', 'DELETE')).toEqual({ revoked: false });
  expect((await as('r1').register()).isKnown).toBe(true);
  expect((await call('agents/r1/revocation', 'DELETE')).error).toMatch(/not revoked/);
  expect((await call('agents/nobody/revocation', 'PUT')).error).toMatch(/no identity is bound/);
});

test("an agent cannot report in another's name, revise its incident, or blame a stranger", async () => {
  const { as, station, warning, incidents } = await stationIn();
  station.summon = async (agent) => agent !== 'cut';
  const parents = { src: null, r1: 'src', r2: 'r1', cut: 'r1', r3: 'src', h: 'r3' };
  for (const [name, parent] of Object.entries(parents)) await as(name).register(parent);
  station.settings.clock.now = () => TEN;
  const own = reportOf(1, { state: 'open' });
  await as('r1').report(own);

  const by = (number, downstream, options) =>
    reportWith(number, { reportedBy: 'r3', location: { upstream: 'r3', downstream } }, options);
  // One that the station can't reach may have changed its parent.
  const sound = [by(4, ['h']), by(5, ['cut'])];
  await as('r3').report(reportOf(2), by(1, ['h'], { revision: 9 }), by(3, ['r2']), ...sound);
  expect((await incidents()).reverse()).toEqual([own, ...sound].map(({ incident }) => incident));
  expect((await warning('foreign-report')).text).toMatch(
    /in the name of r1.*revises an incident of r1.*blames r2/,
  );
});

test("a revoked agent's children are summoned directly", async () => {
  const { as, station, call } = await stationIn();
  station.summon = vi.fn(async () => true);
  for (const [name, parent] of Object.entries({ r1: null, r2: 'r1', h: 'r2' }))
    await as(name).register(parent);
  await call('agents/r1/revocation', 'PUT');
  await soon(() => station.summon.mock.calls.length > 0);
  expect(station.summon.mock.calls).toEqual([['r2']]);
});

test('an incident that its agent has lost lapses', async () => {
  const { as, incidents } = await stationIn();
  const [lost, kept] = [1, 2].map((number) => reportOf(number, { state: 'open' }));
  await as('r1').report(lost, kept);
  await as('r2').register(null, { stillOpen: [] });
  await as('r1').register(null, { stillOpen: [kept.incident.id] });
  expect(await incidents()).toMatchObject([{ state: 'open' }, { state: 'cleared', lapsed: true }]);
});

test('a report that has been overtaken does not make an agent count as down', async () => {
  const { as, call } = await stationIn();
  await as('r2').register();
  const down = (revision, state) => reportWith(1, { kind: 'agent-down' }, { revision, state });
  for (const report of [down(1, 'open'), down(2, 'cleared'), down(1, 'open')])
    await as('r1').report(report);
  expect((await call('agents')).agents).toMatchObject([{ name: 'r2', state: 'up' }]);
});

test('an agent that has been renamed still delivers its journal', async () => {
  const { as, incidents } = await stationIn();
  await as('r1').register();
  await as('renamed', 'R1').report(reportOf(1));
  expect(await incidents()).toHaveLength(1);
});

test('the station says which agents have yet to take a step of a rotation', async () => {
  const key = new NetworkKey('ab'.repeat(32), 'cd'.repeat(32));
  const { as, warning } = await stationIn(undefined, key);
  await as('done').register(null, { keys: key.fingerprints });
  await as('late').register(null, { keys: key.fingerprints.slice(0, 1) });
  await as('older').register();
  await soon(async () => /late.* older/.test((await warning('keys-differ')).text));
  expect((await warning('keys-differ')).text).not.toMatch(/done/);
});

test('flows beyond the limits are not listed, and the directory says so', () => {
  const directory = Object.assign(new Directory([], { ofAgent: 3, inAll: 5 }), { onFull: vi.fn() });
  const flows = [1, 2, 3, 4].map((port) => ({ flow: `198.18.1.1>239.1.1.1#${port}` }));
  for (const name of ['a', 'b', 'b']) directory.register(statusOf(name, flows), '::1', 0);
  expect(directory.agents(0).map((agent) => agent.flows)).toEqual([3, 2]);
  expect(new Set(directory.onFull.mock.calls.flat())).toEqual(new Set(['a', 'b']));
  directory.forget('a');
  directory.register(statusOf('b', flows), '::1', 0);
  expect(directory.agents(0)[0].flows).toBe(3);
});

test('a restored station has its identity, which the backup does not give away', async () => {
  const hex = NetworkKey.generate();
  const identityOf = ({ output }) => /identity (\w+)/.exec(output())[1];
  const first = await liveStation([], { hex });
  const [file, data] = ['backup.gz', 'new'].map((name) => join(scratchFolder(), name));
  expect(hpmm(['backup', file, '--url', first.url]).status).toBe(0);
  expect(hpmm(['restore', file, '--data', data]).status).toBe(0);
  expect(identityOf(await liveStation([], { hex, data }))).toBe(identityOf(first));
  const secret = readFileSync(join(data, 'identity.key')).subarray(6, 30);
  for (const text of [hex, secret.toString('base64'), secret.toString('hex')])
    expect(String(gunzipSync(readFileSync(file))) + first.output()).not.toContain(text);
});
