/** Incidents in words, the same in tables and logs. */
import type { Incident, Location } from './incident.ts';

const MAX_NAMES = 4;
/** A share of fewer packets says nothing: one dropped packet is not 100% loss. */
const MIN_SAMPLE = 50;

/** As in `link r1 → r2`. */
export function placeText({ type, upstream, downstream, interface: via }: Location): string {
  const below = downstream.length > 0 ? ` → ${namesText(downstream)}` : '';
  switch (type) {
    case 'source':
      return `source, or above ${namesText(downstream)}`;
    case 'interface':
      return `interface ${via ?? '?'} of ${upstream ?? '?'}${below}`;
    case 'router':
    case 'link':
    case 'segment':
      return `${type} ${upstream ?? '?'}${below}`;
  }
}

/** As in `108 of 1,099 lost (9.8%)`. */
export function damageText({ kind, packets, estimated, unconfirmed }: Incident): string {
  if (kind === 'source-silent') return 'no packets';
  const [hit, verb] =
    kind === 'duplicates' ? [packets.duplicated, 'duplicated'] : [packets.lost, 'lost'];
  const percent = Number(((100 * hit) / packets.expected).toPrecision(2));
  const counts =
    packets.expected < MIN_SAMPLE
      ? `${countText(hit)} ${verb}`
      : `${countText(hit)} of ${countText(packets.expected)} ${verb} (${percent}%)`;
  return `${estimated ? 'at least ' : ''}${counts}${unconfirmed ? ', unconfirmed' : ''}`;
}

export function incidentText(incident: Incident): string {
  const { id, state, kind, location } = incident;
  return `incident ${id} ${state}: ${kind} at ${placeText(location)}, ${damageText(incident)}`;
}

/** A few of the names, and how many more there are. */
export function namesText(names: readonly string[], count = names.length): string {
  const shown = names.slice(0, MAX_NAMES);
  return shown.join(', ') + (count > shown.length ? ` +${countText(count - shown.length)}` : '');
}

export function countText(count: number): string {
  return count.toLocaleString('en');
}
