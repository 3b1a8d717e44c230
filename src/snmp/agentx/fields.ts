/** What PDUs are made of (RFC 2741, section 5). Either byte order is read, and big-endian written. */
import type { Oid } from '../oid.ts';
import type { Binding, Value } from '../values.ts';

const TAGS = {
  integer: 2,
  octets: 4,
  other: 5,
  oid: 6,
  unsigned: 66,
  noSuchObject: 128,
  noSuchInstance: 129,
  endOfMibView: 130,
};
/** IpAddress and Opaque. */
const OTHER_STRINGS = [64, 68];
/** The length of Null, Counter32, TimeTicks, Counter64 and the exceptions, by their tags. */
const OTHER_LENGTHS: Partial<Record<number, number>> = {
  5: 0,
  65: 4,
  67: 4,
  70: 8,
  128: 0,
  129: 0,
  130: 0,
};
const INTERNET = [1, 3, 6, 1];

export function words(...numbers: number[]): Buffer {
  const bytes = Buffer.alloc(4 * numbers.length);
  numbers.forEach((number, index) => bytes.writeUInt32BE(number >>> 0, 4 * index));
  return bytes;
}

export function oidField(oid: Oid): Buffer {
  return words(oid.length << 24, ...oid);
}

export function octetsField(bytes: Buffer): Buffer {
  return Buffer.concat([words(bytes.length), bytes, Buffer.alloc(-bytes.length & 3)]);
}

export function bindingField({ oid, value }: Binding): Buffer {
  const fields = [words(TAGS[value.type] << 16), oidField(oid)];
  if ('number' in value) fields.push(words(value.number));
  else if ('bytes' in value) fields.push(octetsField(value.bytes));
  else if ('oid' in value) fields.push(oidField(value.oid));
  return Buffer.concat(fields);
}

/** Throws a RangeError at whatever is cut short or unknown. */
export class FieldReader {
  private at = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly isBigEndian: boolean,
  ) {}

  half(): number {
    return this.isBigEndian ? this.take(2).readUInt16BE() : this.take(2).readUInt16LE();
  }

  word(): number {
    return this.isBigEndian ? this.take(4).readUInt32BE() : this.take(4).readUInt32LE();
  }

  oid(): { oid: Oid; isIncluded: boolean } {
    const [length = 0, prefix, include] = this.take(4);
    const parts = Array.from({ length }, () => this.word());
    return { oid: prefix ? [...INTERNET, prefix, ...parts] : parts, isIncluded: include === 1 };
  }

  /** A copy, which does not keep the whole PDU in memory. */
  octets(): Buffer {
    const length = this.word();
    return Buffer.from(this.take(length + (-length & 3)).subarray(0, length));
  }

  binding(): Binding {
    const tag = this.half();
    this.half();
    return { oid: this.oid().oid, value: this.value(tag) };
  }

  /** Reads the same again until the end. */
  rest<T>(read: () => T): T[] {
    const items: T[] = [];
    while (this.at < this.bytes.length) items.push(read());
    return items;
  }

  private value(tag: number): Value {
    if (tag === TAGS.integer) return { type: 'integer', number: this.word() | 0 };
    if (tag === TAGS.unsigned) return { type: 'unsigned', number: this.word() };
    if (tag === TAGS.octets) return { type: 'octets', bytes: this.octets() };
    if (tag === TAGS.oid) return { type: 'oid', oid: this.oid().oid };
    if (OTHER_STRINGS.includes(tag)) this.octets();
    else this.take(OTHER_LENGTHS[tag] ?? Infinity);
    return { type: 'other' };
  }

  private take(length: number): Buffer {
    if (length > this.bytes.length - this.at) throw new RangeError('the PDU cannot be read');
    return this.bytes.subarray(this.at, (this.at += length));
  }
}
