import type { IncidentKind, Location } from '../report/incident.ts';
import { severityOf } from '../report/summary.ts';

const MAX_NAMES = 4;

/** What metrics and alerts know an incident by. No label grows with the network. */
export function labelsOf(
  kind: IncidentKind,
  { type, upstream, downstream }: Location,
): Record<'kind' | 'severity' | 'place' | 'upstream' | 'downstream', string> {
  const names =
    downstream.length > MAX_NAMES ? [...downstream.slice(0, MAX_NAMES), '...'] : downstream;
  return {
    kind,
    severity: severityOf(kind),
    place: type,
    upstream: upstream ?? '',
    downstream: names.join(),
  };
}
