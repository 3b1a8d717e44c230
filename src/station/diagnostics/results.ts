/** What an operation's probes come to. */
import type { Findings } from '../../hierarchy/diagnostic-messages.ts';
import type { ProbeResult, TracerouteOrder } from '../../hierarchy/diagnostic-orders.ts';
import { meaningOf } from '../../packet/icmp-meaning.ts';
import type { HopView, PingView, TraceView } from './views.ts';

type Aim = NonNullable<Findings['aim']>;

export function pingOf({ address, source }: Aim, probes: ProbeResult[]): PingView {
  const times = probes.flatMap(({ status, rttMs }) =>
    status === 'responseReceived' ? (rttMs ?? []) : [],
  );
  const sum = times.reduce((total, ms) => total + ms, 0);
  const rttMs = {
    min: Math.min(...times),
    average: Number((sum / times.length).toFixed(3)),
    max: Math.max(...times),
  };
  const received = times.length;
  return { address, source, sent: probes.length, received, rttMs: received ? rttMs : null, probes };
}

export function hopsOf(
  probes: readonly ProbeResult[],
  agentAt: (address: string) => string | undefined,
): HopView[] {
  return [...new Set(probes.map(({ hop }) => hop))].map((hop) => {
    const own = probes.filter((probe) => probe.hop === hop);
    const address = own.find((probe) => probe.address !== null)?.address ?? null;
    return { hop, address, agent: (address && agentAt(address)) ?? null, probes: own };
  });
}

/** Of a trace that has run to its end. */
export function endingOf(
  hops: readonly HopView[],
  target: string,
  { maxTtl }: TracerouteOrder,
): NonNullable<TraceView['ending']> {
  const last = hops.at(-1);
  const answers = (last?.probes ?? []).flatMap(({ address, icmp }) =>
    address && icmp ? { address, meaning: meaningOf(address, icmp) } : [],
  );
  const ends = answers.filter(({ meaning }) => meaning !== 'expired');
  if (ends.some(({ address, meaning }) => address === target && meaning === 'refused'))
    return 'reached';
  const meaning = ends[0]?.meaning;
  if (meaning && meaning !== 'expired') return meaning;
  return answers.length > 0 && last?.hop === maxTtl ? 'max-ttl' : 'silence';
}
