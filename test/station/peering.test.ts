/** Stations' sides of a peering, over real TLS on loopback. */
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { Desk, Line } from '../../src/station/domains/line.ts';
import { Heard, MAX_NOTICES, Told } from '../../src/station/domains/notices.ts';
import { TestHost } from '../../src/station/domains/test-host.ts';
import { Directory } from '../../src/station/directory.ts';
import { StationStore } from '../../src/station/store.ts';
import { scratchFolder } from '../scratch.ts';
import { quietLog, time } from './setting.ts';

const LINK = '198.18.4.0/24';
const ID = '0123456789abcdef';
const QUESTION = { type: 'testify', flows: [], fromMs: -5, toMs: 0 };
const newKey = () => new NetworkKey(NetworkKey.generate());

/** alpha's, for its peer beta. */
async function desk(key, answer = () => ({ flows: [] })) {
  const heard = { answer: vi.fn(answer), onStranger: vi.fn(), onError: vi.fn() };
  const server = new Desk({ domain: 'alpha', peers: [{ name: 'beta', key }], ...heard });
  onTestFinished(() => server.close());
  return { ...heard, port: await server.listen({ host: '127.0.0.1', port: 0 }) };
}

function lineTo({ port }, key, from = 'beta', name = 'alpha') {
  const line = new Line(from, { name, key, station: { hosts: ['127.0.0.1'], port } }, undefined);
  onTestFinished(() => line.close());
  return line;
}

test('only the agreed peer is answered: not another key, another name, or its own words', async () => {
  const key = newKey();
  const alpha = await desk(key);
  expect(await lineTo(alpha, key).ask(QUESTION)).toEqual({ flows: [] });
  for (const line of [
    lineTo(alpha, newKey()),
    lineTo(alpha, key, 'gamma'),
    lineTo(alpha, key, 'alpha', 'beta'),
  ])
    await expect(line.ask(QUESTION)).rejects.toThrow('no handshake; both stations need the same');
  expect(alpha.answer).toHaveBeenCalledTimes(1);
  expect(alpha.onStranger).toHaveBeenCalledWith('127.0.0.1');
});

test('a key is rotated without a pause, and a retired one ends its connections', async () => {
  const [old, next] = [NetworkKey.generate(), NetworkKey.generate()];
  const key = new NetworkKey(old, next);
  const alpha = await desk(key);
  const [behind, ahead] = [lineTo(alpha, new NetworkKey(old)), lineTo(alpha, new NetworkKey(next))];
  await Promise.all([behind.ask(QUESTION), ahead.ask(QUESTION)]);
  key.become(new NetworkKey(next));
  await expect(behind.ask(QUESTION)).rejects.toThrow('it has retired the key');
  expect(await ahead.ask(QUESTION)).toEqual({ flows: [] });
});

