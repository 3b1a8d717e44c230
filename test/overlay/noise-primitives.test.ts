import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { pureJsCrypto } from '@chainsafe/libp2p-noise';
import { expect, test } from 'vitest';
import { ChaCha20Poly1305, digest } from '../../src/overlay/noise-primitives.ts';

const cipher = new ChaCha20Poly1305();
const [key, nonce, associated] = [32, 12, 32].map((bytes) => randomBytes(bytes));

test.each([0, 1, 64, 1199])(
  "%i bytes are sealed, opened and hashed as by Noise's own code",
  (bytes) => {
    const plain = randomBytes(bytes);
    const sealed = Buffer.from(pureJsCrypto.chaCha20Poly1305Encrypt(plain, nonce, associated, key));
    expect(cipher.seal(key, nonce, plain, associated)).toEqual(sealed);
    expect(cipher.open(key, nonce, sealed, associated)).toEqual(plain);
    expect(digest(plain)).toEqual(Buffer.from(pureJsCrypto.hashSHA256(plain)));
  },
);

test('a message that is changed anywhere, or cut short, is refused', () => {
  const sealed = cipher.seal(key, nonce, Buffer.from('checkpoint'), associated);
  for (const at of sealed.keys()) {
    const changed = sealed.map((byte, index) => (index === at ? byte ^ 1 : byte));
    expect(() => cipher.open(key, nonce, changed, associated)).toThrow();
    expect(() => cipher.open(key, nonce, sealed.subarray(0, at), associated)).toThrow();
  }
});

test('the bundle starts no WebAssembly', () => {
  const folder = new URL('../../dist/bin/', import.meta.url);
  const starters = readdirSync(folder).filter((name) =>
    /WebAssembly\.(Instance|instantiate)/.test(readFileSync(new URL(name, folder), 'utf8')),
  );
  expect(starters).toEqual([]);
});
