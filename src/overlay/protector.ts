/**
 * libp2p's private networks (pnet, version 1): each side sends a nonce, and all that follows is
 * under XSalsa20. This one listens under several keys, and tells by a dialler's first words which it has.
 */
import { randomBytes } from 'node:crypto';
import type { ConnectionProtector, MultiaddrConnection } from '@libp2p/interface';
import { AbstractMultiaddrConnection, byteStream, type SendResult } from '@libp2p/utils';
import { xsalsa20 } from '@noble/ciphers/salsa.js';
import type { NetworkKey } from './network-key.ts';

const NONCE_BYTES = 24;
const BLOCK_BYTES = 64;
const FIRST_WORDS = Buffer.from('\x13/multistream/1.0.0\n');

/** `onStranger` hears of a dialler that has none of the keys. */
export function protectorOf(
  key: NetworkKey,
  onStranger: (wire: MultiaddrConnection) => void,
): ConnectionProtector {
  let secrets = key.allFor('overlay');
  const secretOf = new Map<MultiaddrConnection, Buffer>();
  key.on('change', () => {
    secrets = key.allFor('overlay');
    for (const [wire, secret] of secretOf)
      if (!secrets.some((each) => each.equals(secret))) wire.abort(new Error('its key is retired'));
  });

  return {
    async protect(stream, options): Promise<MultiaddrConnection> {
      // libp2p protects nothing but whole connections.
      const wire = stream as MultiaddrConnection;
      const bytes = byteStream(wire);
      const read = async (count: number): Promise<Uint8Array> =>
        (await bytes.read({ bytes: count, ...options })).subarray();
      const ourNonce = randomBytes(NONCE_BYTES);
      const [theirNonce] = await Promise.all([read(NONCE_BYTES), bytes.write(ourNonce, options)]);

      const isDialler = wire.direction === 'outbound';
      const opening = isDialler ? new Uint8Array() : await read(FIRST_WORDS.length);
      const secret = secrets.find(
        (each) => isDialler || FIRST_WORDS.equals(xsalsa20(each, theirNonce, opening)),
      );
      if (!secret) {
        onStranger(wire);
        throw new Error('it has another key');
      }
      if (wire.status !== 'open') throw new Error('it closed the connection');
      secretOf.set(wire, secret);
      wire.addEventListener('close', () => secretOf.delete(wire));
      bytes.unwrap().unshift(opening);
      return new Protected(wire, cipherOf(secret, ourNonce), cipherOf(secret, theirNonce));
    },
  };
}

type Cipher = (data: Uint8Array) => Uint8Array;

/** For one direction, whose bytes come in pieces that need not end with a block. */
function cipherOf(secret: Buffer, nonce: Uint8Array): Cipher {
  let position = 0;
  return (data) => {
    const [block, offset] = [Math.floor(position / BLOCK_BYTES), position % BLOCK_BYTES];
    const aligned = new Uint8Array(offset + data.length);
    aligned.set(data, offset);
    position += data.length;
    return xsalsa20(secret, nonce, aligned, aligned, block).subarray(offset);
  };
}

class Protected extends AbstractMultiaddrConnection {
  constructor(
    private readonly wire: MultiaddrConnection,
    private readonly encipher: Cipher,
    decipher: Cipher,
  ) {
    super({ remoteAddr: wire.remoteAddr, direction: wire.direction, log: wire.log });
    wire.addEventListener('message', ({ data }) => this.onData(decipher(data.subarray())));
    wire.addEventListener('drain', () => this.onMuxerDrain());
    wire.addEventListener('close', ({ error, local }) => {
      if (!error) this.onTransportClosed();
      else if (local) this.abort(error);
      else this.onRemoteReset();
    });
  }

  sendData(data: { subarray(): Uint8Array }): SendResult {
    const sealed = this.encipher(data.subarray());
    return { sentBytes: sealed.length, canSendMore: this.wire.send(sealed) };
  }

  sendClose(options?: { signal?: AbortSignal }): Promise<void> {
    return this.wire.close(options);
  }

  sendReset(error: Error): void {
    this.wire.abort(error);
  }

  sendPause(): void {
    this.wire.pause();
  }

  sendResume(): void {
    this.wire.resume();
  }
}
