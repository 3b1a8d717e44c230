/** Destination Unreachable, of ICMP (RFC 792, RFC 1812 section 5.2.7.1) and ICMPv6 (RFC 4443 section 3.1). */
import { type Datagram, PROTOCOL } from './datagram.ts';

export const UNREACHABLE_TYPE = { 4: 3, 6: 1 };

export const REASONS = [
  'network',
  'host',
  'protocol',
  'port',
  'fragmentation',
  'prohibited',
  'other',
] as const;
export type Reason = (typeof REASONS)[number];

const CODES: Record<4 | 6, Partial<Record<Reason, number[]>>> = {
  4: {
    network: [0, 6, 11],
    host: [1, 7, 12],
    protocol: [2],
    port: [3],
    fragmentation: [4],
    prohibited: [9, 10, 13, 14, 15],
  },
  6: { network: [0], host: [3], port: [4], prohibited: [1, 5, 6] },
};

/** By code. */
const REASON_OF = { 4: reasonsOf(4), 6: reasonsOf(6) };

const HEADER_BYTES = { icmp: 8, 4: 20, 6: 40 };
/** Byte offsets in the quoted IP header. */
const QUOTED = {
  4: { protocol: 9, source: 12, destination: 16 },
  6: { protocol: 6, source: 8, destination: 24 },
};
const ECHO_REQUEST = { 4: 8, 6: 128 };
/** The UDP ports that traceroute counts through: 30 hops and more, with 3 probes each. */
const TRACE_PORTS = { first: 33_434, last: 33_689 };

function reasonsOf(family: 4 | 6): Reason[] {
  return Array.from(
    { length: 256 },
    (_, code) => REASONS.find((reason) => CODES[family][reason]?.includes(code)) ?? 'other',
  );
}

/** The codes by which a router says that it has no way to a network or a host. */
export function noWayCodes(family: 4 | 6): number[] {
  const { network = [], host = [] } = CODES[family];
  return [...network, ...host];
}

/** One message. It is filled again for each, so a storm allocates nothing. */
export class Unreachable {
  family: 4 | 6 = 4;
  reason: Reason = 'other';
  /** Who sent the message. IPv4 uses the first word of an address, and leaves the rest 0. */
  readonly router = new Int32Array(4);
  /** These are of the packet that it quotes. */
  readonly source = new Int32Array(4);
  readonly destination = new Int32Array(4);
  protocol = 0;
  /** The destination port of TCP or UDP, or else 0. */
  port = 0;
  /** Whether that packet was a ping or a trace, which asks for such an answer. */
  isProbe = false;

  /** Returns false if it quotes no packet that its receiver has sent to a single host. */
  read({ bytes, family, addresses, payloadAt, capturedLength }: Datagram): boolean {
    const [at, end] = [payloadAt + HEADER_BYTES.icmp, payloadAt + capturedLength];
    if (at + HEADER_BYTES[family] > end || bytes.getUint8(at) >> 4 !== family) return false;
    const headerBytes = family === 4 ? (bytes.getUint8(at) & 0xf) * 4 : HEADER_BYTES[6];
    if (headerBytes < HEADER_BYTES[4]) return false;

    const field = QUOTED[family];
    const first = bytes.getUint8(at + field.destination);
    if (family === 4 ? first >= 224 : first === 0xff) return false;
    for (let word = 0; word < 4; word++) {
      const isUsed = family === 6 || word === 0;
      this.router[word] = addresses[word] ?? 0;
      this.source[word] = isUsed ? bytes.getInt32(at + field.source + 4 * word) : 0;
      this.destination[word] = isUsed ? bytes.getInt32(at + field.destination + 4 * word) : 0;
      if (this.source[word] !== addresses[4 + word]) return false;
    }
    this.family = family;
    this.reason = REASON_OF[family][bytes.getUint8(payloadAt + 1)] ?? 'other';
    this.protocol = bytes.getUint8(at + field.protocol);
    this.readTransport(bytes, at + headerBytes, end);
    return true;
  }

  private readTransport(bytes: DataView, at: number, end: number): void {
    const { protocol, family } = this;
    const isQuoted = at + 4 <= end;
    const hasPort = isQuoted && (protocol === PROTOCOL.udp || protocol === PROTOCOL.tcp);
    const port = (this.port = hasPort ? bytes.getUint16(at + 2) : 0);
    this.isProbe =
      protocol === (family === 4 ? PROTOCOL.icmp : PROTOCOL.icmpv6)
        ? isQuoted && bytes.getUint8(at) === ECHO_REQUEST[family]
        : protocol === PROTOCOL.udp && port >= TRACE_PORTS.first && port <= TRACE_PORTS.last;
  }
}
