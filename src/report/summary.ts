/** An incident as someone who has just been woken wants it: a plain sentence, and what to check. */
import type { Incident, IncidentKind, Location } from './incident.ts';
import { countText, namedText, packetsText, shareText } from './sentences.ts';

export type Severity = 'critical' | 'warning';

/** Critical is where receivers get nothing. */
export function severityOf(kind: IncidentKind): Severity {
  return kind === 'outage' || kind === 'source-silent' || kind === 'partition'
    ? 'critical'
    : 'warning';
}

/** Sorts those first that nobody has taken on, then the worst, the widest and the newest. */
export function byUrgency(a: Incident & { acknowledgement?: unknown }, b: typeof a): number {
  return (
    Number(a.acknowledgement !== undefined) - Number(b.acknowledgement !== undefined) ||
    Number(severityOf(b.kind) === 'critical') - Number(severityOf(a.kind) === 'critical') ||
    b.affectedCount - a.affectedCount ||
    (a.start + a.id < b.start + b.id ? 1 : -1)
  );
}

/** As in `The link from r1 to r2 is losing 5.1% of packets.` */
export function summaryOf(incident: Incident): string {
  const { kind, state, location, packets, delayMs } = incident;
  const tense = (open: string, cleared: string): string => (state === 'open' ? open : cleared);
  const place = placeOf(location);
  const Place = place.charAt(0).toUpperCase() + place.slice(1);
  const amount = (hit: number): string => {
    const share = shareText(hit, packets.expected);
    return `${incident.estimated ? 'at least ' : ''}${share ? `${share} of packets` : packetsText(hit)}`;
  };
  const isShare = shareText(0, packets.expected) !== undefined;
  const doing = (going: string, done: string): string =>
    tense(isShare ? `is ${going}` : `has ${done}`, done);
  const first = agentsText(location.downstream);
  switch (kind) {
    case 'loss':
      return `${Place} ${doing('losing', 'lost')} ${amount(packets.lost)}.`;
    case 'duplicates':
      return `${Place} ${doing('duplicating', 'duplicated')} ${amount(packets.duplicated)}.`;
    case 'reordering':
      return `${Place} ${doing('reordering', 'reordered')} ${amount(packets.reordered)}.`;
    case 'delay':
      return `${Place} ${tense('is delaying', 'delayed')} packets by up to ${countText(delayMs ?? 0)} ms.`;
    case 'outage':
      return `${Place} ${tense('is losing', 'lost')} every packet of ${flowsText(incident)}.`;
    case 'source-silent':
      return `Nothing ${tense('is coming', 'came')} from the source of ${flowsText(incident)}.`;
    case 'partition':
      return `The network ${tense('is', 'was')} cut at ${place}.`;
    case 'agent-down':
      return `The agent on ${first} ${tense('is', 'was')} down.`;
    case 'route-change':
      return `The route to ${first} ${tense('has changed', 'changed')}${location.type === 'router' ? ` at ${place}` : ''}.`;
  }
}

/** The cause's own check or, where the cause is unknown, the usual suspects at such a place. */
export function checkOf({ kind, cause, location }: Incident): string {
  if (cause) return cause.check;
  const { type, upstream } = location;
  const ends = endsOf(location);
  switch (kind) {
    case 'loss':
      if (type === 'source') return `Check the sender's load, and errors and drops ${ends}.`;
      if (type === 'router' || type === 'interface')
        return `Check the output drops, the queues and the policers ${ends}.`;
      return `Check the error and drop counters ${ends}, then cables and optics.`;
    case 'duplicates':
      return `Look for a second forwarder, a switching loop or a mirror port ${ends}.`;
    case 'reordering':
      return `Look for bundled links or per-packet load balancing ${ends}.`;
    case 'delay':
      return `Look for a full queue or a shaper ${ends}.`;
    case 'outage':
      return `Check the multicast routes, the group memberships and the filters ${ends}.`;
    case 'source-silent':
      return `Check that the sender runs, then its way to ${agentsText(location.downstream)}.`;
    case 'partition':
      return `Check the links and the power ${ends}. Unicast fails there too.`;
    case 'agent-down':
      return `On ${agentsText(location.downstream)}, read the agent's log and start it again.`;
    case 'route-change':
      return `Check the route to the source${upstream ? ` on ${upstream}` : ''}, and whether the old way has failed.`;
  }
}

/** As in `239.1.1.1:5004` or `3 flows`. */
export function flowsText({ flows: [first], flowCount }: Incident): string {
  return first && flowCount === 1 ? namedText(first) : `${countText(flowCount)} flows`;
}

/** As in `r2, r3 and h1`, or `r2, r3 and 12 others`. */
export function agentsText(names: readonly string[], count = names.length, most = 3): string {
  if (count === 0) return 'its receivers';
  const isCut = count > most || count > names.length;
  const shown = names.slice(0, isCut ? most - 1 : -1);
  const last = isCut ? `${countText(count - shown.length)} others` : (names.at(-1) ?? '');
  return shown.length > 0 ? `${shown.join(', ')} and ${last}` : last;
}

function placeOf({ type, upstream, downstream, hops, interface: via }: Location): string {
  const below = agentsText(downstream);
  switch (type) {
    case 'link':
      return `the link ${upstream ? `from ${upstream} ` : ''}to ${below}`;
    case 'segment':
      return `the segment ${upstream ? `from ${upstream} ` : ''}to ${below}${hops.length > 0 ? ` (at ${agentsText(hops)})` : ''}`;
    case 'interface':
      return `the interface ${via ? `${via} ` : ''}of ${upstream ?? 'a router'} towards ${below}`;
    case 'router':
      return `the router ${upstream ?? (hops.length > 0 ? agentsText(hops) : `above ${below}`)}`;
    case 'source':
      return `the source, or its way to ${below},`;
    case 'agent':
      return `the agent on ${below}`;
  }
}

function endsOf({ type, upstream, downstream, hops, interface: via }: Location): string {
  const upper = upstream && (via ? `${upstream}'s ${via}` : upstream);
  const below = agentsText(downstream);
  if (upper && (type === 'router' || type === 'interface')) return `on ${upper}`;
  if (type === 'segment' && hops.length > 0) return `at and just below ${agentsText(hops)}`;
  return upper ? `between ${upper} and ${below}` : `on the way to ${below}`;
}
