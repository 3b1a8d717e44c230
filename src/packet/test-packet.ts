/**
 * MRM's test packet (draft-ietf-mboned-mrm-01, section 4.6): an RTP header of payload type 0 with a
 * timestamp in milliseconds, and the manager's IPv4 address. MRM pads the rest, and ours begins:
 *
 *     16  "hpmm"    20  version    21  TTL as sent    22  48-bit number    28  sending time, a double
 */
import type { Datagram } from './datagram.ts';

export const MIN_TEST_BYTES = 36;
export const TEST_CLOCK_HZ = 1000;
/** What a flow of them is listed as. */
export const TEST_PROTOCOL = 'mrm';

const RTP_VERSION_AND_TYPE = 0x8000;
const MARK = 0x68706d6d;
const VERSION = 1;

export interface TestPacket {
  ssrc: number;
  /** From 0. The RTP sequence number is its low bits. */
  number: number;
  ttl: number;
  /** By the sender's steady clock. */
  sentMs: number;
}

/** Fills the start of `bytes`. `manager` is four bytes, or none for zeros. */
export function writeTestPacket(bytes: Buffer, packet: TestPacket, manager?: Buffer): void {
  const { ssrc, number, ttl, sentMs } = packet;
  bytes.writeUInt16BE(RTP_VERSION_AND_TYPE, 0);
  bytes.writeUInt16BE(number % 2 ** 16, 2);
  bytes.writeUInt32BE(Math.floor(sentMs) >>> 0, 4);
  bytes.writeUInt32BE(ssrc, 8);
  bytes.writeUInt32BE(manager?.readUInt32BE() ?? 0, 12);
  bytes.writeUInt32BE(MARK, 16);
  bytes.writeUInt8(VERSION, 20);
  bytes.writeUInt8(ttl, 21);
  bytes.writeUIntBE(number, 22, 6);
  bytes.writeDoubleBE(sentMs, 28);
}

export function readTestPacket(bytes: Buffer): TestPacket | undefined {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (!isMarked(view, 0, bytes.length) || bytes.readUInt8(20) !== VERSION) return undefined;
  const sentMs = bytes.readDoubleBE(28);
  if (!Number.isFinite(sentMs)) return undefined;
  const [ssrc, ttl, number] = [bytes.readUInt32BE(8), bytes.readUInt8(21), bytes.readUIntBE(22, 6)];
  return { ssrc, number, ttl, sentMs };
}

export function isTestPacket({ bytes, payloadAt, capturedLength }: Datagram): boolean {
  return isMarked(bytes, payloadAt, capturedLength);
}

function isMarked(bytes: DataView, at: number, length: number): boolean {
  return (
    length >= MIN_TEST_BYTES &&
    bytes.getUint32(at + 16) === MARK &&
    bytes.getUint16(at) === RTP_VERSION_AND_TYPE
  );
}
