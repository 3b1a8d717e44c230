/** The tunnels that carry mirrored traffic: GRE, ERSPAN and VXLAN. */
import { type Datagram, type Kind, PROTOCOL } from './datagram.ts';

export const ETHERTYPE = {
  ipv4: 0x0800,
  erspan3: 0x22eb,
  ethernet: 0x6558,
  vlan: 0x8100,
  ipv6: 0x86dd,
  mpls: 0x8847,
  mplsMulticast: 0x8848,
  pppoe: 0x8864,
  qinq: 0x88a8,
  erspan: 0x88be,
  oldQinq: 0x9100,
};

export const VXLAN_PORT = 4789;
/** What Linux uses unless told otherwise. */
const OLD_VXLAN_PORT = 8472;

export const GRE = {
  checksum: 0x8000,
  routing: 0x4000,
  key: 0x2000,
  sequence: 0x1000,
  version: 0x7,
};

/** The keys of the tunnels that `hpmm gre` probes through. They are no mirrors, and stay shut. */
export const PROBING_KEYS = { out: 7_679_001, back: 7_679_002, witness: 7_679_003 };

/** What a tunnel carries: its bytes and its Ethertype. */
export interface Inner {
  at: number;
  end: number;
  type: number;
}

/**
 * Returns whether the packet is a tunnel's, and if so fills `inner` and gives the packet that
 * tunnel's wire. VXLAN that is sent to a group is a flow in its own right, and stays shut.
 */
export function openTunnel(outer: Datagram, kind: Kind, inner: Inner): boolean {
  const isGre = kind === 'other' && outer.protocol === PROTOCOL.gre && outer.fragmentOffset === 0;
  const isVxlan =
    kind === 'unicast' && (outer.port === VXLAN_PORT || outer.port === OLD_VXLAN_PORT);
  if (!isGre && !isVxlan) return false;
  inner.at = outer.payloadAt;
  inner.end = outer.payloadAt + outer.capturedLength;
  const session = isGre ? openGre(outer.bytes, inner) : openVxlan(outer.bytes, inner);
  if (session === undefined) return false;
  for (const word of outer.addresses) outer.wire = Math.imul(outer.wire ^ word, 0x9e3779b1);
  outer.wire ^= session;
  return true;
}

/** RFC 7348 section 5. Returns the network identifier. */
function openVxlan(bytes: DataView, inner: Inner): number | undefined {
  const { at } = inner;
  if (at + 8 > inner.end || (bytes.getUint8(at) & 0x08) === 0) return undefined;
  inner.at += 8;
  inner.type = ETHERTYPE.ethernet;
  return bytes.getUint32(at + 4) >>> 8;
}

/** RFC 2784 and RFC 2890. Returns the key or the ERSPAN session. */
function openGre(bytes: DataView, inner: Inner): number | undefined {
  // No header is longer than this, and none that carries a packet is followed by less.
  if (inner.at + 28 > inner.end) return undefined;
  const flags = bytes.getUint16(inner.at);
  if ((flags & (GRE.routing | GRE.version)) !== 0) return undefined;
  inner.type = bytes.getUint16(inner.at + 2);
  inner.at += flags & GRE.checksum ? 8 : 4;
  let session = flags & GRE.key ? bytes.getInt32(inner.at) : 0;
  if (session >= PROBING_KEYS.out && session <= PROBING_KEYS.witness) return undefined;
  inner.at += (flags & GRE.key ? 4 : 0) + (flags & GRE.sequence ? 4 : 0);
  if (inner.type !== ETHERTYPE.erspan && inner.type !== ETHERTYPE.erspan3) return session;

  // Type I has no header of its own, and is known by having no sequence number.
  if (inner.type === ETHERTYPE.erspan3 || flags & GRE.sequence) {
    session = bytes.getUint16(inner.at + 2) & 0x3ff;
    const hasSubheader = (bytes.getUint8(inner.at + 11) & 1) !== 0;
    inner.at += inner.type === ETHERTYPE.erspan ? 8 : hasSubheader ? 20 : 12;
  }
  inner.type = ETHERTYPE.ethernet;
  return session;
}
