/** Makes one warning of a storm that several agents or captures hear. */
import { groupedBy, overlaid, summed } from '../detect/unreachable-sums.ts';
import { busiestFirst } from '../detect/unreachable-tally.ts';
import { isRoutedHost } from '../packet/address.ts';
import { type AsTable, withSystems } from './autonomous-systems.ts';
import { MAX_LISTED_AGENTS } from './limits.ts';
import { stormAdvice } from './storm-words.ts';
import type { Storm } from './unreachables.ts';
import type { Warning } from './warning.ts';

/** The work for one list of warnings is bounded, however many agents hear however many storms. */
const MOST = { storms: 100, talliesOfOne: 32 };

export interface Knowledge {
  /** The agents that have an address. */
  ownersOf?: (address: string) => string[];
  asTable?: AsTable | undefined;
}

interface Hearing {
  warning: Warning;
  storm: Storm;
  messages: number;
  owner: string | null;
}

/** One for each router among these warnings, the loudest first. The other warnings are left out. */
export function mergedStorms(warnings: readonly Warning[], knowledge: Knowledge): Warning[] {
  const hearings = warnings.flatMap((warning): Hearing[] => {
    const { unreachables: storm, agent } = warning;
    if (!storm) return [];
    const owners = knowledge.ownersOf?.(storm.router) ?? [];
    return [{ warning, storm, messages: storm.messages, owner: ownerAmong(owners, agent, storm) }];
  });
  return groupedBy(busiestFirst(hearings), routerOf)
    .slice(0, MOST.storms)
    .map((ofRouter) => merged(ofRouter, knowledge.asTable));
}

/** An address that several agents have, or that is good on one link only, names none but its hearer. */
function ownerAmong(owners: string[], hearer: string, { router }: Storm): string | null {
  if (owners.includes(hearer)) return hearer;
  return owners.length === 1 && isRoutedHost(router) ? (owners[0] ?? null) : null;
}

function routerOf({ owner, storm: { router }, warning }: Hearing): string {
  if (owner !== null) return `agent ${owner}`;
  return isRoutedHost(router) ? router : `${router} at ${warning.agent}`;
}

function merged(hearings: [Hearing, ...Hearing[]], asTable: AsTable | undefined): Warning {
  const [{ warning, storm: loudest, owner }] = hearings;
  const [first = loudest, ...others] = groupedBy(
    hearings.slice(0, MOST.talliesOfOne).map(({ storm }) => storm),
    ({ router }) => router,
  ).map(overlaid);
  const hearers = new Set(hearings.flatMap(({ storm }) => storm.heardBy));
  const storm = withSystems(
    {
      ...summed([first, ...others]),
      routerAgent: owner,
      otherAddresses: others.map(({ router }) => router),
      heardBy: [...hearers].slice(0, MAX_LISTED_AGENTS),
    },
    asTable,
  );
  const [since = null] = hearings.flatMap((each) => each.warning.since ?? []).sort();
  return { ...warning, ...stormAdvice(storm), since, unreachables: storm };
}
