import { type Datagram, PROTOCOL } from './datagram.ts';
import { identify } from './packet-id.ts';

/** Byte offsets in the frame. Most name a word that holds several fields. */
const AT = {
  sender: 6,
  typeAndVersion: 12,
  lengthAndId: 16,
  fragmentTtlAndProtocol: 20,
  source: 26,
  group: 30,
  portAndLength: 36,
  payload: 42,
};
const HEADER_BYTES = { ip: 20, udp: 8 };
/** Its Ethertype, its version and a header without options. */
const PLAIN_IPV4 = 0x08_0045;
const FRAGMENT_AND_PROTOCOL = 0x3fff_00ff;

/**
 * A short cut for nearly all frames: untagged Ethernet with a whole UDP datagram to a routed IPv4 group.
 * It gives what the layered decoders would. Returns false for any other frame.
 */
export function decodeUsualFrame(into: Datagram, at: number, end: number): boolean {
  const { bytes, addresses } = into;
  const payloadAt = at + AT.payload;
  if (payloadAt > end || bytes.getInt32(at + AT.typeAndVersion) >>> 8 !== PLAIN_IPV4) return false;
  const lengthAndId = bytes.getInt32(at + AT.lengthAndId);
  const fragmentTtlAndProtocol = bytes.getInt32(at + AT.fragmentTtlAndProtocol);
  const group = bytes.getInt32(at + AT.group);
  const portAndLength = bytes.getInt32(at + AT.portAndLength);
  const ipLength = lengthAndId >>> 16;
  const udpLength = portAndLength & 0xffff;
  if ((fragmentTtlAndProtocol & FRAGMENT_AND_PROTOCOL) !== PROTOCOL.udp) return false;
  if (udpLength < HEADER_BYTES.udp || udpLength + HEADER_BYTES.ip !== ipLength) return false;
  if (group >>> 28 !== 0xe || group >>> 8 === 0xe00000) return false;

  const payloadLength = udpLength - HEADER_BYTES.udp;
  if (into.family !== 4) addresses.fill(0);
  addresses[0] = bytes.getInt32(at + AT.source);
  addresses[4] = group;
  into.senderMac = bytes.getUint16(at + AT.sender) * 2 ** 32 + bytes.getUint32(at + AT.sender + 2);
  into.family = 4;
  into.protocol = PROTOCOL.udp;
  into.ttl = (fragmentTtlAndProtocol >>> 8) & 0xff;
  into.ipLength = ipLength;
  into.ipId = lengthAndId & 0xffff;
  into.fragmentOffset = into.pendingLength = 0;
  into.port = portAndLength >>> 16;
  into.payloadAt = payloadAt;
  into.payloadLength = payloadLength;
  into.capturedLength = end - payloadAt < payloadLength ? end - payloadAt : payloadLength;
  identify(into);
  return true;
}
