/** The first multicast trace, in IGMP and for IPv4 alone (draft-ietf-idmr-traceroute-ipm). */
import { bytesOf } from './address.ts';
import { checksumOf } from './checksum.ts';
import { Cursor } from './cursor.ts';
import {
  type Block,
  forwardingCode,
  knownAddress,
  knownCount,
  type MtraceQuery,
  type MtraceReply,
} from './mtrace.ts';

const TYPE = { query: 0x1f, response: 0x1e };
const HEADER_BYTES = 24;
const BLOCK_BYTES = 32;
/** It matters only for a response that is sent to a group. */
const RESPONSE_TTL = 64;
const S_BIT = 0x40;

export function encodeMtraceQuery({ id, hops, source, group, client }: MtraceQuery): Buffer {
  const message = Buffer.concat([
    Buffer.of(TYPE.query, hops, 0, 0),
    ...[group ?? '0.0.0.0', source, client, client].map(bytesOf),
    Buffer.of(RESPONSE_TTL, id >>> 16, id >>> 8, id),
  ]);
  message.writeUInt16BE(checksumOf(message), 2);
  return message;
}

/** The id in what may be a response, even a damaged one. */
export function mtraceIdIn(message: Buffer): number | undefined {
  const isResponse = message[0] === TYPE.response && message.length >= HEADER_BYTES;
  return isResponse ? message.readUIntBE(HEADER_BYTES - 3, 3) : undefined;
}

/** Nothing, unless the IGMP message is a whole response with a right checksum. */
export function decodeMtraceReply(message: Buffer): MtraceReply | undefined {
  return Cursor.parse(message, (cursor) => {
    cursor.require(cursor.uint(1) === TYPE.response && checksumOf(message) === 0);
    const hops = cursor.uint(1);
    cursor.take(2);
    const group = knownAddress(cursor.address(4));
    const source = cursor.address(4);
    const client = cursor.address(4);
    // The response address and TTL.
    cursor.take(5);
    const id = cursor.take(3).readUIntBE(0, 3);
    const blocks = cursor.list(cursor.left / BLOCK_BYTES, () => readBlock(cursor));
    return { query: { id, hops, source, group, client }, blocks, blocksBefore: 0 };
  });
}

function readBlock(cursor: Cursor): Block {
  // The time of arrival.
  cursor.take(4);
  const incoming = knownAddress(cursor.address(4));
  const outgoing = knownAddress(cursor.address(4));
  const upstream = knownAddress(cursor.address(4));
  const packetsIn = knownCount(cursor.take(4));
  const packetsOut = knownCount(cursor.take(4));
  const flowPackets = knownCount(cursor.take(4));
  // The routing protocol.
  cursor.take(1);
  const ttlThreshold = cursor.uint(1);
  const countsOthers = (cursor.uint(1) & S_BIT) !== 0;
  return {
    incoming,
    outgoing,
    router: null,
    hasIncoming: incoming !== null,
    upstream,
    packetsIn,
    packetsOut,
    flowPackets: countsOthers ? null : flowPackets,
    ttlThreshold,
    code: forwardingCode(cursor.uint(1)),
  };
}
