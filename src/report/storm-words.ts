/** Unreachables in words, the same in warnings, tables and the dashboard. */
import { MAX_PREFIXES } from '../detect/limits.ts';
import type { PrefixGroup } from '../detect/unreachable-tally.ts';
import type { Advice } from './incident.ts';
import { countText, namesText } from './sentences.ts';
import type { AutonomousSystem, Storm } from './unreachables.ts';

export const STORM_CODE = 'unreachable-storm';
/** With more, the text of a warning could outgrow what a station takes. */
const MAX_NAMED_SYSTEMS = 2;

export function stormAdvice(storm: Storm): Advice {
  const { router, routerAgent, messages, reasons, byAs } = storm;
  const { network = 0, host = 0 } = reasons;
  const sideText = (side: 'sources' | 'destinations'): string => {
    const systems = byAs?.[side] ?? [];
    const named = systems.slice(0, MAX_NAMED_SYSTEMS).map(({ asn }) => `AS${asn}`);
    const more = storm[side].length < MAX_PREFIXES ? '' : ' or more';
    const prefixes = namesText(storm[side].map(prefixText)) + more;
    return systems.length > 0 ? `${prefixes} (${namesText(named, systems.length)})` : prefixes;
  };
  const whose = byAs?.router ? ` in AS${byAs.router.asn}` : '';
  const who = routerAgent ? `${routerAgent} (${router})` : router;
  const place = routerAgent ?? router;
  return {
    code: STORM_CODE,
    text: `Router ${who}${whose} cannot reach ${sideText('destinations')}. Cut off from there: ${sideText('sources')}. It has sent ${countText(messages)} ICMP unreachables.`,
    check:
      network >= host
        ? `${place} has no route there. Check its routing table, its routing neighbours and the link that the route used.`
        : `${place} gets no answer from the next hop or the hosts. Check its link towards them, and its ARP or neighbour table.`,
  };
}

export function prefixText({ prefix, only }: PrefixGroup): string {
  return only ?? prefix;
}

/** As in `AS64500 Example Net`. */
export function systemText({ asn, name }: AutonomousSystem): string {
  return name === null ? `AS${asn}` : `AS${asn} ${name}`;
}

/** As in `network 1,200, port 3`. */
export function reasonsText(reasons: Storm['reasons']): string {
  return Object.entries(reasons)
    .sort(([, a], [, b]) => b - a)
    .map(([reason, count]) => `${reason} ${countText(count)}`)
    .join(', ');
}

export interface GroupList {
  title: string;
  rows: { name: string; messages: number }[];
}

/** The busiest groups of each kind, and the messages that they leave over. */
export function groupListsOf(storm: Storm, most: number): GroupList[] {
  const { messages, sources, destinations, byAs } = storm;
  const listOf = <T extends { messages: number }>(
    title: string,
    groups: readonly T[],
    nameOf: (group: T) => string,
  ): GroupList => {
    const rows = groups
      .slice(0, most)
      .map((each) => ({ name: nameOf(each), messages: each.messages }));
    const rest = rows.reduce((left, row) => left - row.messages, messages);
    return {
      title,
      rows: rows.length > 0 && rest > 0 ? [...rows, { name: 'others', messages: rest }] : rows,
    };
  };
  return [
    listOf('Unreachable', destinations, prefixText),
    listOf('Unreachable, by AS', byAs?.destinations ?? [], systemText),
    listOf('Cut off', sources, prefixText),
    listOf('Cut off, by AS', byAs?.sources ?? [], systemText),
  ].filter(({ rows }) => rows.length > 0);
}
