/** What an agent writes into a GRE tunnel (RFC 2784, RFC 2890), and reads from one. All of it is IPv4. */
import { addressIn, bytesOf } from './address.ts';
import { checksumOf } from './checksum.ts';
import { PROTOCOL } from './datagram.ts';
import { ETHERTYPE, GRE } from './tunnels.ts';

const ALL_IGMPV3_ROUTERS = '224.0.0.22';
const ROUTER_ALERT = Buffer.of(0x94, 4, 0, 0);
const RECORD_TYPE = { join: 5, leave: 6 };
/** The router forwards a probe, and no other router does. */
export const PROBE_TTL = 2;
const [GRE_BYTES, IP_BYTES, UDP_BYTES] = [8, 20, 8];

/** A UDP datagram to a group, in the tunnel that has this key. */
export interface Tunnelled {
  key: number;
  source: string;
  group: string;
  port: number;
  payload: Buffer;
}

export function tunnelledDatagram({ key, source, group, port, payload }: Tunnelled): Buffer {
  // Its checksum stays zero, which means none.
  const udp = Buffer.concat([Buffer.alloc(UDP_BYTES), payload]);
  udp.writeUInt16BE(port, 0);
  udp.writeUInt16BE(port, 2);
  udp.writeUInt16BE(udp.length, 4);
  return inGre(key, inIp(source, group, PROTOCOL.udp, udp));
}

/** An IGMPv3 report (RFC 3376 section 4.2) that allows or blocks some sources of a group. */
export function tunnelledReport(
  wish: keyof typeof RECORD_TYPE,
  { key, source, group }: Pick<Tunnelled, 'key' | 'source' | 'group'>,
  sources: readonly string[],
): Buffer {
  const report = Buffer.concat([
    Buffer.of(0x22, 0, 0, 0, 0, 0, 0, 1),
    Buffer.of(RECORD_TYPE[wish], 0, 0, sources.length),
    ...[group, ...sources].map(bytesOf),
  ]);
  report.writeUInt16BE(checksumOf(report), 2);
  return inGre(key, inIp(source, ALL_IGMPV3_ROUTERS, PROTOCOL.igmp, report));
}

/** `gre` begins with its header. A router may add a checksum and a sequence number. */
export function parseTunnelled(gre: Buffer): Tunnelled | undefined {
  if (gre.length < GRE_BYTES + IP_BYTES + UDP_BYTES) return undefined;
  const flags = gre.readUInt16BE(0);
  if ((flags & (GRE.routing | GRE.key | GRE.version)) !== GRE.key) return undefined;
  if (gre.readUInt16BE(2) !== ETHERTYPE.ipv4) return undefined;
  const keyAt = flags & GRE.checksum ? 8 : 4;
  const ip = gre.subarray(keyAt + (flags & GRE.sequence ? 8 : 4));
  const isFragment = (ip.readUInt16BE(6) & 0x3fff) !== 0;
  if (ip.readUInt8(0) >> 4 !== 4 || ip[9] !== PROTOCOL.udp || isFragment) return undefined;
  const udp = ip.subarray(4 * (ip.readUInt8(0) & 0xf), ip.readUInt16BE(2));
  if (udp.length < UDP_BYTES) return undefined;
  return {
    key: gre.readUInt32BE(keyAt),
    source: addressIn(ip.subarray(12, 16)),
    group: addressIn(ip.subarray(16, 20)),
    port: udp.readUInt16BE(2),
    payload: udp.subarray(UDP_BYTES),
  };
}

/** Of a packet that was written here, as far as an ICMP error quotes it. */
export function keyIn(quoted: Buffer): number | undefined {
  return quoted.length < GRE_BYTES ? undefined : quoted.readUInt32BE(4);
}

function inGre(key: number, packet: Buffer): Buffer {
  const header = Buffer.alloc(GRE_BYTES);
  header.writeUInt16BE(GRE.key, 0);
  header.writeUInt16BE(ETHERTYPE.ipv4, 2);
  header.writeUInt32BE(key, 4);
  return Buffer.concat([header, packet]);
}

function inIp(source: string, destination: string, protocol: number, payload: Buffer): Buffer {
  const isIgmp = protocol === PROTOCOL.igmp;
  const header = Buffer.concat([
    Buffer.alloc(12),
    ...[source, destination].map(bytesOf),
    ...(isIgmp ? [ROUTER_ALERT] : []),
  ]);
  header.writeUInt8(0x40 | (header.length / 4), 0);
  header.writeUInt16BE(header.length + payload.length, 2);
  // What may not be fragmented needs no identification (RFC 6864).
  header.writeUInt16BE(0x4000, 6);
  header.writeUInt8(isIgmp ? 1 : PROBE_TTL, 8);
  header.writeUInt8(protocol, 9);
  header.writeUInt16BE(checksumOf(header), 10);
  return Buffer.concat([header, payload]);
}
