/** Incidents in words, the same in tables and logs. */
import type { NamedFlow } from '../detect/likeness.ts';
import type { Flow } from '../packet/flow.ts';
import type { Incident, Location } from './incident.ts';

const MAX_NAMES = 4;
/** A share of fewer packets says nothing: one dropped packet is not 100% loss. */
const MIN_SAMPLE = 50;

/** As in `link r1 → r2`. */
export function placeText({ type, upstream, downstream, hops, interface: via }: Location): string {
  const below = downstream.length > 0 ? ` → ${namesText(downstream)}` : '';
  switch (type) {
    case 'source':
      return `source, or above ${namesText(downstream)}`;
    case 'agent':
      return `agent ${namesText(downstream)}`;
    case 'interface':
      return `interface ${via ?? '?'} of ${upstream ?? '?'}${below}`;
    case 'router':
    case 'link':
    case 'segment':
      if (upstream === null && hops.length > 0) return `${type} ${namesText(hops)}${below}`;
      if (upstream === null) return `${type} of ${namesText(downstream)}`;
      return `${type} ${upstream}${below}${type === 'segment' && hops.length > 0 ? ` at ${namesText(hops)}` : ''}`;
  }
}

/** As in `108 of 1,099 lost (9.8%)`. */
export function damageText({ kind, packets, estimated, unconfirmed, delayMs }: Incident): string {
  if (kind === 'delay') return `up to ${countText(delayMs ?? 0)} ms late`;
  if (kind === 'agent-down' || kind === 'route-change') return '-';
  if (kind === 'source-silent' || packets.expected === 0) return 'no packets';
  const hit = hitCount(packets);
  const verb = kind === 'duplicates' ? 'duplicated' : kind === 'reordering' ? 'reordered' : 'lost';
  const share = shareText(hit, packets.expected);
  const counts = share
    ? `${countText(hit)} of ${countText(packets.expected)} ${verb} (${share})`
    : `${countText(hit)} ${verb}`;
  return `${estimated ? 'at least ' : ''}${counts}${unconfirmed ? ', unconfirmed' : ''}`;
}

export function hitCount({ lost, duplicated, reordered }: Incident['packets']): number {
  return lost + duplicated + reordered;
}

/** As in `9.8%`. None where the packets are too few. */
export function shareText(hit: number, expected: number): string | undefined {
  return expected < MIN_SAMPLE ? undefined : percentText(hit / expected);
}

export function percentText(share: number): string {
  return `${(100 * share).toLocaleString('en', { maximumSignificantDigits: 2 })}%`;
}

export function incidentText(incident: Incident): string {
  const { id, state, kind, location, cause } = incident;
  const why = cause ? ` (${cause.code})` : '';
  return `incident ${id} ${state}: ${kind} at ${placeText(location)}, ${damageText(incident)}${why}`;
}

/** A few of the names, and how many more there are. */
export function namesText(names: readonly string[], count = names.length): string {
  const shown = names.slice(0, MAX_NAMES);
  return shown.join(', ') + (count > shown.length ? ` +${countText(count - shown.length)}` : '');
}

export function countText(count: number): string {
  // The first call of toLocaleString takes 20 ms.
  return Number.isSafeInteger(count)
    ? String(count).replace(/\B(?=(\d{3})+$)/g, ',')
    : count.toLocaleString('en');
}

export function counted(count: number, noun: string): string {
  return `${countText(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function flowText({ source, group, port }: Flow): string {
  return `${source} → ${groupText({ group, port })}`;
}

export function groupText({ group, port }: Omit<Flow, 'source'>): string {
  return `${group.includes(':') ? `[${group}]` : group}:${port}`;
}

/** As in `News (239.1.1.1:5004)`. An expected flow may have no port. */
export function namedText({ group, port, name }: NamedFlow): string {
  const address = port === 0 ? group : groupText({ group, port });
  return name === undefined ? address : `${name} (${address})`;
}

export function bitRateText(bitsPerSecond: number): string {
  const rounded = Number(bitsPerSecond.toPrecision(3));
  const power = Math.min(Math.floor(Math.log10(Math.max(rounded, 1)) / 3), 3);
  return `${rounded / 1000 ** power} ${['', 'k', 'M', 'G'][power] ?? ''}bit/s`;
}

export function packetsText(count: number): string {
  return `${countText(count)} ${count === 1 ? 'packet' : 'packets'}`;
}
