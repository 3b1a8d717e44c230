import { Validator } from '@seriousme/openapi-schema-validator';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { ROUTES } from '../../src/station/api.ts';
import { reportOf } from '../report/reports.ts';
import { FLOW_KEY, HOSTILE, LIVE, reportWith, station, statusOf, TEN, time } from './setting.ts';

const numbersOf = ({ incidents }) => incidents.map(({ id }) => parseInt(id, 16));
const ID = reportOf(1).incident.id;

test('reports that come twice and out of order leave the newest', async () => {
  const { store, get } = await station();
  const [opened, cleared] = [reportOf(1, { state: 'open' }), reportOf(1, { revision: 2 })];
  await Promise.all([cleared, opened, cleared].map((report) => store.accept([report])));
  expect(await get('incidents')).toEqual({ incidents: [cleared.incident], next: null });
  expect((await get('incidents?state=open')).incidents).toEqual([]);
});

test('an incident that was merged into another leaves the list', async () => {
  const { store, get } = await station();
  await store.accept([reportOf(1), reportOf(2)]);
  await store.accept([reportOf(1, { revision: 2, mergedInto: reportOf(2).incident.id })]);
  expect((await get('incidents')).incidents).toEqual([reportOf(2).incident]);
});

test('pages run from the newest to the oldest, though new incidents arrive meanwhile', async () => {
  const { store, get } = await station();
  await store.accept([3, 1, 5, 2, 4].map((number) => reportOf(number)));
  const pages = [await get('incidents?limit=2')];
  await store.accept([reportOf(6)]);
  while (pages.at(-1).next) pages.push(await get(`incidents?limit=2&cursor=${pages.at(-1).next}`));
  expect(pages.map(({ incidents }) => incidents.map(({ id }) => Number(id)))).toEqual([
    [5, 4],
    [3, 2],
    [1],
  ]);
});

test.each([
  ['kind=outage', [20]],
  ['kind=outage,delay', [30, 20]],
  ['kind=outage&kind=loss', [20, 10]],
  ['agent=r1', [30, 10]],
  ['agent=r', []],
  ['agent=h9', [20]],
  ['group=239.1.1.1', [20, 10]],
  ['group=FF1E:0::1', [30]],
  [`flow=${encodeURIComponent(FLOW_KEY)}&state=cleared&kind=loss`, [10]],
  [`since=${time(15)}`, [30, 20, 10]],
  [`since=${time(16)}&until=${time(29)}`, [20]],
  ['until=2026-01-05T11:00:10%2B01:00', [10]],
  ['since=2026-01-06', [30]],
])('?%s lists %j', async (query, numbers) => {
  const { store, get } = await station();
  await store.accept([
    reportWith(10, { end: time(15) }),
    reportWith(20, {
      kind: 'outage',
      location: { upstream: 'r10' },
      reportedBy: 'r10',
      affected: ['h9'],
    }),
    reportWith(
      30,
      { kind: 'delay', flows: [{ source: '2001:db8::1', group: 'ff1e::1', port: 1 }] },
      { state: 'open' },
    ),
  ]);
  expect(numbersOf(await get(`incidents?${query}`))).toEqual(numbers);
});

test.each([
  ...[
    'limit=0',
    'limit=many',
    'limit=',
    'state=shut',
    'cursor=1',
    'colour=red',
    'kind=fire',
    'agent=',
  ].map((query) => `incidents?${query}`),
  'incidents?group=10.0.0.1',
  'incidents?since=yesterday',
  'incidents?since=2026-02-30',
  'incidents?until=2026-01-01&since=2026-02-01',
  'incidents?state=open&state=cleared',
  'incidents.csv?limit=5',
  'agents?offset=-1',
  'flows?flow=1.2>3#4',
  'trees?group=::::',
  'warnings?colour=red',
  'readings?agent=',
  'overview?at=noon',
  'scene?at=1',
  'timeline?until=2026-01-01&since=2026-01-01',
  'backup?all=1',
])('%s is refused by the name of its field', async (path) => {
  const answer = await (await station()).api.inject(`/api/v1/${path.replace('#', '%23')}`);
  expect(answer.statusCode).toBe(400);
  expect(answer.json().error).toMatch(new RegExp(`^${/\?(\w+)/.exec(path)[1]}: `));
});

