/** The fixed RTP header (RFC 3550 section 5.1), read in place. */
import type { Datagram } from './datagram.ts';

/** Whether the payload could be RTP. A quarter of all random payloads could. */
export function hasRtpHeader(datagram: Datagram): boolean {
  if (datagram.capturedLength < 12) return false;
  if (datagram.bytes.getUint8(datagram.payloadAt) >> 6 !== 2) return false;
  // RTCP's packet types read as these payload types (RFC 5761 section 4).
  const type = rtpPayloadType(datagram);
  return type < 64 || type > 95;
}

export function rtpPayloadType({ bytes, payloadAt }: Datagram): number {
  return bytes.getUint8(payloadAt + 1) & 0x7f;
}

/** The header's length with its CSRCs and extension. It may lie beyond what was captured. */
export function rtpHeaderLength({ bytes, payloadAt, capturedLength }: Datagram): number {
  const first = bytes.getUint8(payloadAt);
  const length = 12 + 4 * (first & 0xf);
  if ((first & 0x10) === 0) return length;
  return (
    length + 4 + (length + 4 > capturedLength ? 0 : 4 * bytes.getUint16(payloadAt + length + 2))
  );
}

export function rtpSequence({ bytes, payloadAt }: Datagram): number {
  return bytes.getUint16(payloadAt + 2);
}

/** Signed, so that `(a - b) | 0` is the distance between two timestamps across the wrap. */
export function rtpTimestamp({ bytes, payloadAt }: Datagram): number {
  return bytes.getInt32(payloadAt + 4);
}

export function rtpSsrc({ bytes, payloadAt }: Datagram): number {
  return bytes.getInt32(payloadAt + 8);
}

/** RFC 3551 section 6: payload types by their clock rate in hertz. */
const STATIC_TYPES: readonly (readonly [number, readonly number[]])[] = [
  [8000, [0, 3, 4, 5, 7, 8, 9, 12, 13, 15, 18]],
  [11_025, [16]],
  [16_000, [6]],
  [22_050, [17]],
  [44_100, [10, 11]],
  [90_000, [14, 25, 26, 28, 31, 32, 33, 34]],
];

export function staticClockHz(payloadType: number): number | undefined {
  return STATIC_TYPES.find(([, types]) => types.includes(payloadType))?.[0];
}
