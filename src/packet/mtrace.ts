/** What the two versions of the multicast trace have in common. */

export interface MtraceQuery {
  id: number;
  /** The most routers that should answer. */
  hops: number;
  source: string;
  /** None asks for the way that a join of the source would take. */
  group: string | null;
  /** Where the trace starts, and where the reply goes. */
  client: string;
}

/** One router's part of a reply. What it doesn't know or hides is null. */
export interface Block {
  /** Its addresses on the links by which the flow comes and goes. IPv6 has neither. */
  incoming: string | null;
  outgoing: string | null;
  /** In IPv6, an address that names the router, and may be on any of its links. */
  router: string | null;
  /** Whether it knows by which interface the flow comes. */
  hasIncoming: boolean;
  /** The router before it, or a group of routers. Null if there is none. */
  upstream: string | null;
  /** Of all multicast on the two interfaces. */
  packetsIn: bigint | null;
  packetsOut: bigint | null;
  /** Of this source and group. Null also if it counts other sources with them. */
  flowPackets: bigint | null;
  /** The TTL that a packet needs to be forwarded. */
  ttlThreshold: number | null;
  code: ForwardingCode;
}

export interface MtraceReply {
  query: MtraceQuery;
  /** The nearest router first. */
  blocks: Block[];
  /** How many blocks an earlier reply to the same query has held. */
  blocksBefore: number;
}

export interface ForwardingCode {
  name: CodeName;
  /** What it says of the router, to follow "it". */
  text: string;
}

/** RFC 8487, section 3.2.4. OLD_ROUTER is known only to the first version. */
const CODES = [
  [0x00, 'NO_ERROR', 'reports no error'],
  [0x01, 'WRONG_IF', 'does not forward the flow onto this link'],
  [0x02, 'PRUNE_SENT', 'has pruned the flow upstream'],
  [0x03, 'PRUNE_RCVD', 'has stopped the flow after a prune from below'],
  [0x04, 'SCOPED', 'has a scope boundary for the group'],
  [0x05, 'NO_ROUTE', 'has no route to the source'],
  [0x06, 'WRONG_LAST_HOP', 'is not the last-hop router for this host'],
  [0x07, 'NOT_FORWARDING', 'is not forwarding the flow, and gives no reason'],
  [0x08, 'REACHED_RP', 'is the rendezvous point'],
  [0x09, 'RPF_IF', 'expects the flow to come from this link'],
  [0x0a, 'NO_MULTICAST', 'has multicast turned off on this link'],
  [0x0b, 'INFO_HIDDEN', 'hides one or more hops'],
  [0x0c, 'REACHED_GW', 'is a gateway that hides what lies beyond'],
  [0x0d, 'UNKNOWN_QUERY', 'does not know this kind of query'],
  [0x80, 'FATAL_ERROR', 'cannot pass the trace on'],
  [0x81, 'NO_SPACE', 'was the last to find room in the packet'],
  [0x82, 'OLD_ROUTER', 'has an upstream router that knows no mtrace'],
  [0x83, 'ADMIN_PROHIB', 'is set to refuse traces'],
] as const;

export type CodeName = (typeof CODES)[number][1] | 'UNKNOWN';

export function forwardingCode(value: number): ForwardingCode {
  const [, name, text] = CODES.find(([known]) => known === value) ?? [
    value,
    'UNKNOWN',
    `gives the unknown code 0x${value.toString(16)}`,
  ];
  return { name, text };
}

/** All zeros stand for an unknown address, and all ones for a hidden one. */
export function knownAddress(address: string): string | null {
  return /^(0\.0\.0\.0|255\.255\.255\.255|::|(ffff:){7}ffff)$/.test(address) ? null : address;
}

/** All ones stand for no count. */
export function knownCount(bytes: Buffer): bigint | null {
  return bytes.every((byte) => byte === 0xff) ? null : BigInt(`0x${bytes.toString('hex')}`);
}

/** Routers may change nothing in a query, so a reply that differs is damaged or someone else's. */
export function isReplyTo(
  { query: echo, blocks, blocksBefore }: MtraceReply,
  query: MtraceQuery,
): boolean {
  const fields = ['id', 'hops', 'source', 'group', 'client'] as const;
  const isInRange = blocks.length > 0 && blocksBefore + blocks.length <= query.hops;
  return isInRange && fields.every((field) => echo[field] === query[field]);
}