test('an acknowledgement stays through updates, and can be taken back', async () => {
  const { store, api, get } = await station();
  const url = `/api/v1/incidents/${ID}/acknowledgement`;
  const put = (payload) => api.inject({ method: 'PUT', url, payload });
  expect((await put({ by: 'noc' })).statusCode).toBe(404);
  await store.accept([reportOf(1, { state: 'open' }), reportOf(2)]);
  expect((await put({ by: ' ' })).json().error).toMatch(/^by: /);
  await put({ by: 'noc', note: 'on it' });
  await store.accept([reportOf(1, { revision: 2 })]);
  expect((await get('incidents?acknowledged=true')).incidents).toMatchObject([
    { id: ID, state: 'cleared', acknowledgement: { by: 'noc', note: 'on it', time: time(3600) } },
  ]);
  await api.inject({ method: 'DELETE', url });
  expect(numbersOf(await get('incidents?acknowledged=false'))).toEqual([2, 1]);
});

test('a link to an incident that was merged leads to the whole, with how each part arrived', async () => {
  const { store, get } = await station();
  const part = (number, reportedBy, options) => ({
    ...reportWith(number, { reportedBy }, options),
    bonds: ['cut'],
  });
  await store.accept([reportOf(3), part(1, 'r1')], LIVE);
  await store.accept([reportOf(3, { revision: 2, mergedInto: reportOf(2).incident.id })], LIVE);
  await store.accept([part(2, 'r2')], { nowMs: TEN + 9000, isReplay: true });
  const { incident, evidence } = await get(`incidents/${reportOf(3).incident.id}`);
  expect(incident.id).toBe(ID);
  expect(
    Object.fromEntries(evidence.map((each) => [each.incident.reportedBy, each.receipt])),
  ).toEqual({
    r1: { first: time(0), reports: 1, replayed: 0 },
    r2: { first: time(9), reports: 1, replayed: 1 },
  });
});

test('CSV holds every match, and its text stays text', async () => {
  const { store, api } = await station();
  const many = Array.from({ length: 1100 }, (_, index) => reportOf(index + 2));
  await store.accept([
    ...many,
    reportWith(1, { location: { interface: HOSTILE } }),
    reportWith(5000, { kind: 'delay' }),
  ]);
  const { body, headers } = await api.inject('/api/v1/incidents.csv?kind=loss');
  const rows = parse(body, { columns: true });
  expect(headers['content-type']).toMatch(/^text\/csv/);
  expect(body.trimEnd().split('\n')).toHaveLength(1102);
  expect(rows.at(-1)).toMatchObject({ id: ID, lost: '1', flows: '198.18.1.1>239.1.1.1:5004' });
  expect(rows.at(-1).interface).toBe(
    `'=1+1<img src=x onerror=alert(1)>"]\\\\u{a}\\u{1b}[2J\\u{202e}`,
  );
});

test('agents and flows are searched and paged', async () => {
  const { get, register } = await station();
  for (const number of [10, 2, 1]) register(statusOf(`edge${number}`));
  register(statusOf('core', [{ flow: '198.18.1.1>239.2.2.2#5004', name: 'Evening News' }]));
  expect(await get('agents?q=EDGE&limit=2&offset=1')).toMatchObject({
    agents: [{ name: 'edge2' }, { name: 'edge10' }],
    total: 3,
  });
  expect((await get('flows?q=news+239.2')).flows).toMatchObject([{ root: 'core' }]);
  expect((await get('flows?agent=edge2')).flows).toMatchObject([{ group: '239.1.1.1', agents: 3 }]);
});

