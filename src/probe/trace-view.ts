/** A trace as `hpmm mtrace` shows it. */
import { areSeenToAgree, type Path } from '../hierarchy/path.ts';
import type { CodeName } from '../packet/mtrace.ts';
import type { Ending } from './ending.ts';
import type { HopLoss } from './hop-loss.ts';
import type { Version } from './mtrace-client.ts';
import type { MulticastTrace } from './multicast-trace.ts';
import type { UnicastTrace } from './unicast-trace.ts';

export interface HopView extends HopLoss {
  hop: number;
  address: string | null;
  method: Version | 'unicast';
  incoming: string | null;
  upstream: string | null;
  ttlThreshold: number | null;
  forwarding: { code: CodeName; text: string } | null;
}

export interface TraceView {
  /** That of the first hop. Null if nothing had to be sent. */
  method: Version | 'unicast' | null;
  hops: HopView[];
  end: { reason: Ending; text: string };
  notes: string[];
}

const NAMES = { mtrace: 'mtrace', mtrace2: 'Mtrace2' };
const UNKNOWN = {
  incoming: null,
  upstream: null,
  ttlThreshold: null,
  forwarding: null,
  packets: null,
  flowLoss: null,
  linkLoss: null,
};

export function adjacentView(): TraceView {
  return { method: null, hops: [], end: { reason: 'source', text: reachedText(0) }, notes: [] };
}

export function multicastView(trace: MulticastTrace, losses: readonly HopLoss[] = []): TraceView {
  const hops = trace.blocks.map(
    ({ outgoing, router, incoming, upstream, ttlThreshold, code }, index) => ({
      hop: index + 1,
      address: outgoing ?? router,
      method: trace.version,
      ...UNKNOWN,
      incoming,
      upstream,
      ttlThreshold,
      forwarding: { code: code.name, text: code.text },
      ...losses[index],
    }),
  );
  const end = { reason: trace.ending, text: multicastEndText(trace) };
  return { method: trace.version, hops, end, notes: [] };
}

export function unicastView(trace: UnicastTrace): TraceView {
  const hops = trace.hops.map((address, index) => ({
    hop: index + 1,
    address,
    method: 'unicast' as const,
    ...UNKNOWN,
  }));
  const end = { reason: trace.ending, text: unicastEndText(trace) };
  return { method: 'unicast', hops, end, notes: [] };
}

/** A multicast trace that has ended in silence, carried on by a unicast trace that agrees with it. */
export function continued(multicast: TraceView, unicast: TraceView): TraceView {
  const count = multicast.hops.length;
  if (unicast.hops.length <= count) return multicast;
  const pathOf = ({ hops }: TraceView): Path => hops.map(({ address }) => address);
  if (!areSeenToAgree(pathOf(multicast), pathOf(unicast))) {
    const note =
      'A unicast trace gets further, but may go another way; see it with --method unicast.';
    return { ...multicast, notes: [...multicast.notes, note] };
  }
  const note = `${multicast.end.text} The hops beyond are those of the unicast route.`;
  const hops = [...multicast.hops, ...unicast.hops.slice(count)];
  return { method: multicast.method, hops, end: unicast.end, notes: [note, ...multicast.notes] };
}

/** Of a trace without a single hop. */
export function whySilent({ version, router, isRefused, damaged }: MulticastTrace): string {
  const name = NAMES[version];
  if (damaged > 0) return `The answers to ${name} queries sent to ${router} were damaged.`;
  return isRefused
    ? `${router} does not take ${name} queries.`
    : `Nothing answered ${name} queries sent to ${router}.`;
}

function multicastEndText(trace: MulticastTrace): string {
  const { version, blocks, ending, damaged } = trace;
  const last = blocks.at(-1);
  const count = blocks.length;
  if (!last) return whySilent(trace);
  if (ending === 'source') return reachedText(count);
  if (ending === 'max-hops') return limitText(count);
  if (ending === 'stopped') {
    const why = last.code.name === 'NO_ERROR' ? 'knows no router before it' : last.code.text;
    return `The trace ends at hop ${count}, which ${why}.`;
  }
  const what = damaged > 0 ? 'gives only damaged answers to' : 'does not answer';
  const next = `the next router, ${last.upstream ?? ''}, ${what} ${NAMES[version]}`;
  return `The routers' answers end after hop ${count}: ${next}.`;
}

function unicastEndText({ hops, ending, obstacle }: UnicastTrace): string {
  if (ending === 'source') return reachedText(hops.length);
  if (ending === 'max-hops') return limitText(hops.length);
  const where = hops.length > 0 ? `after hop ${hops.length}` : 'at once';
  if (!obstacle) return `The trace ends ${where}: nothing answers from further on.`;
  const why = obstacle.type === 'unreachable' ? 'cannot reach the source' : 'filters the probes';
  return `The trace ends ${where}: ${obstacle.from} ${why}.`;
}

function reachedText(hops: number): string {
  return hops > 0
    ? `The source comes after hop ${hops}.`
    : "The source is on this host's own link.";
}

function limitText(hops: number): string {
  return `The trace ends at hop ${hops}, as --max-hops says.`;
}
