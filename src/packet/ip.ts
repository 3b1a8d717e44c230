/** IPv4, IPv6 and UDP. In each function `end` is where the captured bytes end. */
import { type Datagram, type Kind, PROTOCOL } from './datagram.ts';
import { identify } from './packet-id.ts';
import { UNREACHABLE_TYPE } from './unreachable.ts';

const HOP_BY_HOP = 0;
const ROUTING = 43;
const FRAGMENT = 44;
const AUTHENTICATION = 51;
const DESTINATION_OPTIONS = 60;

/** RFC 791 section 3.1. */
export function decodeIpv4(into: Datagram, at: number, end: number): Kind {
  const { bytes, addresses } = into;
  if (at + 20 > end || bytes.getUint8(at) >> 4 !== 4) return 'malformed';
  const headerLength = (bytes.getUint8(at) & 0xf) * 4;
  // Segmentation offload leaves the length 0.
  into.ipLength = bytes.getUint16(at + 2) || end - at;
  if (headerLength < 20 || headerLength > into.ipLength) return 'malformed';

  if (into.family !== 4) addresses.fill(0);
  into.family = 4;
  into.ipId = bytes.getUint16(at + 4);
  into.ttl = bytes.getUint8(at + 8);
  into.protocol = bytes.getUint8(at + 9);
  addresses[0] = bytes.getInt32(at + 12);
  addresses[4] = bytes.getInt32(at + 16);
  const fragment = bytes.getUint16(at + 6);
  into.fragmentOffset = (fragment & 0x1fff) * 8;
  return decodeTransport(
    into,
    at + headerLength,
    end,
    at + into.ipLength,
    (fragment & 0x2000) === 0,
  );
}

/** RFC 8200 sections 3 and 4. */
export function decodeIpv6(into: Datagram, at: number, end: number): Kind {
  const { bytes } = into;
  if (at + 40 > end || bytes.getUint8(at) >> 4 !== 6) return 'malformed';
  into.family = 6;
  into.ipId = into.fragmentOffset = 0;
  into.ipLength = 40 + bytes.getUint16(at + 4);
  into.ttl = bytes.getUint8(at + 7);
  for (let word = 0; word < 8; word++) into.addresses[word] = bytes.getInt32(at + 8 + word * 4);
  const packetEnd = at + into.ipLength;

  let isLast = true;
  let next = bytes.getUint8(at + 6);
  at += 40;
  while (isExtension(next) && into.fragmentOffset === 0) {
    if (at + 8 > end) return 'malformed';
    let length = (bytes.getUint8(at + 1) + 1) * 8;
    if (next === AUTHENTICATION) length = (bytes.getUint8(at + 1) + 2) * 4;
    if (next === FRAGMENT) {
      length = 8;
      into.fragmentOffset = bytes.getUint16(at + 2) & ~7;
      isLast = (bytes.getUint8(at + 3) & 1) === 0;
      into.ipId = bytes.getInt32(at + 4);
    }
    next = bytes.getUint8(at);
    at += length;
  }
  into.protocol = next;
  return at > packetEnd ? 'malformed' : decodeTransport(into, at, end, packetEnd, isLast);
}

function isExtension(header: number): boolean {
  return (
    header === HOP_BY_HOP ||
    header === ROUTING ||
    header === FRAGMENT ||
    header === AUTHENTICATION ||
    header === DESTINATION_OPTIONS
  );
}

/** `packetEnd` is where IP says that the packet ends. */
function decodeTransport(
  into: Datagram,
  at: number,
  end: number,
  packetEnd: number,
  isLast: boolean,
): Kind {
  const scope = scopeOf(into);
  end = Math.min(end, packetEnd);
  if (into.protocol === PROTOCOL.udp && into.fragmentOffset === 0) {
    return decodeUdp(into, at, end, packetEnd, isLast, scope);
  }
  into.payloadAt = Math.min(at, end);
  into.payloadLength = packetEnd - at;
  into.capturedLength = end - into.payloadAt;
  if (into.fragmentOffset > 0) return scope === 'unicast' ? 'other' : 'fragment';
  if (isControl(into)) return 'control';
  return scope === 'unicast' && isUnreachable(into) ? 'unreachable' : 'other';
}

/** RFC 768. */
function decodeUdp(
  into: Datagram,
  at: number,
  end: number,
  packetEnd: number,
  isWhole: boolean,
  scope: Kind,
): Kind {
  if (at + 8 > end) return 'malformed';
  const length = into.bytes.getUint16(at + 4);
  if (length < 8 || (isWhole && at + length > packetEnd)) return 'malformed';
  into.port = into.bytes.getUint16(at + 2);
  into.payloadAt = at + 8;
  into.payloadLength = length - 8;
  into.pendingLength = Math.max(at + length - packetEnd, 0);
  into.capturedLength = Math.min(end, at + length) - into.payloadAt;
  if (scope !== 'unicast') identify(into);
  return scope;
}

function scopeOf({ family, addresses }: Datagram): 'flow' | 'link-local' | 'unicast' {
  const first = addresses[4] ?? 0;
  if (family === 4) {
    if (first >>> 28 !== 0xe) return 'unicast';
    return first >>> 8 === 0xe00000 ? 'link-local' : 'flow';
  }
  if (first >>> 24 !== 0xff) return 'unicast';
  // Scopes up to 2 never leave the link (RFC 4291 section 2.7).
  return ((first >>> 16) & 0xf) <= 2 ? 'link-local' : 'flow';
}

function isUnreachable({ family, protocol, bytes, payloadAt, capturedLength }: Datagram): boolean {
  if (protocol !== (family === 4 ? PROTOCOL.icmp : PROTOCOL.icmpv6)) return false;
  return capturedLength > 0 && bytes.getUint8(payloadAt) === UNREACHABLE_TYPE[family];
}

function isControl({ protocol, bytes, payloadAt, capturedLength }: Datagram): boolean {
  if (protocol === PROTOCOL.igmp || protocol === PROTOCOL.pim) return true;
  if (protocol !== PROTOCOL.icmpv6 || capturedLength === 0) return false;
  const type = bytes.getUint8(payloadAt);
  return (type >= 130 && type <= 132) || type === 143;
}
