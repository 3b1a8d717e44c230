import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTcpServer } from 'node:net';
import { json, text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { receiversOf } from '../../src/cli/receivers.ts';
import { COMMANDS } from '../../src/cli/commands.ts';
import { Settings } from '../../src/cli/settings.ts';
import { Notifier } from '../../src/station/notify/notifier.ts';
import { reportOf } from '../report/reports.ts';
import { HOSTILE, LIVE, liveStation, quietLog, reportWith, soon, storeIn } from './setting.ts';

const OPENED = reportOf(1, { state: 'open' });
const CLEARED = reportOf(1, { revision: 2 });

function receivers(flags) {
  const { options } = COMMANDS.find(({ name }) => name === 'station');
  return receiversOf(new Settings(options, { flags, environment: {}, file: new Map() }));
}

async function notifying(flags, store) {
  const log = quietLog();
  store ??= await storeIn();
  const notifier = await Notifier.start(receivers(flags), store, undefined, log);
  onTestFinished(() => notifier.stop());
  return { store, log, notifier };
}

/** Answers with its `status`, or never if that is 0. */
async function hook(status = 200) {
  const server = createServer(async (request, response) => {
    const body = await json(request);
    const answer = own.status;
    own.attempts.push({ body, headers: request.headers, path: request.url });
    if (answer === 200) own.taken.push(body);
    if (answer > 0) response.writeHead(answer, { location: '/elsewhere' }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const own = { status, attempts: [], taken: [], url: `http://127.0.0.1:${server.address().port}` };
  return own;
}

test('a dead receiver delays no other, and gets all in order though the station is killed', async () => {
  const [hanging, failing, sound] = await Promise.all([hook(0), hook(503), hook()]);
  const options = [hanging.url, `${failing.url}/secret`, sound.url.replace('//', '//noc:p%40ss@')]
    .flatMap((url) => ['--webhook', url])
    .concat('--public-url', 'https://noc.example.org/hpmm/');
  const first = await liveStation(options);
  await first.report(OPENED);
  await first.report(CLEARED);
  await soon(() => sound.taken.length === 2 && failing.attempts.length > 1);
  expect(sound.taken[0]).toMatchObject({
    event: 'opened',
    summary: 'The link from r1 to r2 is losing 1% of packets.',
    url: `https://noc.example.org/hpmm/#/incidents/${OPENED.incident.id}`,
    incident: OPENED.incident,
  });
  expect(sound.attempts[0].headers.authorization).toBe(`Basic ${btoa('noc:p@ss')}`);
  const metrics = await (await fetch(`${first.url}/metrics`)).text();
  expect(metrics).toContain(
    `hpmm_notifications_pending{receiver="webhook ${failing.url.slice(7)}"} 2`,
  );
  expect(metrics + first.output()).not.toMatch(/secret|p%40ss|p@ss/);

  await first.stop('SIGKILL');
  hanging.status = failing.status = 200;
  await liveStation(options, { data: first.data });
  await soon(() => hanging.taken.length + failing.taken.length === 4);
  expect([hanging.taken, failing.taken]).toEqual([sound.taken, sound.taken]);
});

test('a notice that is rejected gives way to the next, and a redirection is no delivery', async () => {
  const [strict, moved] = await Promise.all([hook(400), hook(302)]);
  const { store, log } = await notifying({ webhook: [strict.url, moved.url] });
  await store.accept([OPENED, CLEARED], LIVE);
  await soon(() => log.error.mock.calls.length === 2 && moved.attempts.length > 1);
  expect(strict.attempts.map(({ body }) => body.event)).toEqual(['opened', 'cleared']);
  expect(new Set(moved.attempts.map(({ body }) => body.event))).toEqual(new Set(['opened']));
});

test('Alertmanager is reminded of what is open, and an alert keeps its labels as its place widens', async () => {
  const store = await storeIn();
  await store.accept([OPENED], LIVE);
  const manager = await hook();
  await notifying({ alertmanager: `${manager.url}/behind/` }, store);
  await soon(() => manager.taken.length === 1);
  await store.accept(
    [reportWith(1, { location: { downstream: ['r2', 'r3'] } }, { revision: 2 })],
    LIVE,
  );
  await soon(() => manager.taken.length === 2);
  const [[firing], [resolved]] = manager.taken;
  expect(manager.attempts[0].path).toBe('/behind/api/v2/alerts');
  expect(resolved.labels).toEqual(firing.labels);
  expect([firing, resolved].map(({ endsAt }) => Date.parse(endsAt) > Date.now())).toEqual([
    true,
    false,
  ]);
});

/** The grammar of RFC 5424 §6, for one element of structured data and a message in UTF-8. */
const SYSLOG =
  /^<(\d{1,3})>1 [\dT:.-]+Z [!-~]{1,255} hpmm \d+ (\w+) \[[!#-<>-\\^-~]{1,32}((?: \w{1,32}="(?:[^"\\\]]|\\["\\\]])*")+)\] \ufeff(\P{C}*)$/u;

test('syslog gets RFC 5424 once it listens, by UDP and by TCP, and text stays text', async () => {
  const [datagrams, frames] = [[], []];
  const tcp = createTcpServer(async (socket) => frames.push(await text(socket)));
  let udp = createSocket('udp4');
  await Promise.all([
    once(tcp.listen(0, '127.0.0.1'), 'listening'),
    once(udp.bind(0, '127.0.0.1'), 'listening'),
  ]);
  const { port } = udp.address();
  udp.close();
  const { store, log } = await notifying({
    syslog: [`127.0.0.1:${port}`, `tcp://127.0.0.1:${tcp.address().port}`],
  });
  const facts = {
    location: { interface: HOSTILE },
    cause: { code: 'mtu', text: 'é'.repeat(1000), check: '' },
  };
  await store.accept([reportWith(1, facts, { state: 'open' }), CLEARED], LIVE);

  await soon(() => log.warn.mock.calls.length > 0);
  udp = createSocket('udp4', (message) => datagrams.push(message.toString())).bind(
    port,
    '127.0.0.1',
  );
  onTestFinished(() => [udp, tcp].forEach((each) => each.close()));
  await soon(() => datagrams.length + frames.length === 4);
  expect(frames).toEqual(datagrams.map((message) => `${Buffer.byteLength(message)} ${message}`));
  const [opened, cleared] = datagrams.map((message) => SYSLOG.exec(message));
  expect([opened, cleared].map(([, priority, id]) => `${priority} ${id}`)).toEqual([
    '28 opened',
    '29 cleared',
  ]);
  expect(opened[3]).toContain(String.raw` interface="=1+1<img src=x onerror=alert(1)>\"\]\\\\u{a}`);
  expect(Buffer.byteLength(datagrams[0])).toBeLessThanOrEqual(2048);
  expect(cleared[4]).toBe(
    'Cleared: The link from r1 to r2 lost 2% of packets. Affected: r2, in 239.1.1.1:5004.',
  );
});

test.each([
  ['webhook', 'ftp://secret@host/', /a URL/],
  ['alertmanager', 'http://secret%@host', /a URL/],
  ['syslog', 'sctp://host', /udp:\/\/HOST/],
  ['snmp', 'host', /COMMUNITY@HOST/],
  ['snmp', 'snmp3://noc:secret@host', /at least 8/],
  ['snmp', 'snmp3://noc:secret-enough@host?auth=crc', /auth= one of/],
  ['snmp', 'snmp3://noc:secret-enough@host?mode=trap', /engine=/],
  ['snmp', 'snmp3://noc:secret-enough@host?privpassword=secret-too', /no settings but/],
])('--%s %s is refused with the fix, and without its secret', (flag, value, fix) => {
  expect(() => receivers({ [flag]: value })).toThrow(fix);
  expect(() => receivers({ [flag]: value })).not.toThrow(/secret/);
});
