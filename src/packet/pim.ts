/** PIM version 2 (RFC 7761 section 4.9, and the graft of RFC 3973). */
import { Cursor } from './cursor.ts';

/** `shared`: (*,G). `source`: (S,G). `source-on-shared`: (S,G,rpt). */
export interface TreeChange {
  action: 'join' | 'prune';
  tree: 'shared' | 'source' | 'source-on-shared';
  group: string;
  source: string;
}

export interface JoinPrune {
  type: 'join-prune' | 'graft';
  /** The router that is being asked. */
  upstream: string;
  holdMs: number;
  changes: TreeChange[];
}

export type PimMessage =
  /** `addresses` are the others that the router has on the link, if it lists any. */
  | { type: 'hello'; holdMs: number; addresses?: string[] }
  | JoinPrune
  | { type: 'assert'; group: string; source: string }
  | { type: 'other' };

const DEFAULT_HOLD_MS = 105_000;
const HOLDTIME_OPTION = 1;
const ADDRESS_LIST_OPTION = 24;
const WILDCARD = 2;
const RPT = 1;

export function parsePim(bytes: Buffer): PimMessage | undefined {
  return Cursor.parse(bytes, (cursor): PimMessage => {
    const versionAndType = cursor.uint(1);
    cursor.take(3);
    switch (versionAndType) {
      case 0x20:
        return { type: 'hello', holdMs: readHello(cursor), ...addressListIn(bytes) };
      case 0x23:
        return readJoinPrune(cursor, 'join-prune');
      case 0x25:
        return { type: 'assert', group: readPrefix(cursor).address, source: readUnicast(cursor) };
      case 0x26:
        return { ...readJoinPrune(cursor, 'graft'), holdMs: Infinity };
      default:
        return { type: 'other' };
    }
  });
}

function readHello(cursor: Cursor): number {
  while (cursor.left >= 4) {
    const type = cursor.uint(2);
    const value = cursor.part(cursor.uint(2));
    if (type === HOLDTIME_OPTION) return readHoldMs(value);
  }
  return DEFAULT_HOLD_MS;
}

/** A hello counts even if its list is damaged. */
function addressListIn(hello: Buffer): { addresses: string[] } | undefined {
  return Cursor.parse(hello.subarray(4), (cursor) => {
    while (cursor.uint(2) !== ADDRESS_LIST_OPTION) cursor.take(cursor.uint(2));
    const [list, addresses] = [cursor.part(cursor.uint(2)), [] as string[]];
    while (list.left > 0) addresses.push(readUnicast(list));
    return { addresses };
  });
}

function readJoinPrune(cursor: Cursor, type: JoinPrune['type']): JoinPrune {
  const upstream = readUnicast(cursor);
  cursor.take(1);
  const [groups, holdMs] = [cursor.uint(1), readHoldMs(cursor)];
  const changes = cursor.list(groups, () => {
    const group = readPrefix(cursor).address;
    const [joins, prunes] = [cursor.uint(2), cursor.uint(2)];
    return cursor
      .list(joins + prunes, () => readPrefix(cursor))
      .map(({ flags, address }, index): TreeChange => {
        const tree = flags & WILDCARD ? 'shared' : flags & RPT ? 'source-on-shared' : 'source';
        return { action: index < joins ? 'join' : 'prune', tree, group, source: address };
      });
  });
  return { type, upstream, holdMs, changes: changes.flat() };
}

function readHoldMs(cursor: Cursor): number {
  const seconds = cursor.uint(2);
  return seconds === 0xffff ? Infinity : seconds * 1000;
}

function readUnicast(cursor: Cursor): string {
  const family = readFamily(cursor);
  cursor.require(cursor.uint(1) === 0);
  return cursor.address(family);
}

function readPrefix(cursor: Cursor): { flags: number; address: string } {
  const [family, encoding, flags] = [readFamily(cursor), cursor.uint(1), cursor.uint(1)];
  cursor.take(1);
  const address = cursor.address(family);
  // Join attributes follow, the last of them with its E bit set (RFC 5384 section 3.4.1).
  for (let hasMore = encoding === 1; hasMore; cursor.take(cursor.uint(1))) {
    hasMore = (cursor.uint(1) & 0x40) === 0;
  }
  return { flags, address };
}

function readFamily(cursor: Cursor): 4 | 6 {
  const family = cursor.uint(1);
  cursor.require(family === 1 || family === 2);
  return family === 1 ? 4 : 6;
}
