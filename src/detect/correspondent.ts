import type { Datagram } from '../packet/datagram.ts';
import { hasRtcpHeader } from '../packet/rtcp.ts';
import { SAP_PORT } from '../packet/sap.ts';
import { Sighting } from '../payload/pairs.ts';
import type { StreamView, TrackerView } from '../payload/tracker.ts';
import { Budget } from './budget.ts';
import type { Bulletin, FlowNews, Query, TrackerNews } from './bulletin.ts';
import { laneOf } from './flow-table.ts';
import type { Load } from './load.ts';
import type { ObserverSettings } from './observer.ts';
import { withPayload } from './reassembly.ts';
import { Rules } from './rules.ts';
import { type TapOwner, TappedInterface } from './tapped-interface.ts';
import type { Watch } from './watch.ts';

/** While the agent doesn't ask, no more than this waits for it. More control traffic is a blind spell. */
const MAX_WAITING = { overheard: 20_000, sightings: 60_000 };

/** What the agent has been told of a flow. */
interface Told {
  flow: number;
  first: Datagram | undefined;
  epoch: number;
  count: number;
  /** Changes with every packet and every loss. */
  progress: number;
  isStirred: boolean;
  tracker?: TrackerView | undefined;
  stream?: StreamView | undefined;
}

/** Watches a share of an interface's flows in a thread of its own, and writes bulletins on them. */
export class Correspondent implements TapOwner {
  readonly tapped: TappedInterface;
  readonly budget: Budget;
  readonly rules: Rules;
  private readonly told = new Map<Watch, Told>();
  private readonly watches = new Map<number, Watch>();
  private readonly loads = new Map<number, Load>();
  private readonly sighting = new Sighting();
  private readonly sightings = new Float64Array(3 * MAX_WAITING.sightings);
  private sighted = 0;
  private overheard: Datagram[] = [];
  private unheardMs: number | undefined;
  private numbers = 0;

  constructor(
    name: string,
    readonly settings: ObserverSettings,
    nowMs: number,
  ) {
    this.budget = new Budget(settings, () => this.tapped.watches());
    this.rules = new Rules(settings.rules);
    this.tapped = new TappedInterface(name, this, nowMs);
  }

  answer({ settledMs, blindUntilMs, absences, ended }: Query): Bulletin {
    const { tapped, watches } = this;
    const { sight, overrun, unwatched } = tapped;
    const blindMs = Math.max(blindUntilMs ?? -Infinity, this.unheardMs ?? -Infinity);
    if (blindMs > -Infinity) tapped.blindUntil(blindMs);
    this.forget(ended);
    tapped.findSilences();
    for (const [flow, latest] of absences) {
      const watch = watches.get(flow);
      if (watch) watch.interest.absences = latest;
      // The flow may have gone and come back since the leave.
      watch?.resynchronise();
    }

    const asOfMs = Math.min(settledMs, sight.horizonMs);
    const bulletin = {
      horizonMs: sight.horizonMs,
      sinceMs: sight.sinceMs,
      deferredMs: tapped.deferredMs,
      overrun: overrun.packets,
      unwatched: unwatched.packets,
      loads: this.loads,
      flows: [...this.told].flatMap(([watch, told]) => newsOf(watch, told, asOfMs) ?? []),
      overheard: this.overheard,
      sightings: this.sightings.slice(0, this.sighted),
    };
    overrun.packets = unwatched.packets = this.sighted = 0;
    this.overheard = [];
    this.unheardMs = undefined;
    return bulletin;
  }

  newEpoch(): number {
    return ++this.numbers;
  }

  adopt(watch: Watch, first: Datagram): void {
    const flow = ++this.numbers;
    const fresh = { epoch: -1, count: 0, progress: -1, isStirred: false };
    this.told.set(watch, { flow, first: copyOf(first), ...fresh });
    this.watches.set(flow, watch);
    this.loads.set(laneOf(first), watch.tap.load);
  }

  stir(watch: Watch): void {
    const told = this.told.get(watch);
    if (told) told.isStirred = true;
  }

  hearControl(datagram: Datagram): void {
    if (this.overheard.length < MAX_WAITING.overheard) this.overheard.push(copyOf(datagram));
    else if (datagram.kind === 'control') this.unheardMs = datagram.timeMs;
  }

  overhear(datagram: Datagram, rtp: Watch | undefined): void {
    const { sighting, sightings } = this;
    if (hasRtcpHeader(datagram) || datagram.port === SAP_PORT) {
      this.hearControl(datagram);
    } else if (rtp !== undefined && this.sighted < sightings.length && sighting.take(datagram)) {
      sightings[this.sighted++] = this.told.get(rtp)?.flow ?? 0;
      sightings[this.sighted++] = sighting.print;
      sightings[this.sighted++] = sighting.timeMs;
    }
  }

  private forget(flows: readonly number[]): void {
    const ended = new Set(flows.flatMap((flow) => this.watches.get(flow) ?? []));
    if (ended.size > 0) this.tapped.forget(ended);
    for (const flow of flows) this.watches.delete(flow);
    for (const watch of ended) this.told.delete(watch);
  }
}

function newsOf(watch: Watch, told: Told, asOfMs: number): FlowNews | undefined {
  const { ledger, traffic, payload, mirror, ttl, senderMac, resighted, rivalCopies, rival } = watch;
  const { packets, payloadBytes, lastMs, rhythm } = traffic;
  const tracker = payload.tracker && trackerNewsOf(payload.tracker, told, asOfMs);
  const progress = packets + (tracker?.counts?.lost ?? 0);
  const isFresh = ledger.epoch !== told.epoch;
  if (progress === told.progress && !isFresh && !told.isStirred) return undefined;

  const news = {
    flow: told.flow,
    first: told.first,
    startMs: isFresh ? ledger.startMs : undefined,
    isStirred: told.isStirred,
    ledger: ledger.newsAfter(isFresh ? 0 : told.count),
    traffic: { packets, payloadBytes, lastMs, rhythm },
    mirror: { isPresumed: mirror.isPresumed, hidden: mirror.hidden },
    sender: { ttl, senderMac, resighted, rivalCopies, rival, isTest: watch.isTest },
    tracker,
  };
  Object.assign(told, {
    first: undefined,
    epoch: ledger.epoch,
    count: news.ledger.enteredCount,
    progress,
    isStirred: false,
    tracker: payload.tracker,
    stream: payload.tracker?.streams?.[0],
  });
  return news;
}

function trackerNewsOf(tracker: TrackerView, told: Told, asOfMs: number): TrackerNews {
  const { protocol, jitterMs, lastErrorMs, streams } = tracker;
  return {
    protocol,
    jitterMs,
    lastErrorMs,
    isNew: tracker !== told.tracker,
    hasNewStream: streams?.[0] !== told.stream,
    counts: tracker.counts(asOfMs),
    streams: streams?.map(({ ssrc, highest, firstMs, lastMs, gaps, known, jitterTicks }) => ({
      ssrc,
      highest,
      firstMs,
      lastMs,
      gaps: { losses: gaps.losses },
      known,
      jitterTicks,
    })),
  };
}

/** With a buffer of its own, for all of one that it shared would travel with it. */
function copyOf(datagram: Datagram): Datagram {
  return withPayload(datagram, Buffer.from(Uint8Array.from(datagram.payload()).buffer));
}
