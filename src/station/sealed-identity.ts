/** A station's identity, kept in its store under the network key, so that a restored station is the same. */
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { privateKeyFromProtobuf, privateKeyToProtobuf } from '@libp2p/crypto/keys';
import type { PrivateKey } from '@libp2p/interface';
import type { NetworkKey } from '../overlay/network-key.ts';

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Once under each key. */
export function seal(identity: PrivateKey, key: NetworkKey): string[] {
  return key.allFor('seal').map((secret) => {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, secret, nonce);
    const body = Buffer.concat([cipher.update(privateKeyToProtobuf(identity)), cipher.final()]);
    return Buffer.concat([nonce, cipher.getAuthTag(), body]).toString('base64');
  });
}

/** None if no key fits. */
export function unseal(seals: readonly string[], key: NetworkKey): PrivateKey | undefined {
  for (const sealed of seals.map((text) => Buffer.from(text, 'base64'))) {
    for (const secret of key.allFor('seal')) {
      try {
        const cipher = createDecipheriv(CIPHER, secret, sealed.subarray(0, NONCE_BYTES));
        cipher.setAuthTag(sealed.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
        const body = sealed.subarray(NONCE_BYTES + TAG_BYTES);
        return privateKeyFromProtobuf(Buffer.concat([cipher.update(body), cipher.final()]));
      } catch {
        // It is under another key.
      }
    }
  }
  return undefined;
}
