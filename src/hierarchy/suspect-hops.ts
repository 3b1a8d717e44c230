import { endTtl, hopAt, meetingTtl, trunkTtl, type Way } from './path.ts';

export interface Suspicion {
  source: string;
  /** The ways to those that show the damage. */
  damaged: readonly Way[];
  /** The ways to those that got packets which the damaged ones did not. */
  witnesses: readonly Way[];
  /** The TTL at the tap that had the flow intact. With none, the source alone is above suspicion. */
  intactTtl: number | undefined;
  /** Whether they may have been hit one by one, rather than on the way that they share. */
  isSpread: boolean;
}

/**
 * The routers between the last link that is known to have carried the packets and the last that all
 * the damaged agents share, from the top down. A gap at the upper end is bridged by going higher.
 * Where the ends can't be named there are no hops, for a part of the list would mislead.
 */
export function suspectHops(suspicion: Suspicion): string[] {
  const { source, damaged, witnesses, intactTtl, isSpread } = suspicion;
  if (damaged.length === 0) return [];
  const hopsAt = (ttl: number): string[] => damaged.flatMap((way) => hopAt(way, ttl) ?? []);
  const trunk = trunkTtl(damaged);
  const bottom = isSpread ? Math.min(...damaged.map(({ ttl }) => ttl)) : trunk;
  const ceiling = intactTtl ?? Math.max(...damaged.map(endTtl));

  // A witness on a link clears neither the other cables of that link nor the router that it leads into.
  const cleared = witnesses.flatMap((witness) =>
    damaged.map((way) => Math.max(meetingTtl(way, witness), witness.ttl + 1)),
  );
  // On a LAN, a witness may share the very link on which the damaged agents' router has a bad cable.
  let top = Math.max(Math.min(...cleared) - 1, trunk);
  if (top > ceiling && intactTtl === undefined && !hopsAt(ceiling).includes(source)) return [];
  top = Math.min(top, ceiling);
  while (top < ceiling && hopsAt(top).length === 0) top++;

  const hasEnds = isSpread ? damaged.every(({ path }) => path[0]) : hopsAt(bottom).length > 0;
  if (!hasEnds || hopsAt(top).length === 0) return [];
  if (hopsAt(top).includes(source) && top > bottom && hopsAt(top - 1).length === 0) return [];
  const hops = new Set<string>();
  for (let ttl = top; ttl >= bottom; ttl--) for (const hop of hopsAt(ttl)) hops.add(hop);
  hops.delete(source);
  return [...hops];
}
