import { createHmac, timingSafeEqual } from 'node:crypto';
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { z } from 'zod';
import { type Contact, contactSchema } from '../hierarchy/messages.ts';
import { broadcastOf, type Cidr } from '../packet/address.ts';
import { DropCounter } from '../system/drop-counter.ts';
import type { Log } from '../system/log.ts';
import { codeOf, messageOf } from '../system/problem.ts';
import { checked, MalformedMessage, pack, PROTOCOL_VERSION, unpack } from './frames.ts';
import type { NetworkKey } from './network-key.ts';
import { AGENT_PORT } from './ports.ts';

const TAG_BYTES = 32;
const helloSchema = z.object({ version: z.literal(PROTOCOL_VERSION), contact: contactSchema });

/** A hello is an HMAC-SHA256 tag and the message that it covers. */
export function encodeHello(contact: Contact, secret: Buffer): Buffer {
  const body = pack({ version: PROTOCOL_VERSION, contact });
  return Buffer.concat([tagOf(body, secret), body]);
}

export function decodeHello(bytes: Buffer, secret: Buffer): Contact {
  const body = bytes.subarray(TAG_BYTES);
  if (body.length === 0 || !timingSafeEqual(bytes.subarray(0, TAG_BYTES), tagOf(body, secret))) {
    throw new MalformedMessage('it was not made with our key');
  }
  return checked(helloSchema, unpack(body)).contact;
}

function tagOf(body: Uint8Array, secret: Buffer): Buffer {
  return createHmac('sha256', secret).update(body).digest();
}

/** How agents on one subnet find each other: by broadcast, which works when multicast doesn't. */
export class Hellos {
  private readonly socket: Socket = createSocket({ type: 'udp4', reuseAddr: true });
  private readonly secret: Buffer;

  constructor(
    key: NetworkKey,
    private readonly log: Log,
  ) {
    this.secret = key.for('hello');
  }

  async listen(hear: (contact: Contact) => void): Promise<void> {
    const bad = new DropCounter('bad hellos', this.log);
    this.socket.on('message', (bytes, { address }) => {
      try {
        hear(decodeHello(bytes, this.secret));
      } catch (error) {
        bad.count(`from ${address} (${messageOf(error)})`);
      }
    });
    try {
      await once(this.socket.bind(AGENT_PORT), 'listening');
    } catch (error) {
      this.log.warn(
        `cannot hear hellos on UDP port ${AGENT_PORT} (${codeOf(error) ?? messageOf(error)}); neighbours will be found through the station alone`,
      );
      await once(this.socket.bind(0), 'listening');
    }
    this.socket.on('error', (error) => this.log.debug(`hello socket: ${error.message}`));
    this.socket.setBroadcast(true);
  }

  /** Sends to the IPv4 subnets of these addresses. */
  broadcast(contact: Contact, addresses: readonly Cidr[]): void {
    const hello = encodeHello(contact, this.secret);
    for (const target of new Set(
      addresses.filter((cidr) => !cidr.includes(':')).map(broadcastOf),
    )) {
      this.socket.send(hello, AGENT_PORT, target, (error) => {
        if (error) this.log.debug(`cannot send a hello to ${target}: ${error.message}`);
      });
    }
  }

  close(): void {
    this.socket.close();
  }
}
