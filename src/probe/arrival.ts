/** What a probe's socket has heard, read from the structures that `recvmsg` fills. */
import { addressIn } from '../packet/address.ts';
import { type Meaning, meaningOf } from '../packet/icmp-meaning.ts';

/** To a probe, a path that is too narrow is one more way not to get there. */
export type IcmpError = Exclude<Meaning, 'too-big'>;

export type Arrival = (
  | { type: 'datagram'; from: string; bytes: Buffer }
  /** `bytes` is what the error quotes of the payload that was sent `to`, which may be nothing. */
  | { type: IcmpError; from: string; to: string; bytes: Buffer }
) & { detail?: Detail };

/** What a socket tells too, once it has been made exact. */
export interface Detail {
  /** When the kernel took it in, by the wall clock. */
  timeNs: bigint;
  /** An error's type and code, and the port that its packet went to. */
  error: { type: number; code: number; port: number } | undefined;
}

interface Message {
  family: 4 | 6;
  /** The peer's struct sockaddr. */
  name: Buffer;
  bytes: Buffer;
}

const ORIGIN = { icmp: 2, icmp6: 3 };

/** A raw socket's datagram begins with its IP header. */
export function datagramOf({ family, name, bytes }: Message, isRaw: boolean): Arrival {
  const ipHeaderBytes = isRaw ? 4 * ((bytes[0] ?? 0) & 0xf) : 0;
  return { type: 'datagram', from: hostIn(name, family), bytes: bytes.subarray(ipHeaderBytes) };
}

/** `error` is a struct sock_extended_err, and then the address of the error's sender. */
export function icmpErrorOf({ family, name, bytes }: Message, error: Buffer): Arrival | undefined {
  const [origin, icmpType = 0, code = 0] = error.subarray(4);
  if (origin !== ORIGIN.icmp && origin !== ORIGIN.icmp6) return undefined;
  const from = hostIn(error.subarray(16), family);
  const meaning = meaningOf(from, { type: icmpType, code });
  const type = meaning === 'too-big' ? 'unreachable' : meaning;
  return type && { type, from, to: hostIn(name, family), bytes };
}

export function errorDetailOf({ name }: Message, error: Buffer): Detail['error'] {
  const [, type = 0, code = 0] = error.subarray(4);
  return { type, code, port: name.readUInt16BE(2) };
}

function hostIn(sockaddr: Buffer, family: 4 | 6): string {
  return addressIn(family === 4 ? sockaddr.subarray(4, 8) : sockaddr.subarray(8, 24));
}
