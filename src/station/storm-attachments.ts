/** Stores a storm of unreachables with the partition at its place, where it outlasts the warning. */
import { isDeepStrictEqual } from 'node:util';
import { busiestFirst } from '../detect/unreachable-tally.ts';
import type { Storm } from '../report/unreachables.ts';
import type { Warning } from '../report/warning.ts';
import type { Directory } from './directory.ts';
import type { StationStore } from './store.ts';
import { isAtPartition } from './storm-place.ts';

/** Every list of incidents carries them. */
const MOST = { storms: 4, groups: 8 };

export async function attachStorms(
  store: StationStore,
  directory: Directory,
  nowMs: number,
): Promise<void> {
  const partitions = [...store.catalogue.open.values()].filter(
    ({ incident }) => incident.kind === 'partition',
  );
  const storms = partitions.length > 0 ? directory.storms(nowMs) : [];
  const addressesOf = (agent: string): string[] => directory.contactOf(agent)?.addresses ?? [];
  for (const { incident, warnings: former = [] } of storms.length > 0 ? partitions : []) {
    const current = storms.flatMap(({ unreachables: storm, ...warning }) =>
      storm && isAtPartition(storm, incident, addressesOf)
        ? { ...warning, unreachables: abridged(storm) }
        : [],
    );
    // A warning shrinks as its hearers let go of it one by one, so the fullest is kept.
    const fullest = new Map<string, Warning>();
    for (const warning of [...former, ...current]) {
      const known = fullest.get(routerOf(warning));
      if (!known || messagesOf(warning) >= messagesOf(known))
        fullest.set(routerOf(warning), warning);
    }
    const warnings = [...fullest.values()].slice(0, MOST.storms);
    if (!isDeepStrictEqual(warnings, former)) await store.archive.attach(incident.id, warnings);
  }
}

function routerOf({ unreachables: storm }: Warning): string {
  return storm?.routerAgent ?? storm?.router ?? '';
}

function messagesOf({ unreachables: storm }: Warning): number {
  return storm?.messages ?? 0;
}

function abridged({ byAs, ...storm }: Storm): Storm {
  const cut = <T extends { messages: number }>(groups: T[]): T[] =>
    busiestFirst(groups).slice(0, MOST.groups);
  return {
    ...storm,
    sources: cut(storm.sources),
    destinations: cut(storm.destinations),
    ...(byAs && {
      byAs: { ...byAs, sources: cut(byAs.sources), destinations: cut(byAs.destinations) },
    }),
  };
}
