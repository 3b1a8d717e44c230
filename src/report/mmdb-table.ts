/** The systems in a MaxMind DB file. */
import { Reader } from 'mmdb-lib';
import { ADDRESS_BITS, addressIn, familyOf } from '../packet/address.ts';
import { Problem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { asnIn, type AsTable } from './autonomous-systems.ts';
import { MAX_AS_NAME_LENGTH } from './limits.ts';
import type { AutonomousSystem } from './unreachables.ts';

/** A file that has no system in so many networks of either family is of another kind. */
const SEARCHED_NETWORKS = 10_000;
/** IPv6's search skips the part in which IPv4 lies. */
const SEARCH_FROM = { 4: 0n, 6: 0x2000n << 112n };

export class MmdbTable implements AsTable {
  private readonly reader: Reader<object>;

  /** Throws a `Problem` if the file is of no use. */
  constructor(bytes: Buffer) {
    let hasSystems: boolean;
    try {
      this.reader = new Reader(bytes);
      hasSystems = this.hasSystemsIn(4) || (this.knows(6) && this.hasSystemsIn(6));
    } catch {
      throw new Problem('it is a damaged MMDB file; download it again');
    }
    if (hasSystems) return;
    const claimed: unknown = this.reader.metadata.databaseType;
    const type = typeof claimed === 'string' ? printable(claimed.slice(0, 60)) : '';
    throw new Problem(
      `it is an MMDB file of the type "${type}", without AS numbers; use an ASN database, such as GeoLite2-ASN`,
    );
  }

  systemOf(address: string, bits: number): AutonomousSystem | null {
    if (!this.knows(familyOf(address))) return null;
    try {
      const [record, length] = this.reader.getWithPrefixLength(address);
      return length <= bits ? systemIn(record) : null;
    } catch {
      // One damaged record is no reason to withhold a warning.
      return null;
    }
  }

  private knows(family: 4 | 6): boolean {
    return family <= this.reader.metadata.ipVersion;
  }

  private hasSystemsIn(family: 4 | 6): boolean {
    const bits = ADDRESS_BITS[family];
    let next = SEARCH_FROM[family];
    for (let left = SEARCHED_NETWORKS; left > 0 && next < 1n << BigInt(bits); left--) {
      const address = addressIn(Buffer.from(next.toString(16).padStart(bits / 4, '0'), 'hex'));
      const [record, length] = this.reader.getWithPrefixLength(address);
      if (systemIn(record)) return true;
      const hostBits = BigInt(bits - length);
      next = ((next >> hostBits) + 1n) << hostBits;
    }
    return false;
  }
}

/** MaxMind and DB-IP have the long field names, and IPinfo the short ones. */
function systemIn(record: object | null): AutonomousSystem | null {
  const fields = (record ?? {}) as Partial<Record<string, unknown>>;
  const number = fields.autonomous_system_number ?? fields.asn;
  const name = fields.autonomous_system_organization ?? fields.as_name ?? fields.name;
  const asn = ['number', 'string'].includes(typeof number) ? asnIn(String(number)) : undefined;
  if (asn === undefined) return null;
  return { asn, name: typeof name === 'string' ? name.slice(0, MAX_AS_NAME_LENGTH) : null };
}
