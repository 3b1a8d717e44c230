/** Puts several tallies of unreachables together. */
import { REASONS } from '../packet/unreachable.ts';
import { MAX_PREFIXES } from './limits.ts';
import { busiestFirst, type PrefixGroup, type Unreachables } from './unreachable-tally.ts';

type Combine = (one: number, other: number) => number;

/** Of one address at several taps. They may have heard the very same messages, so none is counted twice. */
export function overlaid(tallies: readonly [Unreachables, ...Unreachables[]]): Unreachables {
  return combined(tallies, Math.max);
}

/** Of several addresses of one router. The first gives its name. */
export function summed(tallies: readonly [Unreachables, ...Unreachables[]]): Unreachables {
  return combined(tallies, (one, other) => one + other);
}

/** In each group, and among the groups by their first, the order is kept. */
export function groupedBy<T>(items: Iterable<T>, keyOf: (item: T) => string): [T, ...T[]][] {
  const groups = new Map<string, [T, ...T[]]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()];
}

export function messagesIn(groups: readonly { messages: number }[]): number {
  return groups.reduce((sum, { messages }) => sum + messages, 0);
}

function combined(
  tallies: readonly [Unreachables, ...Unreachables[]],
  combine: Combine,
): Unreachables {
  if (tallies.length === 1) return tallies[0];
  const over = <T>(items: readonly T[], countOf: (item: T) => number): number =>
    items.reduce((count, item) => combine(count, countOf(item)), 0);
  const groupsOf = (side: 'sources' | 'destinations'): PrefixGroup[] =>
    busiestFirst(
      groupedBy(
        tallies.flatMap((tally) => tally[side]),
        ({ prefix }) => prefix,
      ).map((alike) => ({
        prefix: alike[0].prefix,
        only: alike.every(({ only }) => only === alike[0].only) ? alike[0].only : null,
        messages: over(alike, ({ messages }) => messages),
      })),
    ).slice(0, MAX_PREFIXES);
  const [sources, destinations] = [groupsOf('sources'), groupsOf('destinations')];
  const reasons = REASONS.map(
    (reason) => [reason, over(tallies, (tally) => tally.reasons[reason] ?? 0)] as const,
  );
  return {
    router: tallies[0].router,
    // Messages about different prefixes are different messages, whoever has heard them.
    messages: Math.max(
      over(tallies, ({ messages }) => messages),
      messagesIn(sources),
      messagesIn(destinations),
    ),
    reasons: Object.fromEntries(reasons.filter(([, count]) => count > 0)),
    sources,
    destinations,
  };
}
