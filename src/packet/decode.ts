/** From a captured frame to the packet in it, through link headers, tags and tunnels. */
import { type Datagram, type Kind, PROTOCOL } from './datagram.ts';
import { decodeIpv4, decodeIpv6 } from './ip.ts';
import { ETHERTYPE, type Inner, openTunnel } from './tunnels.ts';
import { decodeUsualFrame } from './usual-frame.ts';

/** The link types that can be read, by their numbers in capture files. */
export const LINK = {
  null: 0,
  ethernet: 1,
  ppp: 9,
  rawOfBsd: 12,
  rawOfOpenBsd: 14,
  pppInHdlc: 50,
  raw: 101,
  ciscoHdlc: 104,
  loop: 108,
  sll: 113,
  ipv4: 228,
  ipv6: 229,
  sll2: 276,
};

/** Linux's packet type of what this host sends. */
export const PACKET_OUTGOING = 4;
const MAX_TUNNELS = 2;

const inner: Inner = { at: 0, end: 0, type: 0 };

/**
 * Decodes the frame at `into.bytes[at, end)`, which a snap length may have cut short.
 * `strippedVlan` is a tag that the kernel has already taken off, or 0.
 */
export function decodeFrame(
  into: Datagram,
  link: number,
  at: number,
  end: number,
  strippedVlan = 0,
): Kind {
  into.vlan = strippedVlan;
  into.wire = 0;
  const isUsual = link === LINK.ethernet && decodeUsualFrame(into, at, end);
  return (into.kind = isUsual ? 'flow' : decodeAnyFrame(into, link, at, end));
}

function decodeAnyFrame(into: Datagram, link: number, at: number, end: number): Kind {
  into.protocol = PROTOCOL.none;
  into.senderMac = 0;
  let kind = decodeLink(into, link, at, end);
  for (let depth = 0; depth < MAX_TUNNELS && openTunnel(into, kind, inner); depth++) {
    into.protocol = PROTOCOL.none;
    into.vlan = into.senderMac = 0;
    kind =
      inner.type === ETHERTYPE.ethernet
        ? decodeEthernet(into, inner.at, inner.end)
        : decodeEthertype(into, inner.type, inner.at, inner.end);
  }
  return kind;
}

function decodeLink(into: Datagram, link: number, at: number, end: number): Kind {
  switch (link) {
    case LINK.ethernet:
      return decodeEthernet(into, at, end);
    case LINK.sll:
      return decodeSll(into, at, end);
    case LINK.sll2:
      return decodeSll2(into, at, end);
    case LINK.null:
    case LINK.loop:
      // The family's number differs between systems, and IP's own version says the same.
      return decodeIp(into, at + 4, end);
    case LINK.ppp:
    case LINK.pppInHdlc:
      return decodePpp(into, at < end && into.bytes.getUint8(at) === 0xff ? at + 2 : at, end);
    case LINK.ciscoHdlc:
      return at + 4 > end
        ? 'malformed'
        : decodeEthertype(into, into.bytes.getUint16(at + 2), at + 4, end);
    default:
      return decodeIp(into, at, end);
  }
}

function decodeEthernet(into: Datagram, at: number, end: number): Kind {
  if (at + 14 > end) return 'malformed';
  decodeSender(into, at + 6);
  return decodeEthertype(into, into.bytes.getUint16(at + 12), at + 14, end);
}

function decodeSll(into: Datagram, at: number, end: number): Kind {
  const { bytes } = into;
  if (at + 16 > end) return 'malformed';
  into.outgoing = bytes.getUint16(at) === PACKET_OUTGOING;
  if (bytes.getUint16(at + 4) === 6) decodeSender(into, at + 6);
  return decodeEthertype(into, bytes.getUint16(at + 14), at + 16, end);
}

function decodeSll2(into: Datagram, at: number, end: number): Kind {
  const { bytes } = into;
  if (at + 20 > end) return 'malformed';
  into.wire = bytes.getInt32(at + 4);
  into.outgoing = bytes.getUint8(at + 10) === PACKET_OUTGOING;
  if (bytes.getUint8(at + 11) === 6) decodeSender(into, at + 12);
  return decodeEthertype(into, bytes.getUint16(at), at + 20, end);
}

function decodeEthertype(into: Datagram, type: number, at: number, end: number): Kind {
  const { bytes } = into;
  while (type === ETHERTYPE.vlan || type === ETHERTYPE.qinq || type === ETHERTYPE.oldQinq) {
    if (at + 4 > end) return 'malformed';
    into.vlan = ((into.vlan & 0xfff) << 12) | (bytes.getUint16(at) & 0xfff);
    type = bytes.getUint16(at + 2);
    at += 4;
  }
  if (type === ETHERTYPE.ipv4) return decodeIpv4(into, at, end);
  if (type === ETHERTYPE.ipv6) return decodeIpv6(into, at, end);
  if (type === ETHERTYPE.pppoe) return decodePpp(into, at + 6, end);
  if (type !== ETHERTYPE.mpls && type !== ETHERTYPE.mplsMulticast) return 'other';
  while (at + 4 <= end && (bytes.getUint8(at + 2) & 1) === 0) at += 4;
  return decodeIp(into, at + 4, end);
}

function decodePpp(into: Datagram, at: number, end: number): Kind {
  if (at + 2 > end) return 'malformed';
  const protocol = into.bytes.getUint16(at);
  return protocol === 0x21 || protocol === 0x57 ? decodeIp(into, at + 2, end) : 'other';
}

function decodeIp(into: Datagram, at: number, end: number): Kind {
  if (at >= end) return 'malformed';
  const version = into.bytes.getUint8(at) >> 4;
  if (version === 4) return decodeIpv4(into, at, end);
  return version === 6 ? decodeIpv6(into, at, end) : 'other';
}

function decodeSender(into: Datagram, at: number): void {
  into.senderMac = into.bytes.getUint16(at) * 2 ** 32 + into.bytes.getUint32(at + 2);
}
