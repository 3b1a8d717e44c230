/** The headers of market-data feeds that number their messages rather than their datagrams. */
import type { Datagram } from './datagram.ts';

export interface FeedHeader {
  /** Stands for the session. A new one numbers its messages afresh. */
  session: number;
  /** The number of the first message or, in a heartbeat, of the next. */
  first: number;
  messages: number;
}

/** Fills the header, and returns whether the payload is of that protocol. */
export type FeedReader = (datagram: Datagram, into: FeedHeader) => boolean;

const MOLD_HEADER_BYTES = 20;
const MOLD_END_OF_SESSION = 0xffff;
const IEX_HEADER_BYTES = 40;

/** MoldUDP64: a session name of 10 characters, a 64-bit number and a count, big-endian. */
export const readMoldUdp64: FeedReader = (datagram, into) => {
  const { bytes, payloadAt: at } = datagram;
  if (datagram.capturedLength < MOLD_HEADER_BYTES) return false;
  into.session = 0;
  for (let index = 0; index < 10; index++) {
    const character = bytes.getUint8(at + index);
    if (character > 0x7e || (character < 0x20 && character !== 0)) return false;
    into.session = Math.imul(into.session, 131) ^ character;
  }
  const count = bytes.getUint16(at + 18);
  into.first = bytes.getUint32(at + 10) * 2 ** 32 + bytes.getUint32(at + 14);
  into.messages = count === MOLD_END_OF_SESSION ? 0 : count;
  return holdsMessages(datagram, MOLD_HEADER_BYTES, into.messages, false);
};

/** IEX-TP version 1: channel, session, payload length, count, stream offset and number, little-endian. */
export const readIexTp: FeedReader = (datagram, into) => {
  const { bytes, payloadAt: at } = datagram;
  if (datagram.capturedLength < IEX_HEADER_BYTES || bytes.getUint8(at) !== 1) return false;
  if (IEX_HEADER_BYTES + bytes.getUint16(at + 12, true) !== datagram.payloadLength) return false;
  into.session = bytes.getInt32(at + 4) ^ bytes.getInt32(at + 8, true);
  into.messages = bytes.getUint16(at + 14, true);
  into.first = bytes.getUint32(at + 28, true) * 2 ** 32 + bytes.getUint32(at + 24, true);
  return holdsMessages(datagram, IEX_HEADER_BYTES, into.messages, true);
};

/** Whether so many blocks, each with its 16-bit length, fill the payload as far as it was captured. */
function holdsMessages(
  datagram: Datagram,
  offset: number,
  count: number,
  isLittleEndian: boolean,
): boolean {
  const { bytes, payloadAt, payloadLength, capturedLength } = datagram;
  for (; count > 0; count--) {
    if (offset + 2 > capturedLength) return offset + 2 * count <= payloadLength;
    offset += 2 + bytes.getUint16(payloadAt + offset, isLittleEndian);
  }
  return offset === payloadLength;
}
