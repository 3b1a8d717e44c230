/** Makes a path from what traces have found. A doubtful hop becomes null, which misplaces nothing. */
import type { TraceQuery, Traced } from '../hierarchy/outbox.ts';
import { areSeenToAgree, type Hop } from '../hierarchy/path.ts';
import { type Cidr, hostOf, isInSubnet, isRoutedHost } from '../packet/address.ts';
import type { Block } from '../packet/mtrace.ts';
import { endingOf, isAstray } from './ending.ts';

type Range = Pick<TraceQuery, 'fromHop' | 'toHop'>;

/** What one method says of a path. */
export interface Sighting {
  /** From hop 1 on. Those that were not asked for are null. */
  hops: Hop[];
  isComplete: boolean;
}

export const UNSEEN: Sighting = { hops: [], isComplete: false };

/** The two ends of a path. */
export interface Ends {
  source: string;
  /** The addresses of the interface at which the flow arrives. */
  own: readonly Cidr[];
}

export function multicastSighting(blocks: readonly Block[], ends: Ends): Sighting {
  const isOnLink = (address: string | null): boolean =>
    address !== null && ends.own.some((own) => isInSubnet(address, own));
  const hops: Hop[] = [];
  for (const [index, block] of blocks.entries()) {
    const below = blocks[index - 1];
    // Beyond these, a block's place in the list is not its distance.
    if (isAstray(block) || below?.code.name === 'INFO_HIDDEN' || below?.code.name === 'REACHED_GW')
      break;
    if (below) {
      hops.push(linkAddress(block, below));
      continue;
    }
    // A router that gets the flow from this link is beside this host, and not above it.
    if (isOnLink(block.incoming) || (block.outgoing !== null && !isOnLink(block.outgoing))) break;
    hops.push([block.outgoing, block.router].find(isOnLink) ?? null);
  }
  const isWhole = hops.length === blocks.length && blocks.at(-1)?.code.name !== 'INFO_HIDDEN';
  return plausible(
    { hops, isComplete: isWhole && endingOf(blocks, ends.source) === 'source' },
    ends,
  );
}

/** `hops` are those from `fromHop` on. */
export function unicastSighting(
  fromHop: number,
  { hops, isComplete }: Sighting,
  ends: Ends,
): Sighting {
  return plausible({ hops: [...Array<Hop>(fromHop - 1).fill(null), ...hops], isComplete }, ends);
}

/** The nearest hop that a unicast trace must cover, to be checked against the routers' own word. */
export function firstHopToCompare({ hops }: Sighting, { fromHop }: Range): number {
  const known = hops.slice(0, fromHop).findLastIndex((hop) => hop !== null);
  return known < 0 ? fromHop : known + 1;
}

/** The routers' own word holds. The unicast trace fills its gaps if the two are seen to agree. */
export function combine(multicast: Sighting, unicast: Sighting): Sighting {
  const [shorter, longer] =
    multicast.hops.length < unicast.hops.length ? [multicast, unicast] : [unicast, multicast];
  const fitsInLength = !shorter.isComplete || shorter.hops.length === longer.hops.length;
  if (multicast.hops.every((hop) => hop === null)) return fitsInLength ? unicast : multicast;
  if (!fitsInLength || !areSeenToAgree(multicast.hops, unicast.hops)) return multicast;
  return {
    hops: withoutRepeats(
      longer.hops.map((_, index) => multicast.hops[index] ?? unicast.hops[index] ?? null),
    ),
    isComplete: multicast.isComplete || unicast.isComplete,
  };
}

export function answerFrom({ hops, isComplete }: Sighting, { fromHop, toHop }: Range): Traced {
  const endsInRange = isComplete && hops.length <= toHop;
  const length = (endsInRange ? hops.length : toHop) - fromHop + 1;
  return {
    hops: Array.from({ length }, (_, index) => hops[fromHop - 1 + index] ?? null),
    isComplete: endsInRange,
  };
}

/** In IPv6 only the router below can name it, and often does so by a link-local address. */
function linkAddress({ outgoing, router }: Block, { upstream }: Block): Hop {
  const named = upstream !== null && isRoutedHost(upstream) ? upstream : null;
  if (router !== null) return named;
  return named === null || named === outgoing ? outgoing : null;
}

function plausible({ hops, isComplete }: Sighting, { source, own }: Ends): Sighting {
  const ends = [source, ...own.map(hostOf)];
  const routers = hops.map((hop) =>
    hop !== null && isRoutedHost(hop) && !ends.includes(hop) ? hop : null,
  );
  return { hops: withoutRepeats(routers), isComplete: isComplete && !hops.includes(source) };
}

/** An address that comes twice shows a loop or a translator, and its place is not known. */
function withoutRepeats(hops: Hop[]): Hop[] {
  return hops.map((hop) => (hops.indexOf(hop) === hops.lastIndexOf(hop) ? hop : null));
}
