/** Whether a storm of unreachables is a partition's own. In doubt it is not, for that would misplace the fault. */
import type { PrefixGroup } from '../detect/unreachable-tally.ts';
import { type Cidr, hostOf, isInSubnet, isRoutedHost, shareSubnet } from '../packet/address.ts';
import type { Incident } from '../report/incident.ts';
import type { Storm } from '../report/unreachables.ts';

type AddressesOf = (agent: string) => readonly Cidr[];

/** The router must stand at the cut, and what it can't reach must lie on the other side. */
export function isAtPartition(storm: Storm, incident: Incident, addressesOf: AddressesOf): boolean {
  const { kind, location, affected } = incident;
  if (kind !== 'partition') return false;
  const { upstream, downstream } = location;
  const routed = (agents: readonly string[]): Cidr[] =>
    agents.flatMap(addressesOf).filter((each) => isRoutedHost(hostOf(each)));
  const above = routed(upstream === null ? [] : [upstream]);
  const below = routed([...downstream, ...affected]);
  const misses = (far: Cidr[], near: Cidr[]): boolean => {
    const beyond = far.filter((address) => !near.includes(address));
    return storm.destinations.some((group) => beyond.some((each) => hits(group, each, near)));
  };
  if (storm.routerAgent !== null && downstream.includes(storm.routerAgent))
    return misses(above, below);
  return isAboveCut(storm, incident, above) && misses(below, above);
}

function isAboveCut(storm: Storm, { location }: Incident, above: readonly Cidr[]): boolean {
  const { router, routerAgent, otherAddresses } = storm;
  const { type, upstream, hops } = location;
  if (routerAgent !== null && routerAgent === upstream) return true;
  if ([router, ...otherAddresses].some((address) => hops.includes(address))) return true;
  // A router answers from its address towards the sender, which is on the link of the hop before it.
  const suspectLinks = above.filter((address) => hops.includes(hostOf(address)));
  return (
    type === 'segment' &&
    routerAgent === null &&
    suspectLinks.some((link) => isInSubnet(router, link))
  );
}

/** On a link that both sides are on, other hosts may be missing for reasons of their own. */
function hits({ prefix, only }: PrefixGroup, far: Cidr, near: readonly Cidr[]): boolean {
  if (only === null ? isInSubnet(hostOf(far), prefix) : only === hostOf(far)) return true;
  return isInSubnet(only ?? hostOf(prefix), far) && !shareSubnet([far], near);
}
