/** A trace for a person: every hop that answers as it answered, and why the trace ended. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { METHODS } from '../hierarchy/diagnostic-limits.ts';
import { codeOf, Problem } from '../system/problem.ts';
import { lossByHop } from './hop-loss.ts';
import type { Subject, Version } from './mtrace-client.ts';
import { furthest, type MulticastTrace, traceMulticast, versionsFor } from './multicast-trace.ts';
import { type Pace, Pacer } from './pace.ts';
import { Prober } from './prober.ts';
import {
  adjacentView,
  continued,
  multicastView,
  type TraceView,
  unicastView,
  whySilent,
} from './trace-view.ts';
import { traceUnicast } from './unicast-trace.ts';

/** One more than the hop that is silent, which may pass a query on though it can't reply. */
const MOST_SILENT = 2;
const PACKETS = { perSecond: 50, burst: 10 };

export interface Inquiry extends Subject {
  method: (typeof METHODS)[number];
  router: string | undefined;
  maxHops: number;
  timeoutMs: number;
  /** Between two traces. None means one trace, and no loss. */
  intervalMs: number | undefined;
  /** One that it shares with others. */
  pacer?: Pace['pacer'];
  /** Ends it early, with a view that is of no use. */
  signal?: AbortSignal;
}

export async function diagnose(inquiry: Inquiry): Promise<TraceView> {
  const { method, approach, router, source } = inquiry;
  if (method === 'auto' && approach.isAdjacent && router === undefined) return adjacentView();
  const { pacer = new Pacer(PACKETS.perSecond, PACKETS.burst), signal } = inquiry;
  const turn = async (deadlineMs: number): Promise<boolean> =>
    !signal?.aborted && (await pacer.turn(deadlineMs));
  const pace = { pacer: { turn }, waitMs: inquiry.timeoutMs, deadlineMs: Infinity };
  const notes: string[] = [];

  const versions = versionsFor(source).filter((each) => method === 'auto' || method === each);
  const attempts = versions.map((version) => askRouters(version, inquiry, pace, notes));
  const traces = (await Promise.all(attempts)).flat();
  const best = furthest(traces);
  // A unicast trace can't be made to start at another router.
  const mayFallBack =
    method === 'auto' && approach.isRouted && (router ?? approach.gateway) === approach.gateway;
  if (best && best.blocks.length > 0) {
    const view = await withLoss(best, inquiry, pace);
    return mayFallBack && best.ending === 'silence'
      ? continued(view, await byUnicast(inquiry, pace))
      : view;
  }
  if (best && !mayFallBack) {
    const others = traces.filter((each) => each !== best);
    return { ...multicastView(best), notes: [...notes, ...others.map(whySilent)] };
  }
  notes.push(
    ...traces.map(whySilent),
    'This is the unicast route to the source, which multicast usually follows back.',
  );
  if (inquiry.intervalMs !== undefined) notes.push('A unicast trace cannot measure loss.');
  return { ...(await byUnicast(inquiry, pace)), notes };
}

async function byUnicast({ source, approach, maxHops }: Inquiry, pace: Pace): Promise<TraceView> {
  const prober = new Prober();
  try {
    const plan = { target: source, interfaceIndex: approach.on.index, fromHop: 1, toHop: maxHops };
    return unicastView(await traceUnicast(prober, plan, pace));
  } finally {
    prober.close();
  }
}

async function askRouters(
  version: Version,
  inquiry: Inquiry,
  pace: Pace,
  notes: string[],
): Promise<MulticastTrace[]> {
  try {
    return [await traceMulticast({ ...inquiry, version, mostSilent: MOST_SILENT }, pace)];
  } catch (error) {
    if (version !== 'mtrace' || codeOf(error) !== 'EPERM') throw error;
    if (inquiry.method === version)
      throw new Problem('mtrace needs root or CAP_NET_RAW; use sudo, or give another --method');
    notes.push('mtrace was not tried, as it needs root or CAP_NET_RAW.');
    return [];
  }
}

/** The first trace may have taken long to search, so the interval lies between two more. */
async function withLoss(found: MulticastTrace, inquiry: Inquiry, pace: Pace): Promise<TraceView> {
  if (inquiry.intervalMs === undefined) return multicastView(found);
  const { version, router, blocks } = found;
  const plan = { ...inquiry, version, router, maxHops: blocks.length, mostSilent: 1 };
  const earlier = await traceMulticast(plan, pace);
  await sleep(inquiry.intervalMs, undefined, { signal: inquiry.signal }).catch(() => undefined);
  const later = await traceMulticast(plan, pace);
  const bits = version === 'mtrace' ? 32 : 64;
  const view = multicastView(found, lossByHop(blocks, earlier.blocks, later.blocks, bits));
  const isCounted = view.hops.some(
    ({ packets, linkLoss }) => packets !== null || linkLoss !== null,
  );
  return isCounted
    ? view
    : { ...view, notes: ['The routers gave no counts that could be compared.'] };
}
