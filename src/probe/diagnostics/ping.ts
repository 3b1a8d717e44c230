/** ICMP echo (RFC 792, and RFC 4443 section 4). */
import { randomInt } from 'node:crypto';
import type { PingOrder } from '../../hierarchy/diagnostic-orders.ts';
import { familyOf, isMulticast } from '../../packet/address.ts';
import { checksumOf } from '../../packet/checksum.ts';
import { codeOf } from '../../system/problem.ts';
import type { Arrival } from '../arrival.ts';
import type { Pacer } from '../pace.ts';
import { ProbeSocket } from '../socket.ts';
import type { Aim } from './aim.ts';
import type { Follower } from './operations.ts';
import { resultOf, roundTrip } from './round-trip.ts';
import { Setback } from './setback.ts';

const ECHO = { 4: { request: 8, reply: 0 }, 6: { request: 128, reply: 129 } };
const HEADER_BYTES = 8;
const TTL = 64;

export async function ping(
  order: PingOrder,
  aim: Aim,
  pacer: Pacer,
  follower: Follower,
): Promise<void> {
  const family = familyOf(aim.address);
  const { request, reply } = ECHO[family];
  const socket = open(family, order.source);
  try {
    socket.makeExact({ ...order, mayFragment: true });
    const range = { socket, aim, pacer, timeoutMs: order.timeoutMs, signal: follower.signal };
    // The kernel puts a datagram socket's port in the place of the identifier.
    const identifier = socket.kind === 'echo' ? socket.port : randomInt(2 ** 16);
    for (let number = 1; number <= order.count; number++) {
      const bytes = echoRequest(request, identifier, number, order);
      const isAnswer = (arrival: Arrival): boolean =>
        arrival.bytes.subarray(4, HEADER_BYTES).equals(bytes.subarray(4, HEADER_BYTES)) &&
        (arrival.type === 'datagram'
          ? arrival.bytes[0] === reply && (arrival.from === aim.address || isMulticast(aim.address))
          : arrival.to === aim.address);
      const trip = await roundTrip(range, { bytes, port: 0, ttl: TTL, isAnswer });
      const result = resultOf(trip, ['datagram'], aim);
      const icmp = trip.answer?.type === 'datagram' ? { type: reply, code: 0 } : result.icmp;
      follower.probed({ hop: 0, number, ...result, icmp });
    }
  } finally {
    socket.close();
  }
}

function echoRequest(
  type: number,
  identifier: number,
  sequence: number,
  { size, fill }: PingOrder,
): Buffer {
  const data = Buffer.alloc(size, fill || '00', 'hex');
  const bytes = Buffer.concat([Buffer.alloc(HEADER_BYTES), data]);
  bytes[0] = type;
  bytes.writeUInt16BE(identifier, 4);
  bytes.writeUInt16BE(sequence, 6);
  // For IPv6 the kernel does, as that sum covers the addresses.
  if (type === ECHO[4].request) bytes.writeUInt16BE(checksumOf(bytes), 2);
  return bytes;
}

function open(family: 4 | 6, source: string | null): ProbeSocket {
  for (const kind of ['echo', 'icmp'] as const) {
    try {
      return new ProbeSocket(family, kind, source === null ? {} : { address: source });
    } catch (error) {
      if (!['EACCES', 'EPERM', 'EPROTONOSUPPORT'].includes(codeOf(error) ?? '')) throw error;
    }
  }
  throw new Setback(
    'internalError',
    'it may not ping; give it CAP_NET_RAW, or put its group in net.ipv4.ping_group_range',
  );
}
