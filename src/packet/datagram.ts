import { formatAddress } from './address.ts';
import type { Flow } from './flow.ts';

/** Words in `Datagram.addresses`: four for the source, then four for the group. */
export const ADDRESS_WORDS = 8;
export const MAX_PAYLOAD_BYTES = 65_535;

/**
 * - `flow`: UDP to a routed group, or its first fragment.
 * - `link-local` and `unicast`: UDP to such an address.
 * - `fragment`: a later fragment of something sent to a group.
 * - `control`: IGMP, MLD or PIM. The payload is the message.
 * - `unreachable`: ICMP's or ICMPv6's Destination Unreachable, to a host. The payload is the message.
 * - `other`: sound, and of no interest. Only `protocol` is set.
 */
export type Kind =
  | 'flow'
  | 'link-local'
  | 'unicast'
  | 'fragment'
  | 'control'
  | 'unreachable'
  | 'other'
  | 'malformed';

export const PROTOCOL = {
  none: -1,
  icmp: 1,
  igmp: 2,
  tcp: 6,
  udp: 17,
  gre: 47,
  icmpv6: 58,
  pim: 103,
};

/**
 * The fields of one packet. A reader fills the same record again for each packet, so the per-packet
 * path allocates nothing. Copy what you want to keep.
 */
export class Datagram {
  /** The captured bytes, which `payloadAt` points into. */
  bytes: DataView = new DataView(new ArrayBuffer(0));
  kind: Kind = 'other';
  timeMs = 0;
  outgoing = false;
  /** Tells apart the wires that one capture mixes: interfaces in a file, and tunnels. */
  wire = 0;
  /** The 802.1Q id, or 0. With two tags, the outer id is in bits 12 to 23. */
  vlan = 0;
  /** The link-layer sender as a 48-bit number, or 0 on a link that has none. */
  senderMac = 0;

  family: 4 | 6 = 4;
  /** IPv4 uses words 0 and 4, and leaves the rest 0. */
  readonly addresses = new Int32Array(ADDRESS_WORDS);
  protocol = PROTOCOL.none;
  ttl = 0;
  /** Of this IP packet or fragment, with its headers. */
  ipLength = 0;
  /** IPv4's identification, or that of an IPv6 fragment. */
  ipId = 0;
  fragmentOffset = 0;
  port = 0;

  payloadAt = 0;
  /** As sent: over all fragments for UDP, and of this one for a later fragment. */
  payloadLength = 0;
  /** How much of the payload travels in later fragments. */
  pendingLength = 0;
  /** How much of the payload can be read. */
  capturedLength = 0;

  /** The same at every tap that the packet passes: see packet-id.ts. Never 0. */
  id = 0;
  /** A second hash of the same bytes, for where 32 bits would collide too often. */
  idCheck = 0;
  /** No payload byte beyond this goes into the id. Captures that are compared must agree on it. */
  idBytes = MAX_PAYLOAD_BYTES;

  flow(): Flow {
    const words = this.family === 4 ? 1 : 4;
    return {
      source: formatAddress(this.addresses.subarray(0, words)),
      group: formatAddress(this.addresses.subarray(4, 4 + words)),
      port: this.port,
    };
  }

  /** The captured payload, which is only good until the next packet. */
  payload(): Buffer {
    const { buffer, byteOffset } = this.bytes;
    return Buffer.from(buffer, byteOffset + this.payloadAt, this.capturedLength);
  }
}
