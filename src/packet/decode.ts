import type { Datagram } from './datagram.ts';
import { identify } from './packet-id.ts';

/** `datagram`: the record now holds a packet of a flow. `other`: sound, but no part of a flow. */
export type Decoded = 'datagram' | 'other' | 'malformed';

const ETHERTYPE_IPV4 = 0x0800;
const ETHERTYPE_IPV6 = 0x86dd;
const ETHERTYPE_VLAN = 0x8100;
const ETHERTYPE_QINQ = 0x88a8;

const UDP = 17;
const IPV6_HOP_BY_HOP = 0;
const IPV6_ROUTING = 43;
const IPV6_FRAGMENT = 44;
const IPV6_DESTINATION_OPTIONS = 60;

/**
 * Decodes the Ethernet frame at `into.bytes[at, end)`, which a snap length may have cut short.
 * `strippedVlan` is a tag that the kernel has already taken off, or 0.
 */
export function decodeEthernet(into: Datagram, at: number, end: number, strippedVlan = 0): Decoded {
  const { bytes } = into;
  if (at + 14 > end) return 'malformed';
  into.senderMac = bytes.getUint16(at + 6) * 2 ** 32 + bytes.getUint32(at + 8);
  into.vlan = strippedVlan;
  let type = bytes.getUint16(at + 12);
  at += 14;
  while (type === ETHERTYPE_VLAN || type === ETHERTYPE_QINQ) {
    if (at + 4 > end) return 'malformed';
    into.vlan = ((into.vlan & 0xfff) << 12) | (bytes.getUint16(at) & 0xfff);
    type = bytes.getUint16(at + 2);
    at += 4;
  }
  if (type === ETHERTYPE_IPV4) return decodeIpv4(into, at, end);
  return type === ETHERTYPE_IPV6 ? decodeIpv6(into, at, end) : 'other';
}

/** Decodes a packet from a link without a header of its own, such as a tunnel. */
export function decodeIp(into: Datagram, at: number, end: number): Decoded {
  if (at >= end) return 'malformed';
  into.senderMac = 0;
  into.vlan = 0;
  const version = into.bytes.getUint8(at) >> 4;
  if (version === 4) return decodeIpv4(into, at, end);
  return version === 6 ? decodeIpv6(into, at, end) : 'other';
}

/** RFC 791 section 3.1. */
function decodeIpv4(into: Datagram, at: number, end: number): Decoded {
  const { bytes, addresses } = into;
  if (at + 20 > end || bytes.getUint8(at) >> 4 !== 4) return 'malformed';
  const group = bytes.getInt32(at + 16);
  const isRoutedGroup = group >>> 28 === 0xe && group >>> 8 !== 0xe00000;
  if (!isRoutedGroup || bytes.getUint8(at + 9) !== UDP) return 'other';

  const headerLength = (bytes.getUint8(at) & 0xf) * 4;
  if (headerLength < 20) return 'malformed';
  const fragment = bytes.getUint16(at + 6);
  // A fragmented datagram counts once, by its first fragment.
  if ((fragment & 0x1fff) !== 0) return 'other';

  into.family = 4;
  into.ttl = bytes.getUint8(at + 8);
  addresses[0] = bytes.getInt32(at + 12);
  addresses[4] = group;
  addresses[1] = addresses[2] = addresses[3] = addresses[5] = addresses[6] = addresses[7] = 0;
  const packetEnd = at + bytes.getUint16(at + 2);
  const isWhole = (fragment & 0x2000) === 0;
  return decodeUdp(into, at + headerLength, end, packetEnd, isWhole, bytes.getUint16(at + 4));
}

/** RFC 8200 sections 3 and 4. */
function decodeIpv6(into: Datagram, at: number, end: number): Decoded {
  const { bytes } = into;
  if (at + 40 > end || bytes.getUint8(at) >> 4 !== 6) return 'malformed';
  // Scopes up to 2 never leave the link (RFC 4291 section 2.7).
  const isRoutedGroup = bytes.getUint8(at + 24) === 0xff && (bytes.getUint8(at + 25) & 0xf) > 2;
  if (!isRoutedGroup) return 'other';

  into.family = 6;
  into.ttl = bytes.getUint8(at + 7);
  for (let word = 0; word < 8; word++) into.addresses[word] = bytes.getInt32(at + 8 + word * 4);
  const packetEnd = at + 40 + bytes.getUint16(at + 4);

  let isWhole = true;
  let next = bytes.getUint8(at + 6);
  at += 40;
  while (next !== UDP) {
    const isFragment = next === IPV6_FRAGMENT;
    const hasLength =
      next === IPV6_HOP_BY_HOP || next === IPV6_ROUTING || next === IPV6_DESTINATION_OPTIONS;
    if (!isFragment && !hasLength) return 'other';
    if (at + 8 > end) return 'malformed';
    if (isFragment) {
      if (bytes.getUint16(at + 2) >> 3 !== 0) return 'other';
      isWhole = false;
    }
    next = bytes.getUint8(at);
    at += isFragment ? 8 : (bytes.getUint8(at + 1) + 1) * 8;
  }
  return decodeUdp(into, at, end, packetEnd, isWhole, 0);
}

/** RFC 768. `end` is where the capture ends, and `packetEnd` where IP says the packet does. */
function decodeUdp(
  into: Datagram,
  at: number,
  end: number,
  packetEnd: number,
  isWhole: boolean,
  ipIdentification: number,
): Decoded {
  if (at + 8 > end || at + 8 > packetEnd) return 'malformed';
  const length = into.bytes.getUint16(at + 4);
  if (length < 8 || (isWhole && at + length > packetEnd)) return 'malformed';
  into.port = into.bytes.getUint16(at + 2);
  into.payloadAt = at + 8;
  into.payloadLength = length - 8;
  into.capturedLength = Math.min(end, packetEnd, at + length) - into.payloadAt;
  identify(into, ipIdentification);
  return 'datagram';
}
