/** Diagnostics in words, for the command line and the dashboard alike. */
import type { ProbeResult } from '../../hierarchy/diagnostic-orders.ts';
import { meaningOf } from '../../packet/icmp-meaning.ts';
import { shortTimeText } from '../../system/units.ts';
import type { DiagnosticView, HopView, PingView, TraceView } from './views.ts';

const MEANINGS = {
  expired: 'TTL expired',
  refused: 'refused',
  prohibited: 'prohibited',
  unreachable: 'unreachable',
  'too-big': 'too big',
};

export function titleOf({ from, order, ping, traceroute }: DiagnosticView): string {
  const { address = order.target } = ping ?? traceroute ?? {};
  const target = address === order.target ? address : `${order.target} (${address})`;
  return {
    ping: `Ping from ${from} to ${target}`,
    traceroute: `Trace from ${from} to ${target}`,
    lookup: `Lookup of ${target} at ${from}`,
    mtrace: `Multicast trace from ${from} back to ${target}`,
  }[order.operation];
}

export function outcomeOf(view: Omit<DiagnosticView, 'text'>): string {
  const { from, order, state, failure, ping, traceroute, lookup, mtrace } = view;
  if (failure && state === 'done') return `${failure.text}.`;
  if (failure)
    return `${from} ${failure.status === 'refused' ? 'refuses' : 'failed'}: ${failure.text}.`;
  if (state !== 'done') return state === 'running' ? 'It is under way.' : 'It was stopped.';
  if (ping) return pingOutcome(ping);
  if (traceroute) return traceOutcome(traceroute);
  return mtrace?.end.text ?? `${order.target} is ${lookup?.answers.join(', ') ?? 'unknown'}.`;
}

/** An answer's time, and what it says if that is not what was hoped for. */
export function probeText({ status, address, rttMs, icmp }: ProbeResult): string {
  if (rttMs === null) return '*';
  const meaning = status !== 'responseReceived' && address && icmp && meaningOf(address, icmp);
  return shortTimeText(rttMs) + (meaning ? ` ${MEANINGS[meaning]}` : '');
}

/** More than one where equal paths part. */
export function addressesAt({ probes }: HopView): string {
  return [...new Set(probes.flatMap(({ address }) => address ?? []))].join(', ') || '*';
}

function pingOutcome({ sent, received, rttMs }: PingView): string {
  const answered = `${received} of ${sent} answered`;
  if (!rttMs) return `${answered}.`;
  const [min, average, max] = [rttMs.min, rttMs.average, rttMs.max].map(shortTimeText);
  return received > 1
    ? `${answered}, in ${average} on average (${min} to ${max}).`
    : `${answered}, in ${average}.`;
}

function traceOutcome({ address, hops, ending }: TraceView): string {
  const last = hops.findLast((hop) => hop.address !== null);
  if (!last) return 'Nothing answers, not even the first hop.';
  const who = last.agent ? `${last.agent} (${addressesAt(last)})` : addressesAt(last);
  switch (ending ?? 'silence') {
    case 'reached':
      return `${address} answers at hop ${last.hop}.`;
    case 'unreachable':
      return `${who} says that ${address} is unreachable.`;
    case 'prohibited':
      return `${who} filters the probes.`;
    case 'too-big':
      return `${who} says that the probes are too big to go on.`;
    case 'refused':
      return `${who} refuses the probes: it is a filter, or the target under another address.`;
    case 'max-ttl':
      return `The trace ends at hop ${last.hop}, as --max-ttl says.`;
    case 'silence':
      return `Nothing answers beyond ${who} at hop ${last.hop}.`;
  }
}
