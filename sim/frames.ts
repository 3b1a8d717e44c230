/** Builds packets, the other way from src/packet. */
import { bytesOf } from '../src/packet/address.ts';
import type { Flow } from '../src/packet/flow.ts';
import { checksumOf } from '../src/packet/checksum.ts';

export interface IpFields {
  source: string;
  /** The destination, which may be unicast too. */
  group: string;
  payload: Uint8Array;
  ttl?: number | undefined;
  /** IPv4's identification. */
  ipId?: number;
  /** The last two bytes of the sender's MAC address. */
  sender?: number;
}

/** An Ethernet frame with a UDP datagram. The UDP checksum is left zero, for no tap reads it. */
export function udpFrame(fields: IpFields & Flow): Buffer {
  const { port, payload } = fields;
  return ipFrame(17, {
    ...fields,
    payload: Buffer.concat([words(40_000, port, 8 + payload.length, 0), payload]),
  });
}

export function ipFrame(
  protocol: number,
  { source, group, payload, ttl = 16, ipId = 0, sender = 0x0101 }: IpFields,
): Buffer {
  const addresses = Buffer.concat([source, group].map(bytesOf));
  const isIpv4 = addresses.length === 8;
  const ip = isIpv4
    ? words(0x4500, 20 + payload.length, ipId, 0, (ttl << 8) | protocol, 0)
    : words(0x6000, 0, payload.length, (protocol << 8) | ttl);
  if (isIpv4) ip.writeUInt16BE(checksumOf(Buffer.concat([ip, addresses])), 10);
  const ethernet = words(
    isIpv4 ? 0x0100 : 0x3333,
    0x5e00,
    1,
    0x0200,
    0,
    sender,
    isIpv4 ? 0x0800 : 0x86dd,
  );
  return Buffer.concat([ethernet, ip, addresses, payload]);
}

export interface RtpFields {
  sequence: number;
  timestamp: number;
  ssrc: number;
  payloadType?: number;
}

export function rtpPacket(
  { sequence, timestamp, ssrc, payloadType = 33 }: RtpFields,
  body: Uint8Array,
): Buffer {
  const header = words(
    0x8000 | payloadType,
    sequence,
    timestamp >>> 16,
    timestamp,
    ssrc >>> 16,
    ssrc,
  );
  return Buffer.concat([header, body]);
}

/** 16-bit values, most significant byte first. */
export function words(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(2 * values.length);
  values.forEach((value, index) => bytes.writeUInt16BE(value & 0xffff, 2 * index));
  return bytes;
}
