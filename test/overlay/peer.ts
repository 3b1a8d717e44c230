import { generateKeyPair } from '@libp2p/crypto/keys';
import { onTestFinished, vi } from 'vitest';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { Overlay } from '../../src/overlay/overlay.ts';

export const KEY = new NetworkKey(NetworkKey.generate());
export const LOOKUP = { type: 'lookup', flows: [], addresses: [], hops: [] };

/** A peer on loopback. */
export async function peer(name, { key = KEY, port = 0, maxPeers } = {}) {
  const log = { debug: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const identity = await generateKeyPair('Ed25519');
  const overlay = await Overlay.create({
    name,
    key,
    identity,
    log,
    maxPeers,
    listen: { host: '127.0.0.1', port },
  });
  const answer = vi.fn(() => ({ contacts: [], paths: [] }));
  await overlay.start({ answer });
  onTestFinished(() => overlay.stop());
  return { overlay, answer, log, endpoint: { hosts: ['127.0.0.1'], port: overlay.port } };
}
