import type { Observer } from '../detect/observer.ts';
import { MAX_PIM_ROUTERS, type PimRouters } from '../hierarchy/survey-messages.ts';
import { isInSubnet } from '../packet/address.ts';

/** The routers that say hello on this host's subnets. A mirror port's may be anywhere, so they are left out. */
export function pimRoutersOf({ interfaces }: Observer): PimRouters {
  const found = new Map<string, string[]>();
  for (const { lans, addresses: own } of interfaces.values()) {
    for (const { isOwn, addresses } of [...lans.values()].flatMap((lan) => [
      ...lan.routers.values(),
    ])) {
      const near = addresses.find((address) => own.some((cidr) => isInSubnet(address, cidr)));
      if (isOwn || near === undefined) continue;
      found.set(near, [near, ...addresses.filter((address) => address !== near)]);
    }
  }
  return [...found.values()].slice(0, MAX_PIM_ROUTERS);
}
