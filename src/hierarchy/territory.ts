/** Where a domain ends: see docs/domains.md. */
import { type Cidr, hostOf, isInSubnet } from '../packet/address.ts';

export interface Territory {
  /** The domain's own prefixes. Without any, it has no end. */
  inside: readonly Cidr[];
  /** The subnets that it shares with other domains. They may be numbered from its own prefixes. */
  borders: readonly Cidr[];
}

export const BOUNDLESS: Territory = { inside: [], borders: [] };

export function isInside(address: string, { inside, borders }: Territory): boolean {
  const holds = (prefix: Cidr): boolean => isInSubnet(address, prefix);
  return inside.length === 0 || (inside.some(holds) && !borders.some(holds));
}

/** Whether all who hear a broadcast on an interface with these addresses are of this domain. */
export function isInnerLink(addresses: readonly Cidr[], territory: Territory): boolean {
  if (territory.inside.length === 0) return true;
  return (
    addresses.some((cidr) => isInside(hostOf(cidr), territory)) &&
    !territory.borders.some((border) => isOnLink(addresses, border))
  );
}

export function isOnLink(addresses: readonly Cidr[], link: Cidr): boolean {
  return addresses.some((cidr) => isInSubnet(hostOf(cidr), link));
}
