/** The values that the MIBs hold, with the textual conventions of RFC 2579 and RFC 4001. */
import { addressIn, bytesOf, familyOf, isAddress } from '../packet/address.ts';
import { cutToBytes, printable } from '../system/text.ts';
import type { Oid } from './oid.ts';

export type Value =
  | { type: 'integer' | 'unsigned'; number: number }
  | { type: 'octets'; bytes: Buffer }
  | { type: 'oid'; oid: Oid }
  /** `other` is any type that no object here has. */
  | { type: 'other' | 'noSuchObject' | 'noSuchInstance' | 'endOfMibView' };

export interface Binding {
  oid: Oid;
  value: Value;
}

export const MAX_UNSIGNED = 2 ** 32 - 1;
export const ADDRESS_TYPES = { unknown: 0, ipv4: 1, ipv6: 2, dns: 16 };

export function integer(number: number): Value {
  return { type: 'integer', number };
}

/** Unsigned32 and Gauge32 are one type on the wire. */
export function unsigned(number: number): Value {
  return { type: 'unsigned', number: Math.min(number, MAX_UNSIGNED) };
}

export function octets(bytes: Buffer): Value {
  return { type: 'octets', bytes };
}

export function line(text: string): Value {
  return octets(Buffer.from(cutToBytes(printable(text), 255)));
}

/** In UTC. Null is never. */
export function dateAndTime(timeMs: number | null): Value {
  if (timeMs === null) return octets(Buffer.alloc(8));
  const at = new Date(timeMs);
  const day = [
    at.getUTCFullYear() >> 8,
    at.getUTCFullYear() & 0xff,
    at.getUTCMonth() + 1,
    at.getUTCDate(),
  ];
  const time = [
    at.getUTCHours(),
    at.getUTCMinutes(),
    at.getUTCSeconds(),
    Math.floor(at.getUTCMilliseconds() / 100),
  ];
  return octets(Buffer.from([...day, ...time, '+'.charCodeAt(0), 0, 0]));
}

/** A host is an address or a name. */
export function addressType(host: string | null): Value {
  if (host === null) return integer(ADDRESS_TYPES.unknown);
  return integer(isAddress(host) ? ADDRESS_TYPES[`ipv${familyOf(host)}`] : ADDRESS_TYPES.dns);
}

export function inetAddress(host: string | null): Value {
  return host !== null && isAddress(host) ? octets(bytesOf(host)) : line(host ?? '');
}

/** The reverse of those two. Nothing, if the bytes don't fit the type. */
export function hostIn(type: keyof typeof ADDRESS_TYPES, bytes: Buffer): string | undefined {
  if (type === 'dns') return bytes.toString('latin1');
  const length = { unknown: NaN, ipv4: 4, ipv6: 16 }[type];
  return bytes.length === length ? addressIn(bytes) : undefined;
}
