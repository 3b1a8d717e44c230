/**
 * Stands in the bundle for the two WebAssembly packages that Noise imports, with the same names and results.
 * Those grow their memories as they load, which detaches a buffer. From then on V8 checks for that at
 * every use of any typed array, and so some 80 times a packet.
 */
import { createCipheriv, createDecipheriv, createHash } from 'node:crypto';

const CIPHER = 'chacha20-poly1305';
const TAG_BYTES = 16;

export function digest(data: Uint8Array): Uint8Array {
  return createHash('sha256').update(data).digest();
}

/** There is no WebAssembly instance to make. */
export function newInstance(): undefined {
  return undefined;
}

export class ChaCha20Poly1305 {
  seal(key: Uint8Array, nonce: Uint8Array, plain: Uint8Array, associated: Uint8Array): Uint8Array {
    const cipher = createCipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
    cipher.setAAD(associated, { plaintextLength: plain.length });
    return Buffer.concat([cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  }

  /** Throws if it is not authentic. */
  open(key: Uint8Array, nonce: Uint8Array, sealed: Uint8Array, associated: Uint8Array): Uint8Array {
    const text = sealed.subarray(0, -TAG_BYTES);
    const decipher = createDecipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
    decipher.setAAD(associated, { plaintextLength: text.length });
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    const plain = decipher.update(text);
    decipher.final();
    return plain;
  }
}
