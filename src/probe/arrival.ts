/** What a probe's socket has heard, read from the structures that `recvmsg` fills. */
import { addressIn } from '../packet/address.ts';

/** `refused`: nothing there knows the port or the protocol. `prohibited`: a filter says so. */
export type IcmpError = 'expired' | 'refused' | 'prohibited' | 'unreachable';

export type Arrival =
  | { type: 'datagram'; from: string; bytes: Buffer }
  /** `bytes` is what the error quotes of the payload that was sent `to`, which may be nothing. */
  | { type: IcmpError; from: string; to: string; bytes: Buffer };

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
  const type = (family === 4 ? icmpMeaning : icmp6Meaning)(icmpType, code);
  return (
    type && { type, from: hostIn(error.subarray(16), family), to: hostIn(name, family), bytes }
  );
}

function hostIn(sockaddr: Buffer, family: 4 | 6): string {
  return addressIn(family === 4 ? sockaddr.subarray(4, 8) : sockaddr.subarray(8, 24));
}

/** RFC 792, and RFC 1812 section 5.2.7.1. */
function icmpMeaning(type: number, code: number): IcmpError | undefined {
  if (type === 11 && code === 0) return 'expired';
  if (type !== 3) return undefined;
  if (code === 2 || code === 3) return 'refused';
  return [9, 10, 13].includes(code) ? 'prohibited' : 'unreachable';
}

/** RFC 4443, section 3. */
function icmp6Meaning(type: number, code: number): IcmpError | undefined {
  if (type === 3 && code === 0) return 'expired';
  if (type !== 1) return undefined;
  if (code === 4) return 'refused';
  return [1, 5, 6].includes(code) ? 'prohibited' : 'unreachable';
}
