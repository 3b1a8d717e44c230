import { once } from 'node:events';
import { chmodSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { generateKeyPair } from '@libp2p/crypto/keys';
import { expect, onTestFinished, test } from 'vitest';
import { checkData } from '../../src/doctor/data.ts';
import { Greeter } from '../../src/doctor/greeter.ts';
import { checkInterfaces } from '../../src/doctor/interfaces.ts';
import { checkKey } from '../../src/doctor/key.ts';
import { checkStation } from '../../src/doctor/station.ts';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { Overlay } from '../../src/overlay/overlay.ts';
import { version } from '../../src/system/version.ts';
import { scratchFile, scratchFolder } from '../scratch.ts';
import { quietLog } from '../station/setting.ts';

const HEX = NetworkKey.generate();
const KEY = new NetworkKey(HEX);
const lineOf = ({ status, check, text, fix }) => `${status} ${check}: ${text}; ${fix}`;

async function stationAt(port, trusted) {
  const greeter = await Greeter.start(KEY);
  onTestFinished(() => greeter.stop());
  return (await checkStation({ hosts: ['127.0.0.1'], port }, greeter, trusted))
    .map(lineOf)
    .join('\n');
}

async function peer(answer, key = KEY) {
  const identity = await generateKeyPair('Ed25519');
  const listen = { host: '127.0.0.1', port: 0 };
  const overlay = await Overlay.create({ name: 'r1', key, identity, listen, log: quietLog() });
  await overlay.start({ answer });
  onTestFinished(() => overlay.stop());
  return overlay.port;
}

async function server(serve) {
  const listening = createServer((socket) => serve(socket.on('error', () => undefined)));
  await once(listening.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void listening.close());
  return listening.address().port;
}

const greeting =
  (lateMs, release = version()) =>
  () => ({ version: release, wallMs: Date.now() - lateMs });

const refusing = (reason) => () => Promise.reject(new Error(reason));

test.each([
  ['is sound', () => peer(greeting(0)), /^ok station: .* takes this key.*\nok clock: it is within/],
  [
    'is 30 s behind',
    () => peer(greeting(30_000)),
    /\nwarning clock: it is (29|30|31) s ahead .*NTP/,
  ],
  ['is hours ahead', () => peer(greeting(-7_230_000)), /\nfailed clock: it is 2 h 0 min behind/],
  ['is older', () => peer(greeting(0, '0.0.9')), /^warning station: .*0\.0\.9, older .*upgrade/],
  [
    'is from before greetings',
    () => peer(refusing('type: Invalid input')),
    /^warning .* an older hpmm/,
  ],
  ['is full', () => peer(refusing('no room')), /^failed station: .* refuses: no room/],
  ['is an agent', () => peer(() => undefined), /^failed station: .* is the agent r1; .*7679/],
  [
    'has another key',
    () => peer(greeting(0), new NetworkKey(NetworkKey.generate())),
    /^failed station: .* not to this key; copy/,
  ],
  [
    'is another service',
    () => server((socket) => socket.end('SSH-2.0-OpenSSH_9.2 and more than a nonce\r\n')),
    /^failed station: .* is not an hpmm station/,
  ],
])('a station that %s', async (_, start, pattern) => {
  expect(await stationAt(await start())).toMatch(pattern);
});

test('a station with an identity that is not trusted fails', async () => {
  expect(await stationAt(await peer(greeting(0)), ['12D3KooWother'])).toMatch(
    /^failed station: .* identity 12D3KooW\w{44}, .*--station-identity/,
  );
});

test('a station that accepts and says nothing is told from one with another key', async () => {
  const at = { hosts: ['127.0.0.1'], port: await server(() => undefined) };
  expect((await checkStation(at, undefined)).map(lineOf)).toEqual([
    expect.stringMatching(/^failed station: .* says nothing; .* stopped/),
  ]);
});

test('a key file is checked for its form and its mode', async () => {
  const lineFor = async (content, mode) => {
    const path = scratchFile('key', content);
    chmodSync(path, mode);
    return lineOf((await checkKey(path)).check);
  };
  expect(await lineFor(HEX, 0o640)).toMatch(/^ok key/);
  expect(await lineFor(HEX, 0o644)).toMatch(/^warning key: other users can read .*; .*chmod 600/);
  expect(await lineFor(HEX.slice(1), 0o600)).toMatch(
    /^failed key: .* not hold a network key.*; copy/,
  );
});

test('a data folder is checked, and left as it is', async () => {
  const folder = scratchFolder();
  expect(lineOf(await checkData(join(folder, 'a/b')))).toMatch(
    /^ok data: .* can be made, with [\d,]+ MB/,
  );
  expect(readdirSync(folder)).toEqual([]);
  for (const [label, pattern] of [
    [{ owner: 'agent', version: 1 }, /^ok data: .* in format 1/],
    [{ owner: 'agent', version: 99 }, /^failed data: .* newer hpmm .*; upgrade/],
    [{ owner: 'station', version: 1 }, /^failed data: .* of an hpmm station; give/],
  ]) {
    writeFileSync(join(folder, 'hpmm.json'), JSON.stringify(label));
    expect(lineOf(await checkData(folder))).toMatch(pattern);
  }
  expect(lineOf(await checkData(join(folder, 'hpmm.json/a')))).toMatch(
    /^failed .* is not a folder/,
  );
});

test('with no interface named, those that are down are left out, and one must be up', () => {
  const [lo, up, down] = [{ isLoopback: true }, {}, { isUp: false }].map((facts, index) => ({
    ...{ name: `if${index}`, isUp: true, isMulticast: true, addresses: [] },
    ...facts,
  }));
  expect(checkInterfaces([], [lo, up, down]).usable).toEqual(['if1']);
  expect(checkInterfaces([], [lo, down])).toMatchObject({
    usable: [],
    checks: [{ status: 'failed' }],
  });
});