test('a server with a trusted certificate in place of the key is told nothing', async () => {
  const folder = scratchFolder();
  const [keyFile, certFile] = [join(folder, 'key'), join(folder, 'cert')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=peer';
  const names = ['-addext', 'subjectAltName=IP:127.0.0.1,DNS:peer'];
  execFileSync('openssl', [...request.split(' '), ...names, '-keyout', keyFile, '-out', certFile], {
    stdio: 'ignore',
  });
  const [cert, told] = [readFileSync(certFile), vi.fn()];
  const server = createServer({ cert, key: readFileSync(keyFile) }, told);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const line = lineTo(server.address(), newKey());
  line.agent.options.ca = cert;
  await expect(line.ask(QUESTION)).rejects.toThrow('it is no station');
  expect(told).not.toHaveBeenCalled();
});

test('what a message has no field for does not cross, and nor do the words of an error', async () => {
  const key = newKey();
  const alpha = await desk(key, (_, { type }) => {
    if (type === 'test') throw new Error('r1 at 10.0.0.1 has failed');
    return { flows: [], agent: 'r1' };
  });
  const line = lineTo(alpha, key);
  await line.ask({ ...QUESTION, agent: 'r2' });
  expect(alpha.answer.mock.calls[0][1]).toEqual(QUESTION);
  const step = { type: 'test-end' };
  await expect(line.ask({ type: 'test', id: ID, link: LINK, step })).rejects.toThrow(
    /^it has failed \(HTTP 500\)$/,
  );
});

async function shelves() {
  const store = await StationStore.inMemory();
  onTestFinished(() => store.close());
  const open = async (Shelf, prefix) => {
    const shelf = new Shelf(store.database, prefix);
    await shelf.load();
    return shelf;
  };
  return { told: (prefix = 'told/') => open(Told, prefix), heard: () => open(Heard, 'heard/') };
}

const notice = (seconds, state = 'open') => ({
  kind: 'loss',
  state,
  start: time(seconds),
  since: time(seconds),
  end: null,
  direction: 'in',
  link: LINK,
  flows: [],
  packets: null,
  owners: ['border'],
  suspects: [],
});

/** Each page comes twice. Returns how many notices came. */
async function catchUp(heard, told) {
  for (let count = 0; ;) {
    const page = told.page(heard.cursor);
    await heard.take(page);
    await heard.take(page);
    count += page.notices.length;
    if (!page.hasMore) return count;
  }
}

test('a peer that was away gets all that has changed, through restarts of either', async () => {
  const open = await shelves();
  let [told, heard] = [await open.told(), await open.heard()];
  const states = () => [...heard.notices.values()].map(({ state }) => state);
  for (let at = 0; at < 120; at++) await told.tell(`incident ${at}`, notice(at));
  expect([await catchUp(heard, told), await catchUp(heard, told)]).toEqual([120, 0]);

  await told.tell('incident 0', notice(0));
  await told.tell('incident 1', notice(1, 'cleared'));
  await told.tell('incident 2', undefined);
  expect(await catchUp(heard, told)).toBe(2);
  await told.tell('incident 3', notice(3, 'cleared'));
  [told, heard] = [await open.told(), await open.heard()];
  await catchUp(heard, told);
  expect(states().sort()).toEqual([...Array(2).fill('cleared'), ...Array(117).fill('open')]);

  await catchUp(heard, await open.told('a new store/'));
  expect(states()).toEqual(['cleared', 'cleared']);
});

test('a peer can fill only so much, and what is open is kept longest', async () => {
  const heard = await (await shelves()).heard();
  const notices = Array.from({ length: MAX_NOTICES + 50 }, (_, at) => ({
    ...notice(at, at === 0 ? 'open' : 'cleared'),
    id: String(at),
  }));
  await heard.take({ run: ID, notices, last: 1, hasMore: false });
  expect([heard.notices.size, heard.notices.has('0')]).toEqual([MAX_NOTICES, true]);
});

const ORDER = { group: '239.9.0.1', port: 7682, rate: 100, packets: 500, holdMs: 300_000 };
const SEND = { ...ORDER, type: 'test-send', ssrc: 1, size: 200, ttl: 1, dscp: 0 };
const JOIN = { ...ORDER, type: 'test-join', senders: [{ ssrc: 2, source: '198.18.4.2' }] };

function host({ groups = ['239.9.0.0/24'], reply = () => ({ source: '198.18.4.1' }) } = {}) {
  const [ask, clock] = [vi.fn(async (...asked) => reply(...asked)), { now: () => 0 }];
  const gates = { forTests: () => ['r1', 'r2'].map((agent) => ({ agent, via: 'eth3' })) };
  const lender = new TestHost(
    { name: 'beta', links: [LINK], tests: { groups, rate: 200, durationMs: 60_000 } },
    { gates, directory: new Directory(), ask, clock, log: quietLog() },
  );
  return { ask, clock, step: (step, id = ID, link = LINK) => lender.answer({ id, link, step }) };
}

test.for([
  [{ ...SEND, group: '239.1.1.1' }, { refusal: 'group' }],
  [
    { ...SEND, rate: 201 },
    { refusal: 'rate', limit: 200 },
  ],
  [
    { ...SEND, packets: 6002 },
    { refusal: 'duration', limit: 60_000 },
  ],
  [
    { ...SEND, size: 1473 },
    { refusal: 'size', limit: 1472 },
  ],
  [{ ...JOIN, senders: [{ ssrc: 2, source: '198.18.1.1' }] }, { refusal: 'link' }],
  [{ type: 'test-count', sending: 'start', upTo: [] }, { refusal: 'agent' }],
])('a step beyond what a peer is allowed reaches no agent: %j', async ([given, wanted]) => {
  const { ask, step } = host();
  expect(await step(given)).toEqual(wanted);
  expect(ask).not.toHaveBeenCalled();
});

test('a peer has no tests without a group, and none on a link that is not its own', async () => {
  expect(await host({ groups: [] }).step(SEND)).toEqual({ refusal: 'no-tests' });
  expect(await host().step(SEND, ID, '198.18.1.0/24')).toEqual({ refusal: 'link' });
});

test("a peer's test gets the first willing gate, on our terms, and holds the link only for a while", async () => {
  const { ask, clock, step } = host({
    reply: (agent) => (agent === 'r1' ? { refusal: 'no --allow' } : { source: '198.18.4.1' }),
  });
  expect(await step(SEND)).toEqual({ source: '198.18.4.1' });
  await step(JOIN);
  expect(ask.mock.calls.slice(1)).toMatchObject([
    ['r2', { via: 'eth3', namesStation: false, isForced: false, holdMs: 15_000 }],
    ['r2', { mayTrace: false, isForced: false }],
  ]);
  expect(await step(SEND, 'another')).toEqual({ refusal: 'busy' });
  clock.now = () => 16_000;
  expect(await step(SEND, 'another')).toEqual({ source: '198.18.4.1' });
});

test('a gate that would send from an inner address is stopped first', async () => {
  const { ask, step } = host({ reply: () => ({ source: '10.0.0.1' }) });
  expect(await step(SEND)).toEqual({ refusal: 'agent' });
  expect(ask.mock.calls.map(([, { type }]) => type)).toEqual([
    'test-send',
    'test-end',
    'test-send',
    'test-end',
  ]);
});
