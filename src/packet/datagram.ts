import { formatAddress } from './address.ts';
import type { Flow } from './flow.ts';

/** Words in `Datagram.addresses`: four for the source, then four for the group. */
export const ADDRESS_WORDS = 8;

/**
 * The fields of one multicast UDP datagram. A reader fills the same record again for each packet,
 * so the per-packet path allocates nothing. Copy what you want to keep.
 */
export class Datagram {
  /** The captured bytes, which `payloadAt` points into. */
  bytes: DataView = new DataView(new ArrayBuffer(0));
  timeMs = 0;
  outgoing = false;
  /** The 802.1Q id, or 0. With two tags, the outer id is in bits 12 to 23. */
  vlan = 0;
  /** The link-layer sender as a 48-bit number, or 0 on a link that has none. */
  senderMac = 0;

  family: 4 | 6 = 4;
  /** IPv4 uses words 0 and 4, and leaves the rest 0. */
  readonly addresses = new Int32Array(ADDRESS_WORDS);
  ttl = 0;
  port = 0;

  payloadAt = 0;
  /** As sent, over all fragments. */
  payloadLength = 0;
  /** How much of the payload can be read. */
  capturedLength = 0;

  /** The same at every tap that the packet passes: see packet-id.ts. Never 0. */
  id = 0;
  /** A second hash of the same bytes, for where 32 bits would collide too often. */
  idCheck = 0;

  flow(): Flow {
    const words = this.family === 4 ? 1 : 4;
    return {
      source: formatAddress(this.addresses.subarray(0, words)),
      group: formatAddress(this.addresses.subarray(4, 4 + words)),
      port: this.port,
    };
  }
}
