/** IGMP (RFC 1112, 2236, 3376) and MLD (RFC 2710, 3810), which say the same in two spellings. */
import { Cursor } from './cursor.ts';

/** A host's wish for a group: only these sources, all but these, also these, or no longer these. */
export interface GroupRecord {
  group: string;
  wish: 'only' | 'except' | 'also' | 'block';
  sources: string[];
}

export interface Query {
  type: 'query';
  version: number;
  /** None in a general query. */
  group: string | undefined;
  sources: string[];
  maxResponseMs: number;
  /** Only the newest versions tell these. */
  robustness: number | undefined;
  intervalMs: number | undefined;
}

export type MembershipMessage =
  Query | { type: 'report' | 'leave'; version: number; records: GroupRecord[] } | { type: 'other' };

/**
 * By record type (RFC 3376 section 4.2.12). The answer to a query for some sources lists only
 * those, so a current state of INCLUDE adds to what is known.
 */
const WISHES = [undefined, 'also', 'except', 'only', 'except', 'also', 'block'] as const;

export function parseIgmp(bytes: Buffer): MembershipMessage | undefined {
  return Cursor.parse(bytes, (cursor): MembershipMessage => {
    const [type, code] = [cursor.uint(1), cursor.uint(1)];
    cursor.take(2);
    if (type === 0x22) return { type: 'report', version: 3, records: readRecords(cursor, 4) };
    const group = cursor.address(4);
    if (type === 0x12 || type === 0x16) return plain('report', type === 0x12 ? 1 : 2, group);
    if (type === 0x17) return plain('leave', 2, group);
    if (type !== 0x11) return { type: 'other' };
    if (cursor.left >= 4) return readQuery(cursor, 4, 3, group, 100 * floating(code, 4));
    return readQuery(cursor, 4, code === 0 ? 1 : 2, group, 100 * code || 10_000);
  });
}

export function parseMld(bytes: Buffer): MembershipMessage | undefined {
  return Cursor.parse(bytes, (cursor): MembershipMessage => {
    const type = cursor.uint(1);
    cursor.take(3);
    if (type === 143) return { type: 'report', version: 2, records: readRecords(cursor, 6) };
    const code = cursor.uint(2);
    cursor.take(2);
    const group = cursor.address(6);
    if (type !== 130) return plain(type === 131 ? 'report' : 'leave', 1, group);
    if (cursor.left >= 4) return readQuery(cursor, 6, 2, group, floating(code, 12));
    return readQuery(cursor, 6, 1, group, code);
  });
}

function plain(type: 'report' | 'leave', version: number, group: string): MembershipMessage {
  return {
    type,
    version,
    records: [{ group, wish: type === 'report' ? 'except' : 'only', sources: [] }],
  };
}

function readQuery(
  cursor: Cursor,
  family: 4 | 6,
  version: number,
  group: string,
  maxResponseMs: number,
): Query {
  const [flags, interval, count] =
    cursor.left >= 4 ? [cursor.uint(1), cursor.uint(1), cursor.uint(2)] : [0, 0, 0];
  return {
    type: 'query',
    version,
    group: group === '0.0.0.0' || group === '::' ? undefined : group,
    sources: cursor.list(count, () => cursor.address(family)),
    maxResponseMs,
    robustness: flags & 7 || undefined,
    intervalMs: 1000 * floating(interval, 4) || undefined,
  };
}

function readRecords(cursor: Cursor, family: 4 | 6): GroupRecord[] {
  cursor.take(2);
  return cursor
    .list(cursor.uint(2), () => {
      const [wish, auxiliaryWords, count] = [
        WISHES[cursor.uint(1)],
        cursor.uint(1),
        cursor.uint(2),
      ];
      const group = cursor.address(family);
      const sources = cursor.list(count, () => cursor.address(family));
      cursor.take(4 * auxiliaryWords);
      return wish ? [{ group, wish, sources }] : [];
    })
    .flat();
}

/** A code with its top bit set holds a 3-bit exponent and a mantissa (RFC 3376 section 4.1.1). */
function floating(code: number, mantissaBits: number): number {
  const one = 1 << mantissaBits;
  return code < 8 * one ? code : ((code % one) + one) << (((code >> mantissaBits) & 7) + 3);
}
