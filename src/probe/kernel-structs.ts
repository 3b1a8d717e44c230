/** The structures that Linux's socket calls take. */
import koffi from 'koffi';
import { int32s } from '../capture/libc.ts';
import { bytesOf, familyOf } from '../packet/address.ts';

export const ADDRESS_FAMILY = { 4: 2, 6: 10 };
export const WORD_BYTES = koffi.sizeof('void *');
export const CMSGHDR_BYTES = WORD_BYTES + 8;
const SOCKADDR_BYTES = 28;

const data = Buffer.alloc(9216);

/** What `recvmsg` fills. The kernel is given their addresses, so they must never be collected. */
export const received = {
  name: Buffer.alloc(SOCKADDR_BYTES),
  data,
  vector: machineWords(koffi.address(data), data.length),
  control: Buffer.alloc(256),
};
const header = machineWords(
  ...[koffi.address(received.name), received.name.length],
  ...[koffi.address(received.vector), 1],
  ...[koffi.address(received.control), received.control.length],
  0,
);

export function sockaddrOf(address: string, port = 0, scope = 0): Buffer {
  const family = familyOf(address);
  const sockaddr = int32s(ADDRESS_FAMILY[family], 0, 0, 0, 0, 0, scope);
  sockaddr.writeUInt16BE(port, 2);
  bytesOf(address).copy(sockaddr, family === 4 ? 4 : 8);
  return sockaddr;
}

/** struct msghdr, anew for each call because the kernel changes its lengths. It clears `received.control`. */
export function messageHeader(): Buffer {
  received.control.fill(0);
  return Buffer.from(header);
}

/** The data of the last message's control message of that level and type. */
export function controlMessage(level: number, type: number): Buffer | undefined {
  const { control } = received;
  for (let at = 0, length; (length = control.readUInt32LE(at)) > 0;) {
    const isIt =
      control.readInt32LE(at + WORD_BYTES) === level &&
      control.readInt32LE(at + WORD_BYTES + 4) === type;
    if (isIt) return control.subarray(at + CMSGHDR_BYTES, at + length);
    at += Math.ceil(length / WORD_BYTES) * WORD_BYTES;
  }
  return undefined;
}

/** A struct timespec, in nanoseconds. */
export function nanosecondsIn(timespec: Buffer): bigint {
  const word = (index: number): bigint =>
    WORD_BYTES === 4
      ? BigInt(timespec.readUInt32LE(4 * index))
      : timespec.readBigUInt64LE(8 * index);
  return word(0) * 1_000_000_000n + word(1);
}

export function machineWords(...values: (number | bigint)[]): Buffer {
  if (WORD_BYTES === 4) return int32s(...values.map(Number));
  return Buffer.from(BigUint64Array.from(values, BigInt).buffer);
}
