import { createHmac, timingSafeEqual } from 'node:crypto';
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { publicKeyFromRaw } from '@libp2p/crypto/keys';
import type { PrivateKey } from '@libp2p/interface';
import { z } from 'zod';
import { type Contact, contactSchema } from '../hierarchy/messages.ts';
import { BOUNDLESS, isInnerLink } from '../hierarchy/territory.ts';
import { broadcastOf, type Cidr, isInSubnet } from '../packet/address.ts';
import { DropCounter } from '../system/drop-counter.ts';
import type { Log } from '../system/log.ts';
import { codeOf, messageOf } from '../system/problem.ts';
import type { Troubles } from '../system/troubles.ts';
import { checked, MalformedMessage, pack, PROTOCOL_VERSION, unpack } from './frames.ts';
import type { NetworkKey } from './network-key.ts';
import { AGENT_PORT } from './ports.ts';

const TAG_BYTES = 32;
const bytesOf = (length: number): z.ZodType<Uint8Array> =>
  z.instanceof(Uint8Array).refine((bytes) => bytes.length === length);
const helloSchema = z.object({
  version: z.literal(PROTOCOL_VERSION),
  /** As it came, for the signature covers fields that we may not know. */
  contact: z.unknown(),
  /** An older agent gives none. */
  proof: z.object({ key: bytesOf(32), signature: bytesOf(64) }).optional(),
});

/** A contact, and the identity that has signed it. */
export type Hello = Contact & { identity?: string };

class AnotherKey extends MalformedMessage {}

/** A hello is an HMAC-SHA256 tag and the message that it covers. */
export function encodeHello(contact: Contact, secret: Buffer, identity?: PrivateKey): Buffer {
  const proof = identity && {
    key: identity.publicKey.raw,
    // Under Node.js, Ed25519 signs and verifies at once.
    signature: identity.sign(signedPartOf(contact)) as Uint8Array,
  };
  const body = pack({ version: PROTOCOL_VERSION, contact, proof });
  return Buffer.concat([tagOf(body, secret), body]);
}

export function decodeHello(bytes: Buffer, ...secrets: Buffer[]): Hello {
  const [tag, body] = [bytes.subarray(0, TAG_BYTES), bytes.subarray(TAG_BYTES)];
  if (body.length === 0 || !secrets.some((secret) => timingSafeEqual(tag, tagOf(body, secret))))
    throw new AnotherKey('it was not made with our key');
  const { contact, proof } = checked(helloSchema, unpack(body));
  const hello = checked(contactSchema, contact);
  return proof ? { ...hello, identity: signerOf(contact, proof) } : hello;
}

function signerOf(contact: unknown, proof: { key: Uint8Array; signature: Uint8Array }): string {
  try {
    const key = publicKeyFromRaw(proof.key);
    if (key.verify(signedPartOf(contact), proof.signature) === true) return key.toString();
  } catch {
    // What is no key has signed nothing.
  }
  throw new MalformedMessage('its signature is wrong');
}

function signedPartOf(contact: unknown): Uint8Array {
  return pack(['hpmm hello', contact]);
}

function tagOf(body: Uint8Array, secret: Buffer): Buffer {
  return createHmac('sha256', secret).update(body).digest();
}

/**
 * How agents on one subnet find each other: by IPv4 broadcast and to IPv6's all-nodes group, both of
 * which work when multicast routing and snooping don't.
 */
export class Hellos {
  private readonly sockets: { udp4?: Socket; udp6?: Socket } = {};
  private secrets: Buffer[];

  constructor(
    private readonly key: NetworkKey,
    private readonly log: Log,
    private readonly own?: { identity: PrivateKey; troubles: Troubles },
    private readonly territory = BOUNDLESS,
  ) {
    this.secrets = key.allFor('hello');
    key.on('change', () => (this.secrets = key.allFor('hello')));
  }

  async listen(hear: (hello: Hello, host: string) => void): Promise<void> {
    const bad = new DropCounter('bad hellos', this.log);
    for (const type of ['udp4', 'udp6'] as const) {
      const socket = await this.open(type);
      socket?.on('message', (bytes, { address }) => {
        if (this.territory.borders.some((link) => isInSubnet(address.replace(/%.*/, ''), link)))
          return;
        try {
          hear(decodeHello(bytes, ...this.secrets), address);
        } catch (error) {
          if (error instanceof AnotherKey && this.own)
            this.own.troubles.raise('another-key', `${address} says hello with another key.`);
          else bad.count(`from ${address} (${messageOf(error)})`);
        }
      });
      this.sockets[type] = socket;
    }
  }

  /** Sends to each IPv4 subnet of these interfaces, and over IPv6 on those that have none. Never on a border. */
  broadcast(
    contact: Contact,
    interfaces: readonly { name: string; addresses: readonly Cidr[] }[],
  ): void {
    const hello = encodeHello(contact, this.key.for('hello'), this.own?.identity);
    const targets = interfaces.flatMap(({ name, addresses }) => {
      if (!isInnerLink(addresses, this.territory)) return [];
      const subnets = addresses.filter((cidr) => !cidr.includes(':')).map(broadcastOf);
      return subnets.length === 0 && addresses.length > 0 ? [`ff02::1%${name}`] : subnets;
    });
    for (const target of new Set(targets)) {
      this.sockets[target.includes(':') ? 'udp6' : 'udp4']?.send(
        hello,
        AGENT_PORT,
        target,
        (error) => {
          if (error) this.log.debug(`cannot send a hello to ${target}: ${error.message}`);
        },
      );
    }
  }

  close(): void {
    for (const socket of [this.sockets.udp4, this.sockets.udp6]) socket?.close();
  }

  /** None on a host without that family. */
  private async open(type: 'udp4' | 'udp6'): Promise<Socket | undefined> {
    const socket = createSocket({ type, reuseAddr: true, ipv6Only: type === 'udp6' });
    try {
      await once(socket.bind(AGENT_PORT), 'listening');
    } catch (error) {
      if (codeOf(error) === 'EAFNOSUPPORT') return undefined;
      this.log.warn(
        `cannot hear hellos on UDP port ${AGENT_PORT} (${codeOf(error) ?? messageOf(error)}); neighbours will be found through the station alone`,
      );
      await once(socket.bind(0), 'listening');
    }
    socket.on('error', (error) => this.log.debug(`hello socket: ${error.message}`));
    socket.setBroadcast(true);
    return socket;
  }
}
