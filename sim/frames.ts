/** Builds packets, the other way from src/packet. */
import ipaddr from 'ipaddr.js';
import type { Flow } from '../src/packet/flow.ts';

export interface FrameFields extends Flow {
  payload: Uint8Array;
  ttl?: number;
  /** IPv4's identification. */
  ipId?: number;
}

/** An Ethernet frame with a UDP datagram. The UDP checksum is left zero, for no tap reads it. */
export function udpFrame({
  source,
  group,
  port,
  payload,
  ttl = 16,
  ipId = 0,
}: FrameFields): Buffer {
  const addresses = Buffer.from(
    [source, group].flatMap((address) => ipaddr.parse(address).toByteArray()),
  );
  const udpLength = 8 + payload.length;
  const isIpv4 = addresses.length === 8;
  const ip = isIpv4
    ? words(0x4500, 20 + udpLength, ipId, 0, (ttl << 8) | 17, 0)
    : words(0x6000, 0, udpLength, (17 << 8) | ttl);
  if (isIpv4) ip.writeUInt16BE(checksumOf(Buffer.concat([ip, addresses])), 10);
  const ethernet = words(
    isIpv4 ? 0x0100 : 0x3333,
    0x5e00,
    1,
    0x0200,
    0,
    0x0101,
    isIpv4 ? 0x0800 : 0x86dd,
  );
  return Buffer.concat([ethernet, ip, addresses, words(40_000, port, udpLength, 0), payload]);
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

function words(...values: number[]): Buffer {
  return Buffer.from(values.flatMap((value) => [(value >> 8) & 0xff, value & 0xff]));
}

/** RFC 1071. */
function checksumOf(bytes: Buffer): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2)
    sum += ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return ~sum & 0xffff;
}
