/** A round of a poll is signed by its station, so that agents can pass it on and none can make one up. */
import { createPublicKey, verify } from 'node:crypto';
import { type Notice, type Round, roundSchema } from './poll-messages.ts';

/** An Ed25519 identity. */
export interface Signer {
  key: Uint8Array;
  sign(bytes: Uint8Array): Uint8Array;
}

export function noticeOf(round: Round, signer: Signer): Notice {
  const text = JSON.stringify(round);
  return { text, key: signer.key, signature: signer.sign(signedPartOf(text)) };
}

/** None unless the notice's key has signed it. */
export function roundIn({ text, key, signature }: Notice): Round | undefined {
  try {
    const x = Buffer.from(key).toString('base64url');
    const signer = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } });
    const isSigned = verify(null, signedPartOf(text), signer, signature);
    return isSigned ? roundSchema.parse(JSON.parse(text)) : undefined;
  } catch {
    return undefined;
  }
}

function signedPartOf(text: string): Uint8Array {
  return Buffer.from(`hpmm poll ${text}`);
}
