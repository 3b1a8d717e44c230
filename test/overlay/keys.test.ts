import '../../src/overlay/polyfill.ts';
import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { noise } from '@chainsafe/libp2p-noise';
import { yamux } from '@chainsafe/libp2p-yamux';
import { preSharedKey } from '@libp2p/pnet';
import { tcp } from '@libp2p/tcp';
import { multiaddr } from '@multiformats/multiaddr';
import * as lengthPrefixed from 'it-length-prefixed';
import { createLibp2p } from 'libp2p';
import { expect, onTestFinished, test, vi } from 'vitest';
import { framesOf, sendFrame } from '../../src/overlay/framed-stream.ts';
import * as frames from '../../src/overlay/frames.ts';
import { followKeyFile } from '../../src/overlay/key-file.ts';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { PROTOCOL } from '../../src/overlay/transport.ts';
import { MAIN } from '../cli/hpmm.ts';
import { scratchFile, scratchFolder } from '../scratch.ts';
import { KEY, LOOKUP, peer } from './peer.ts';

const [OLD, NEW] = ['ab'.repeat(32), 'cd'.repeat(32)];
const fingerprintsOf = (...keys) => new NetworkKey(...keys).fingerprints;

test.each([
  ['stray white space', ` \t${OLD}\u00a0\r\n\r\n`],
  ['a byte-order mark', `\ufeff${OLD.toUpperCase()}`],
  ['UTF-16', Buffer.from(`\ufeff${OLD}\r\n`, 'utf16le')],
])('a key file with %s is read', async (_, content) => {
  expect((await NetworkKey.read(scratchFile('key', content))).fingerprints).toEqual(
    fingerprintsOf(OLD),
  );
});

test.each([
  ['', /it is empty/],
  [`${OLD}\n${NEW.slice(0, 40)} ${NEW.slice(40)}`, /line 2 has 40 digits in a row/],
  [`"${OLD}"`, /line 1 has other characters/],
  [[1, 2, 3, 4, 5].map((digit) => `${digit}`.repeat(64)).join('\n'), /more than 4 keys/],
])('a bad key file is refused with the cause, and is not quoted: %#', async (content, cause) => {
  const { message } = await NetworkKey.read(scratchFile('key', content)).catch((error) => error);
  expect(message).toMatch(cause);
  expect(message).not.toMatch(/abababab|cdcdcdcd/);
});

test("keygen makes a new file its owner's alone, and adds to one as it is", () => {
  const path = join(scratchFolder(), 'key');
  const keygen = (arrow) =>
    spawnSync('sh', [
      '-c',
      `umask 022; "$0" "$1" keygen ${arrow} "$2"`,
      process.execPath,
      MAIN,
      path,
    ]);
  keygen('>');
  expect(statSync(path).mode & 0o777).toBe(0o600);
  chmodSync(path, 0o640);
  keygen('>>');
  expect(statSync(path).mode & 0o777).toBe(0o640);
  expect(readFileSync(path, 'utf8')).toMatch(/^([\da-f]{64}\n){2}$/);
});

test('a key follows its file, and outlives a bad one', async () => {
  const path = scratchFile('key', 'half a k');
  const [key, log] = [new NetworkKey(OLD), { info: vi.fn(), warn: vi.fn() }];
  const following = followKeyFile(path, key, log);
  onTestFinished(() => following.stop());
  await vi.waitUntil(() => /former key stays/.test(log.warn.mock.calls.join()), 20_000);
  expect(key.fingerprints).toEqual(fingerprintsOf(OLD));
  writeFileSync(path, `${NEW}\n${OLD}\n`);
  await vi.waitUntil(() => key.fingerprints.join() === fingerprintsOf(NEW, OLD).join(), 20_000);
  expect([log.info.mock.calls, log.warn.mock.calls].join()).not.toMatch(/abababab|cdcdcdcd/);
});

test('a rotation costs no request, and ends the connections of those who kept the old key', async () => {
  const keys = [new NetworkKey(OLD), new NetworkKey(OLD)];
  const [a, b, left] = await Promise.all(
    [...keys, new NetworkKey(OLD)].map((key, at) => peer(`p${at}`, { key })),
  );
  await left.overlay.request(a.endpoint, LOOKUP);
  const talk = () =>
    Promise.all([a.overlay.request(b.endpoint, LOOKUP), b.overlay.request(a.endpoint, LOOKUP)]);
  for (const step of [[OLD, NEW], [NEW, OLD], [NEW]]) {
    for (const key of keys) {
      const underWay = talk();
      key.become(new NetworkKey(...step));
      await underWay;
      await talk();
    }
  }
  await expect(left.overlay.request(a.endpoint, LOOKUP)).rejects.toThrow();
  await expect(left.overlay.request(a.endpoint, LOOKUP)).rejects.toThrow(/same key/);
});

/** A node with libp2p's own protector, as older agents have. */
async function stockNode() {
  const psk = Buffer.from(`/key/swarm/psk/1.0.0/\n/base16/\n${KEY.for('overlay').toString('hex')}`);
  const node = await createLibp2p({
    addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
    transports: [tcp()],
    connectionProtector: preSharedKey({ psk }),
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
  });
  onTestFinished(() => node.stop());
  const streamTo = ({ port }) =>
    node.dialProtocol(multiaddr(`/ip4/127.0.0.1/tcp/${port}`), PROTOCOL);
  return { node, streamTo };
}

const firstReplyOn = async (stream) => frames.decodeEnvelope((await framesOf(stream).next()).value);

test("libp2p's own private network is spoken, whoever dials", async () => {
  const [ours, { node, streamTo }] = await Promise.all([peer('ours'), stockNode()]);
  const flows = Array.from({ length: 500 }, (_, port) => `198.18.1.1>239.1.1.1#${port}`);
  const stream = await streamTo(ours.endpoint);
  sendFrame(stream, frames.encodeRequest(7, 'older', { ...LOOKUP, flows }));
  expect(await firstReplyOn(stream)).toMatchObject({ id: 7, body: { contacts: [] } });

  await node.handle(PROTOCOL, async (dialled) => {
    const { id, body } = await firstReplyOn(dialled);
    sendFrame(dialled, frames.encodeRefusal(id, `${body.flows.length} flows`));
  });
  const port = Number(node.getMultiaddrs()[0].getComponents()[1].value);
  await expect(
    ours.overlay.request({ hosts: ['127.0.0.1'], port }, { ...LOOKUP, flows }),
  ).rejects.toThrow('500 flows');
});

test('a message that is too long is refused with the limit, before it is read', async () => {
  const [ours, { streamTo }] = await Promise.all([peer('ours'), stockNode()]);
  const stream = await streamTo(ours.endpoint);
  stream.send(lengthPrefixed.encode.single(new Uint8Array(3_000_000)).subarray(0, 100));
  expect((await firstReplyOn(stream)).refusal).toBe('the limit for a message is 2097152 bytes');
});
