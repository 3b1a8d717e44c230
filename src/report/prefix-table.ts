/** A table of prefixes and their systems, from text: `PREFIX ASN [NAME]`, or pfx2as's `ADDRESS BITS ASN`. */
import ipaddr from 'ipaddr.js';
import { ADDRESS_BITS, familyOf } from '../packet/address.ts';
import { Problem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { asnIn, type AsTable } from './autonomous-systems.ts';
import { MAX_AS_NAME_LENGTH } from './limits.ts';
import type { AutonomousSystem } from './unreachables.ts';

/** Of several origins, which pfx2as joins with `_` and `,`, the first is taken. */
const LINE = /^([\da-f.:]+)(?:\/|\s+)(\d{1,3})\s+([^\s_,]+)(?:[_,]\d+)*(?:\s+(.+))?$/i;
const IPV4 = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})$/;
const SHOWN_CHARACTERS = 60;

type Key = number | bigint;

export class PrefixTable implements AsTable {
  /** Numbers of systems by the length of a prefix, and then by its bits. */
  private readonly asns: Record<4 | 6, (Map<Key, number> | undefined)[]> = { 4: [], 6: [] };
  private readonly names = new Map<number, string>();

  /** Throws a `Problem` that names the first bad line. */
  constructor(text: string) {
    let number = 0;
    for (const [raw] of text.matchAll(/[^\n]*\n?/g)) {
      const line = raw.trim();
      number++;
      if (line === '' || /^[#;]/.test(line) || this.add(line)) continue;
      throw new Problem(
        `line ${number} is "${printable(line.slice(0, SHOWN_CHARACTERS))}"; expected a prefix and an AS number, such as "192.0.2.0/24 64500"`,
      );
    }
    if (this.asns[4].length + this.asns[6].length === 0)
      throw new Problem('it lists no prefix; add lines such as "192.0.2.0/24 64500"');
  }

  systemOf(address: string, bits: number): AutonomousSystem | null {
    const [asns, value] = [this.asns[familyOf(address)], valueOf(address)];
    if (value === undefined) return null;
    for (let length = bits; length >= 0; length--) {
      const asn = asns[length]?.get(keyOf(value, length));
      if (asn !== undefined) return { asn, name: this.names.get(asn) ?? null };
    }
    return null;
  }

  private add(line: string): boolean {
    const [, address = '', length, origin = '', name] = LINE.exec(line) ?? [];
    const [family, bits, asn] = [familyOf(address), Number(length), asnIn(origin)];
    const value = valueOf(address);
    if (asn === undefined || value === undefined || bits > ADDRESS_BITS[family]) return false;
    (this.asns[family][bits] ??= new Map()).set(keyOf(value, bits), asn);
    if (name !== undefined) this.names.set(asn, name.slice(0, MAX_AS_NAME_LENGTH));
    return true;
  }
}

/** An address as a number. A whole table has a million of IPv4, for which the library would take seconds. */
function valueOf(address: string): Key | undefined {
  if (familyOf(address) === 4) {
    const bytes = IPV4.exec(address)?.slice(1).map(Number);
    return bytes?.every((byte) => byte < 256)
      ? bytes.reduce((sum, byte) => 256 * sum + byte)
      : undefined;
  }
  try {
    return ipaddr.IPv6.parse(address).parts.reduce((sum, part) => (sum << 16n) | BigInt(part), 0n);
  } catch {
    return undefined;
  }
}

function keyOf(value: Key, bits: number): Key {
  return typeof value === 'number'
    ? Math.floor(value / 2 ** (32 - bits))
    : value >> BigInt(128 - bits);
}
