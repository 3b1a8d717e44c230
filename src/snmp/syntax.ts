/** What a writable object takes, and what that means in the code. */
import { Refusal } from './mib.ts';
import { compareOids, type Oid } from './oid.ts';
import { type Binding, integer, MAX_UNSIGNED, octets, unsigned, type Value } from './values.ts';

export interface Syntax<T> {
  /** Its DEFVAL. */
  usual: T;
  /** Throws a Refusal. */
  read(binding: Binding): T;
  write(meaning: T): Value;
}

export interface Bounds {
  least: number;
  most: number;
  usual: number;
}

export const ANY_UNSIGNED = { least: 0, most: MAX_UNSIGNED, usual: 0 };

export function numberIn(
  { least, most, usual }: Bounds,
  type: 'integer' | 'unsigned' = 'unsigned',
): Syntax<number> {
  return {
    usual,
    read(binding) {
      const number = numberOf(binding, type);
      if (number >= least && number <= most) return number;
      throw new Refusal('wrongValue', binding, `expected ${least} to ${most}`);
    },
    write: type === 'integer' ? integer : unsigned,
  };
}

export function enumeration<Name extends string>(
  numbers: Record<Name, number>,
  usual: NoInfer<Name>,
): Syntax<Name> {
  const names = Object.keys(numbers) as Name[];
  return {
    usual,
    read(binding) {
      const number = numberOf(binding, 'integer');
      const name = names.find((each) => numbers[each] === number);
      if (name) return name;
      const choices = names.map((each) => `${each}(${numbers[each]})`);
      throw new Refusal('wrongValue', binding, `expected one of ${choices.join(', ')}`);
    },
    write: (name) => integer(numbers[name]),
  };
}

const TRUTH_VALUE = enumeration({ true: 1, false: 2 }, 'false');

export const TRUTH: Syntax<boolean> = {
  usual: false,
  read: (binding) => TRUTH_VALUE.read(binding) === 'true',
  write: (isTrue) => TRUTH_VALUE.write(isTrue ? 'true' : 'false'),
};

export function bytesUpTo(most: number, usual = Buffer.alloc(0)): Syntax<Buffer> {
  return {
    usual,
    read(binding) {
      const { value } = binding;
      if (value.type !== 'octets')
        throw new Refusal('wrongType', binding, 'expected an OCTET STRING');
      if (value.bytes.length <= most) return value.bytes;
      throw new Refusal('wrongLength', binding, `expected at most ${most} bytes`);
    },
    write: octets,
  };
}

/** Up to eight, from bit 0, which is the highest. The rest are ignored (RFC 3417, section 8). */
export function bits<Name extends string>(...names: Name[]): Syntax<Name[]> {
  const maskOf = (name: Name): number => 0x80 >> names.indexOf(name);
  return {
    usual: [],
    read(binding) {
      // Net-SNMP's snmpset pads BITS.
      const [first = 0] = bytesUpTo(4).read(binding);
      return names.filter((name) => first & maskOf(name));
    },
    write: (set) => octets(Buffer.of(set.reduce((byte, name) => byte | maskOf(name), 0))),
  };
}

export function onlyOid(usual: Oid): Syntax<Oid> {
  return {
    usual,
    read(binding) {
      const { value } = binding;
      if (value.type !== 'oid') throw new Refusal('wrongType', binding, 'expected an OID');
      if (compareOids(value.oid, usual) === 0) return usual;
      throw new Refusal('wrongValue', binding, `only ${usual.join('.')} is supported`);
    },
    write: (oid) => ({ type: 'oid', oid }),
  };
}

function numberOf(binding: Binding, type: 'integer' | 'unsigned'): number {
  const { value } = binding;
  if ('number' in value && value.type === type) return value.number;
  throw new Refusal(
    'wrongType',
    binding,
    `expected an ${type === 'integer' ? 'INTEGER' : 'Unsigned32'}`,
  );
}
