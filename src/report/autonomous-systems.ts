/** Groups unreachables by autonomous system. */
import { groupedBy, messagesIn } from '../detect/unreachable-sums.ts';
import { busiestFirst, type PrefixGroup, type Unreachables } from '../detect/unreachable-tally.ts';
import { ADDRESS_BITS, familyOf, hostOf, prefixLengthOf } from '../packet/address.ts';
import type { AutonomousSystem, ByAs } from './unreachables.ts';

const MAX_ASN = 2 ** 32 - 1;

export interface AsTable {
  /** The system of the longest prefix that holds the address and has no more than so many bits. */
  systemOf(address: string, bits: number): AutonomousSystem | null;
}

/** Reads `64500` and `AS64500`. */
export function asnIn(text: string): number | undefined {
  const asn = Number(/^(?:AS)?(\d{1,10})$/i.exec(text)?.[1]);
  return asn <= MAX_ASN ? asn : undefined;
}

/** Without a table, it is left as it is. */
export function withSystems<T extends Unreachables>(
  tally: T,
  table: AsTable | undefined,
): T & { byAs?: ByAs | undefined } {
  if (!table) return tally;
  const ofHost = (host: string): AutonomousSystem | null =>
    table.systemOf(host, ADDRESS_BITS[familyOf(host)]);
  const groupsOf = (groups: readonly PrefixGroup[]): ByAs['sources'] => {
    const known = groups.flatMap(({ prefix, only, messages }) => {
      const system = only ? ofHost(only) : table.systemOf(hostOf(prefix), prefixLengthOf(prefix));
      return system ? { ...system, messages } : [];
    });
    const alike = groupedBy(known, ({ asn }) => String(asn));
    return busiestFirst(alike.map((each) => ({ ...each[0], messages: messagesIn(each) })));
  };
  const { router, sources, destinations } = tally;
  return {
    ...tally,
    byAs: {
      router: ofHost(router),
      sources: groupsOf(sources),
      destinations: groupsOf(destinations),
    },
  };
}
