/** Two stations that peer on loopback, with stand-ins for their gates. */
import { expect, onTestFinished, test } from 'vitest';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { createApi, ROUTES } from '../../src/station/api.ts';
import { Directory } from '../../src/station/directory.ts';
import { Domains } from '../../src/station/domains/domains.ts';
import { StationStore } from '../../src/station/store.ts';
import { stormAt } from '../unreachables/setting.ts';
import { FLOW_KEY, quietLog, reportWith, soon, statusOf } from './setting.ts';

const LINK = '192.0.2.0/30';
const CROSSING = { source: '198.18.1.1', group: '239.1.1.1', port: 5004, name: 'secret feed' };
const INNER = { source: '198.18.7.7', group: '239.7.7.7', port: 5004 };

/** Its gate is r2, which puts the flow onto the link if its source is inside. */
async function domain(name, peer, inside, key, reports = []) {
  const [store, directory] = [await StationStore.inMemory(), new Directory()];
  const status = statusOf('r2', [{}], { borders: [LINK] });
  status.contact.addresses = ['192.0.2.1/30'];
  directory.register(status, '127.0.0.1', Date.now());
  await store.accept(reports);
  for (const { incident } of reports)
    await store.archive.attach(incident.id, [stormAt('r2', '198.18.1.2', '198.18.4.0/24')]);
  const isOutgoing = name === 'alpha';
  const flows = [{ flow: FLOW_KEY, isOutgoing, epoch: 1, packets: 1, hits: null }];
  const ask = async (_, { type }) =>
    type === 'border' ? { wallMs: Date.now(), via: 'eth9', flows } : { refusal: 'no --allow' };
  const tests = { groups: ['239.9.0.0/24'], rate: 200, durationMs: 60_000 };
  const station = { hosts: ['127.0.0.1'], port: 0 };
  const domains = await Domains.start(
    {
      name,
      inside: [inside],
      listen: { host: '127.0.0.1', port: 0 },
      peerings: [{ name: peer, station, key, links: [LINK], tests }],
    },
    { store, directory, ask, clock: Date, log: quietLog() },
  );
  onTestFinished(() => domains.stop().then(() => store.close()));
  const api = createApi(store, directory, Date, { domains, metrics: () => domains.metrics() });
  const get = async (path) => (await api.inject(`/api/v1/${path}`)).json();
  return { api, get, station, port: domains.port };
}

test('a peer is told of the flows that cross to it, and of nothing else', async () => {
  const key = new NetworkKey(NetworkKey.generate());
  const cause = { code: 'mtu', text: 'r1 at 198.18.2.1', check: 'eth1' };
  const open = { state: 'open' };
  const alpha = await domain('alpha', 'beta', '198.18.0.0/16', key, [
    reportWith(1, { flows: [CROSSING, INNER], flowCount: 2, cause }, open),
    reportWith(2, { affected: ['h1'], location: { downstream: ['h1'] } }, open),
    reportWith(3, { flows: [INNER] }, open),
  ]);
  const beta = await domain('beta', 'alpha', '198.19.0.0/16', key);
  [alpha.station.port, beta.station.port] = [beta.port, alpha.port];

  await soon(async () => (await beta.get('domains')).notices.length > 0);
  const { incidents } = await alpha.get('incidents');
  expect(incidents.map(({ attribution }) => attribution?.owners)).toEqual([
    undefined,
    ['ours'],
    ['ours'],
  ]);
  const { start } = incidents[2];
  expect((await beta.get('domains')).notices).toEqual([
    {
      id: expect.not.stringContaining(incidents[2].id),
      peer: 'alpha',
      kind: 'loss',
      state: 'open',
      start,
      since: start,
      end: null,
      direction: 'in',
      link: LINK,
      flows: [{ source: '198.18.1.1', group: '239.1.1.1', port: 5004 }],
      packets: null,
      owners: ['peer'],
      suspects: [],
    },
  ]);
  expect((await beta.api.inject('/metrics')).body).toContain(
    'hpmm_peer_notices_open{peer="alpha",owner="peer"} 1',
  );

  for (const { method = 'GET', path, body, answer } of ROUTES.filter(({ path }) =>
    path.startsWith('/domains'),
  )) {
    const url = `/api/v1${path.replace(':peer', 'beta').replace(':id', 'first')}`;
    const response = await alpha.api.inject({ method, url, payload: body && {} });
    expect(answer.parse(response.json()), url).toEqual(response.json());
  }
  await expect
    .poll(async () => (await alpha.get('domains/beta/tests/first')).test.failures)
    .toEqual([{ link: LINK, reason: expect.stringContaining('r2 will not take part') }]);
  expect(await alpha.get('domains/gamma/told')).toEqual({
    error: expect.stringContaining('no such peer'),
  });
});
