/** A table of prefixes and their systems, from text: `PREFIX ASN [NAME]`, or pfx2as's `ADDRESS BITS ASN`. */
import { bytesOf, familyOf, isAddress } from '../packet/address.ts';
import { Problem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { ADDRESS_BITS, asnIn, type AsTable } from './autonomous-systems.ts';
import { MAX_AS_NAME_LENGTH } from './limits.ts';
import type { AutonomousSystem } from './unreachables.ts';

/** Of several origins, which pfx2as joins with `_` and `,`, the first is taken. */
const LINE = /^([\da-f.:]+)(?:\/|\s+)(\d{1,3})\s+([^\s_,]+)(?:[_,]\d+)*(?:\s+(.+))?$/i;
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
    const [asns, bytes] = [this.asns[familyOf(address)], bytesOf(address)];
    for (let length = bits; length >= 0; length--) {
      const asn = asns[length]?.get(keyOf(bytes, length));
      if (asn !== undefined) return { asn, name: this.names.get(asn) ?? null };
    }
    return null;
  }

  private add(line: string): boolean {
    const [, address = '', length, origin = '', name] = LINE.exec(line) ?? [];
    const [family, bits, asn] = [familyOf(address), Number(length), asnIn(origin)];
    if (asn === undefined || bits > ADDRESS_BITS[family] || !isAddress(address)) return false;
    (this.asns[family][bits] ??= new Map()).set(keyOf(bytesOf(address), bits), asn);
    if (name !== undefined) this.names.set(asn, name.slice(0, MAX_AS_NAME_LENGTH));
    return true;
  }
}

function keyOf(bytes: Buffer, bits: number): Key {
  if (bytes.length === 4) return Math.floor(bytes.readUInt32BE() / 2 ** (32 - bits));
  return BigInt(`0x${bytes.toString('hex')}`) >> BigInt(128 - bits);
}
