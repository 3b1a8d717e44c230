/** The multicast trace in UDP, for IPv4 and IPv6 (RFC 8487, section 3). */
import { bytesOf, familyOf } from './address.ts';
import { Cursor } from './cursor.ts';
import {
  type Block,
  forwardingCode,
  knownAddress,
  knownCount,
  type MtraceQuery,
  type MtraceReply,
} from './mtrace.ts';

export const MTRACE2_PORT = 33435;

const TYPE = { query: 1, reply: 3, standard: 4, augmented: 5, extendedQuery: 6 };
/** An item's type and length, which its length includes. */
const LEAD_BYTES = 3;
const BLOCKS_RETURNED = 1;
const FAMILIES = {
  4: { headerBytes: 20, blockBytes: 52, noGroup: '255.255.255.255' },
  6: { headerBytes: 56, blockBytes: 80, noGroup: '::' },
};

export function encodeMtrace2Query(query: MtraceQuery, clientPort: number): Buffer {
  const { id, hops, source, group, client } = query;
  const { headerBytes, noGroup } = FAMILIES[familyOf(source)];
  return Buffer.concat([
    Buffer.of(TYPE.query, 0, headerBytes, hops),
    ...[group ?? noGroup, source, client].map(bytesOf),
    Buffer.of(id >>> 8, id, clientPort >>> 8, clientPort),
  ]);
}

/** A cut message gives the blocks before the cut. One with an unknown item gives nothing. */
export function decodeMtrace2Reply(message: Buffer, family: 4 | 6): MtraceReply | undefined {
  const { headerBytes, blockBytes } = FAMILIES[family];
  return Cursor.parse(message, (cursor) => {
    cursor.require(cursor.uint(1) === TYPE.reply && cursor.uint(2) === headerBytes);
    const reply: MtraceReply = { query: readQuery(cursor, family), blocks: [], blocksBefore: 0 };
    while (cursor.left >= LEAD_BYTES) {
      const type = cursor.uint(1);
      const length = cursor.uint(2);
      if (length - LEAD_BYTES > cursor.left) break;
      cursor.require(length > 0 && length % 4 === 0);
      const item = cursor.part(length - LEAD_BYTES);
      // Reserved.
      item.take(1);
      if (type === TYPE.standard) {
        cursor.require(length === blockBytes);
        reply.blocks.push(readBlock(item, family));
      } else if (type === TYPE.augmented) {
        if (item.uint(2) === BLOCKS_RETURNED) reply.blocksBefore = readNumber(item);
      } else cursor.require(type === TYPE.extendedQuery);
    }
    return reply;
  });
}

function readQuery(cursor: Cursor, family: 4 | 6): MtraceQuery {
  const hops = cursor.uint(1);
  const group = knownAddress(cursor.address(family));
  const source = cursor.address(family);
  const client = cursor.address(family);
  const id = cursor.uint(2);
  // The client's port.
  cursor.take(2);
  return { id, hops, source, group, client };
}

/** The RFC leaves the width to the item's length. */
function readNumber(cursor: Cursor): number {
  return cursor.take(cursor.left).reduce((sum, byte) => sum * 256 + byte, 0);
}

function readBlock(cursor: Cursor, family: 4 | 6): Block {
  // The time of arrival.
  cursor.take(4);
  const place = family === 4 ? readIpv4Place(cursor) : readIpv6Place(cursor);
  const upstream = knownAddress(cursor.address(family));
  const packetsIn = knownCount(cursor.take(8));
  const packetsOut = knownCount(cursor.take(8));
  const flowPackets = knownCount(cursor.take(8));
  // The unicast and multicast routing protocols.
  cursor.take(4);
  const last = cursor.uint(4);
  const countsOthers = (last & (family === 4 ? 0x8000 : 0x10000)) !== 0;
  return {
    ...place,
    upstream,
    packetsIn,
    packetsOut,
    flowPackets: countsOthers ? null : flowPackets,
    ttlThreshold: family === 4 ? last >>> 24 : null,
    code: forwardingCode(last & 0xff),
  };
}

type Place = Pick<Block, 'incoming' | 'outgoing' | 'router' | 'hasIncoming'>;

function readIpv4Place(cursor: Cursor): Place {
  const incoming = knownAddress(cursor.address(4));
  const outgoing = knownAddress(cursor.address(4));
  return { incoming, outgoing, router: null, hasIncoming: incoming !== null };
}

function readIpv6Place(cursor: Cursor): Place {
  const incomingId = cursor.uint(4);
  // The outgoing interface's number.
  cursor.take(4);
  const hasIncoming = incomingId !== 0 && incomingId !== 0xffffffff;
  return { incoming: null, outgoing: null, router: knownAddress(cursor.address(6)), hasIncoming };
}
