import { listInterfaces } from '../capture/interfaces.ts';
import type { Traced, TraceQuery } from '../hierarchy/outbox.ts';
import { BOUNDLESS, isInside } from '../hierarchy/territory.ts';
import { isRoutedHost } from '../packet/address.ts';
import type { Log } from '../system/log.ts';
import { codeOf, messageOf } from '../system/problem.ts';
import type { Subject, Version } from './mtrace-client.ts';
import { furthest, type MulticastTrace, traceMulticast, versionsFor } from './multicast-trace.ts';
import { type Pace, Pacer } from './pace.ts';
import * as paths from './paths.ts';
import { Prober } from './prober.ts';
import { approachTo } from './route.ts';
import { traceUnicast } from './unicast-trace.ts';

const PACKETS = { perSecond: 50, burst: 20 };
/** Bounds the sockets that are open at once. */
const QUERIES = { perSecond: 20, burst: 10 };
/** Where no router answers mtrace, the first query waits twice this long. */
const WAIT_MS = 200;
/** From when a query is made: the latest start, the end of asking routers, and the end of all. */
const LIMIT_MS = { start: 500, multicast: 1200, all: 2300 };
/** How long a silence is believed. */
const REMEMBER_MS = 5 * 60_000;
const MOST_HOPS = 255;

/** Finds the routers towards sources for an agent, with few packets and in bounded time. */
export class Tracer {
  private readonly packets = new Pacer(PACKETS.perSecond, PACKETS.burst);
  private readonly queries = new Pacer(QUERIES.perSecond, QUERIES.burst);
  private readonly prober = new Prober();
  /** How many hops answered where a trace ended in silence, the oldest first. */
  private readonly reaches = new Map<string, { hops: number; untilMs: number }>();
  private hasWarned = false;

  constructor(
    private readonly log: Log,
    private readonly maySend = true,
    private readonly territory = BOUNDLESS,
  ) {}

  /** It never rejects: what can't be found is null. */
  async trace(query: TraceQuery): Promise<Traced> {
    const sighting = await this.look(query).catch((error: unknown) => {
      this.complain(error, 'trace towards sources');
      return paths.UNSEEN;
    });
    const traced = paths.answerFrom(sighting, query);
    const found = [...traced.hops.map((hop) => hop ?? '*'), ...(traced.isComplete ? ['end'] : [])];
    this.log.debug(`trace to ${query.source} from hop ${query.fromHop}: ${found.join(' ')}`);
    return traced;
  }

  close(): void {
    this.queries.close();
    this.packets.close();
    this.prober.close();
  }

  private async look(query: TraceQuery): Promise<paths.Sighting> {
    const { source, group } = query;
    const toHop = Math.min(query.toHop, MOST_HOPS);
    const startMs = performance.now();
    const paceUntil = (limitMs: number): Pace => ({
      pacer: this.packets,
      waitMs: WAIT_MS,
      deadlineMs: startMs + limitMs,
    });
    if (!this.maySend || !isRoutedHost(source)) return paths.UNSEEN;
    // A probe would carry our address into another domain, and the answers its addresses to us.
    if (!isInside(source, this.territory)) return paths.UNSEEN;
    if (process.platform !== 'linux') {
      this.warn('traces need Linux, so parents are chosen without them; --no-trace hides this');
      return paths.UNSEEN;
    }
    if (!(await this.queries.turn(startMs + LIMIT_MS.start))) return paths.UNSEEN;
    const on = listInterfaces().find(({ name }) => name === query.interface);
    const approach = on?.isUp ? approachTo(source, on) : undefined;
    if (!approach) return paths.UNSEEN;
    if (approach.isAdjacent) return { hops: [], isComplete: true };

    const ends = { source, own: approach.on.addresses };
    const traces = await Promise.all(
      versionsFor(source).map((version) =>
        this.askRouters(version, { source, group, approach }, toHop, paceUntil(LIMIT_MS.multicast)),
      ),
    );
    const blocks = furthest(traces.flat())?.blocks ?? [];
    const multicast = paths.multicastSighting(blocks, ends);
    const hasGaps = paths.answerFrom(multicast, query).hops.includes(null);
    // Unicast would go by a gateway which says that the flow doesn't.
    const isMisleading = !approach.isRouted || blocks[0]?.code.name === 'WRONG_LAST_HOP';
    if (!hasGaps || isMisleading) return multicast;

    const fromHop = paths.firstHopToCompare(multicast, query);
    const plan = { target: source, interfaceIndex: approach.on.index, fromHop, toHop };
    const { hops, ending } = await traceUnicast(this.prober, plan, paceUntil(LIMIT_MS.all));
    const unicast = paths.unicastSighting(fromHop, { hops, isComplete: ending === 'source' }, ends);
    return paths.combine(multicast, unicast);
  }

  /** Asks no further than routers have lately answered. Gives no trace if none was made. */
  private async askRouters(
    version: Version,
    subject: Subject,
    toHop: number,
    pace: Pace,
  ): Promise<MulticastTrace[]> {
    const { source, approach } = subject;
    const link = `${version} ${approach.on.name} ${approach.local} ${approach.gateway ?? ''}`;
    const path = `${link} ${source}`;
    const maxHops = Math.min(toHop, this.reachOf(link), this.reachOf(path));
    if (maxHops === 0) return [];
    try {
      const plan = { ...subject, version, maxHops, router: undefined, mostSilent: 1 };
      const trace = await traceMulticast(plan, pace);
      const hops = trace.blocks.length;
      if (trace.ending === 'silence') this.remember(hops === 0 ? link : path, hops);
      return [trace];
    } catch (error) {
      this.complain(error, `send ${version} queries`);
      return [];
    }
  }

  private reachOf(key: string): number {
    for (const [old, { untilMs }] of this.reaches) {
      if (untilMs > performance.now()) break;
      this.reaches.delete(old);
    }
    return this.reaches.get(key)?.hops ?? Infinity;
  }

  private remember(key: string, hops: number): void {
    this.reaches.delete(key);
    this.reaches.set(key, { hops, untilMs: performance.now() + REMEMBER_MS });
  }

  private complain(error: unknown, attempt: string): void {
    const text = `cannot ${attempt} (${messageOf(error)})`;
    // Other failures come and go with interfaces and routes.
    if (codeOf(error) !== 'EPERM' && codeOf(error) !== 'EACCES') this.log.debug(text);
    else
      this.warn(`${text}; give the agent CAP_NET_RAW and let its probes out, or give --no-trace`);
  }

  private warn(text: string): void {
    if (!this.hasWarned) this.log.warn(text);
    this.hasWarned = true;
  }
}