test('the OpenAPI description is valid, and every answer fits its schema', async () => {
  const figures = {
    packets: 1,
    numbered: 0,
    lost: null,
    lostShare: null,
    packetsPerSecond: 1,
    bitsPerSecond: 8,
    jitterMs: null,
  };
  const readings = { read: async () => [{ agent: 'r1', flow: null, figures }] };
  const { store, directory, api, get, register } = await station({ readings });
  directory.register(statusOf('gone'), '::1', 0);
  const warning = {
    code: 'mirror',
    text: '',
    check: '',
    agent: 'r1',
    interface: null,
    since: null,
  };
  register(statusOf('r1', [{}], { warnings: [warning] }));
  await store.accept([reportOf(1, { state: 'open' }), reportOf(2)], LIVE);
  const description = await get('openapi.json');
  expect(await new Validator().validate(structuredClone(description))).toEqual({ valid: true });
  expect(description.paths['/api/v1/incidents'].get.parameters).toContainEqual(
    expect.objectContaining({
      name: 'kind',
      required: false,
      schema: expect.objectContaining({ type: 'array' }),
    }),
  );

  const queries = {
    '/readings': '?agent=r1',
    '/timeline': '?since=2026-01-01&until=2026-02-01',
    '/inference': `?flow=${encodeURIComponent(FLOW_KEY)}`,
  };
  await store.roster.admit({ name: 'gone', identity: 'G', host: '::1' });
  for (const { method = 'GET', path, body, answer } of ROUTES) {
    expect(description.paths[`/api/v1${path.replace(/:(\w+)/g, '{$1}')}`]).toHaveProperty(
      method.toLowerCase(),
    );
    // These need agents that answer, and their own tests hold them to their schemas.
    if (/^\/(tests|schedules|matrix|gre-probings|diagnostics)\//.test(path)) continue;
    // These need a peer: see domains.test.ts.
    if (path.includes(':peer')) continue;
    const url = `/api/v1${path.replace(':id', ID).replace(':name', 'gone')}${queries[path] ?? ''}`;
    const response = await api.inject({
      method,
      url,
      payload: body && ({ '/inference': {}, '/poll': { loss: 0.05 } }[path] ?? { by: 'noc' }),
    });
    expect(response.statusCode, url).toBe(200);
    // Parsing drops what the schema doesn't describe.
    if (answer.parse) expect(answer.parse(response.json())).toEqual(response.json());
  }
});

test('an agent that is gone for good can be forgotten, which closes what it left open', async () => {
  const { store, directory, api, get, register } = await station();
  const forget = (name) => api.inject({ method: 'DELETE', url: `/api/v1/agents/${name}` });
  directory.register(statusOf('r1'), '::1', 0);
  register(statusOf('r2'));
  await store.accept(
    [reportOf(1, { state: 'open' }), reportWith(2, { reportedBy: 'r2' }, { state: 'open' })],
    LIVE,
  );
  expect((await get('overview')).unheardReporters).toEqual(['r1']);
  expect([(await forget('r2')).statusCode, (await forget('r9')).statusCode]).toEqual([409, 404]);
  expect((await forget('r1')).json()).toEqual({ closed: 1 });
  expect((await get('agents')).agents).toMatchObject([{ name: 'r2' }]);
  expect(await store.events.after(2)).toMatchObject({
    type: 'cleared',
    incident: { id: ID, lapsed: true },
  });
  await store.accept([reportOf(1, { state: 'open', revision: 2 })], LIVE);
  expect(numbersOf(await get('incidents?state=open'))).toEqual([2, 1]);
});

test('all agents behind a cut are down, also those that its incident has no room to list', async () => {
  const { directory, get, register } = await station();
  register(statusOf('r1'));
  register(statusOf('r2', [{ parent: 'r1' }]));
  for (let host = 0; host < 150; host++) register(statusOf(`h${host}`, [{ parent: 'r2' }]));
  const cut = { kind: 'partition', affectedCount: 151 };
  directory.note(reportWith(1, cut, { state: 'open' }));
  expect((await get('overview')).agents).toEqual({ up: 1, down: 151 });
  directory.note(reportWith(1, cut));
  expect((await get('overview')).agents).toEqual({ up: 152, down: 0 });
});
