import { generateKeyPair } from '@libp2p/crypto/keys';
import { expect, onTestFinished, test, vi } from 'vitest';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { Overlay } from '../../src/overlay/overlay.ts';

const KEY = new NetworkKey(NetworkKey.generate());
const LOOKUP = { type: 'lookup', flows: [], addresses: [], hops: [] };

/** A peer on loopback. */
async function peer(name, { key = KEY, port = 0 } = {}) {
  const log = { debug: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const identity = await generateKeyPair('Ed25519');
  const overlay = await Overlay.create({
    name,
    key,
    identity,
    log,
    listen: { host: '127.0.0.1', port },
  });
  const answer = vi.fn(() => ({ contacts: [], paths: [] }));
  await overlay.start({ answer });
  onTestFinished(() => overlay.stop());
  return { overlay, answer, log, endpoint: { hosts: ['127.0.0.1'], port: overlay.port } };
}

test('a malformed message is counted and dropped, and the next one is answered', async () => {
  const [a, b] = await Promise.all([peer('a'), peer('b')]);
  await expect(a.overlay.request(b.endpoint, { ...LOOKUP, flows: [42] })).rejects.toThrow(
    /refused: flows/,
  );
  expect(await a.overlay.request(b.endpoint, LOOKUP)).toEqual({ contacts: [], paths: [] });
  expect(b.overlay.malformed.total).toBe(1);
  expect(b.answer.mock.calls).toEqual([[{ name: 'a', host: '127.0.0.1' }, LOOKUP]]);
});

test('a peer with another key gets no word through', async () => {
  const [a, b] = await Promise.all([
    peer('a', { key: new NetworkKey('ab'.repeat(32)) }),
    peer('b'),
  ]);
  await expect(a.overlay.request(b.endpoint, LOOKUP)).rejects.toThrow(/same key/);
  expect(b.answer).not.toHaveBeenCalled();
});

test('a request that the application could not make safe is not acknowledged', async () => {
  const [a, b] = await Promise.all([peer('a'), peer('b')]);
  b.answer.mockRejectedValueOnce(new Error('the disk is full'));
  await expect(a.overlay.request(b.endpoint, LOOKUP)).rejects.toThrow(/the disk is full/);
});

test('a peer that restarts is reached again', async () => {
  const [a, b] = await Promise.all([peer('a'), peer('b')]);
  await a.overlay.request(b.endpoint, LOOKUP);
  await b.overlay.stop();
  await expect(a.overlay.request(b.endpoint, LOOKUP)).rejects.toThrow();
  await peer('b', { port: b.endpoint.port });
  expect(await a.overlay.request(b.endpoint, LOOKUP)).toEqual({ contacts: [], paths: [] });
});
