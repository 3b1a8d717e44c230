import type { Absence } from '../control/interest.ts';
import { Datagram } from '../packet/datagram.ts';
import { Sighting } from '../payload/pairs.ts';
import type { TrackerView } from '../payload/tracker.ts';
import type { Bulletin, FlowNews, Query, TrackerNews } from './bulletin.ts';
import { laneOf } from './flow-table.ts';
import { Load } from './load.ts';
import type { Observer } from './observer.ts';
import type { TappedInterface } from './tapped-interface.ts';
import type { Watch } from './watch.ts';

interface Replica {
  watch: Watch;
  /** The epoch in which its ledger follows the thread's. In any other, it waits for that to start afresh too. */
  epoch: number;
  /** What the thread has been told. */
  absences: readonly Absence[];
}

/** The agent's copies of the watches that one thread keeps on one interface. */
export class Replicas {
  /** Every packet of these flows up to this time is in the copies, or lies in a blind spell. */
  horizonMs = -Infinity;
  private readonly replicas = new Map<number, Replica>();
  private readonly loads = new Map<number, Load>();
  private refused: number[] = [];
  /** The agent's blind spells, as far as the thread has been told of them. */
  private restarts = -1;

  constructor(
    private readonly tapped: TappedInterface,
    private readonly observer: Observer,
  ) {}

  get size(): number {
    return this.replicas.size;
  }

  /** Its bulletin must be taken before the next query is made. */
  query(): Query {
    const { sight, restarts } = this.tapped;
    const query: Query = {
      settledMs: sight.horizonMs,
      blindUntilMs: restarts === this.restarts ? undefined : sight.sinceMs,
      absences: [],
      ended: this.refused,
    };
    this.restarts = restarts;
    this.refused = [];
    for (const [flow, replica] of this.replicas) {
      const { hasEnded, interest } = replica.watch;
      if (hasEnded) {
        query.ended.push(flow);
        this.replicas.delete(flow);
      } else if (interest.absences !== replica.absences) {
        query.absences.push([flow, (replica.absences = interest.absences)]);
      }
    }
    return query;
  }

  take(bulletin: Bulletin, nowMs: number): void {
    const { tapped, observer } = this;
    // The agent has been blind since it asked, and the thread has yet to hear of that.
    const isVoid = tapped.restarts !== this.restarts;
    for (const [lane, load] of bulletin.loads) Object.assign(this.loadOf(lane), load);
    for (const datagram of bulletin.overheard.map(revived)) {
      if (datagram.kind === 'control') observer.hearControl(datagram, tapped);
      else observer.overhear(datagram, undefined);
    }
    for (const news of bulletin.flows) {
      const replica = news.first
        ? this.adopt(news.flow, revived(news.first))
        : this.replicas.get(news.flow);
      if (replica && !replica.watch.hasEnded) this.follow(replica, news, isVoid);
    }
    this.findPairs(bulletin.sightings);

    if (bulletin.overrun > 0) tapped.overran(bulletin.overrun, nowMs);
    if (bulletin.unwatched > 0) tapped.leaveUnwatched(bulletin.unwatched, nowMs);
    tapped.sight.sinceMs = Math.max(tapped.sight.sinceMs, bulletin.sinceMs);
    tapped.deferredMs = Math.max(tapped.deferredMs, bulletin.deferredMs);
    if (!isVoid) this.horizonMs = bulletin.horizonMs;
  }

  private adopt(flow: number, first: Datagram): Replica | undefined {
    const watch = this.tapped.adoptRemote(first, this.loadOf(laneOf(first)));
    if (watch) this.replicas.set(flow, { watch, epoch: -1, absences: [] });
    else this.refused.push(flow);
    return this.replicas.get(flow);
  }

  private follow(replica: Replica, news: FlowNews, isVoid: boolean): void {
    const { watch } = replica;
    const { ledger, traffic, payload } = watch;
    const { rhythm, ...counts } = news.traffic;
    Object.assign(traffic, counts);
    Object.assign(traffic.rhythm, rhythm);
    Object.assign(watch.mirror, news.mirror);
    Object.assign(watch, news.sender);
    payload.tracker = news.tracker && trackerFor(news.tracker, payload.tracker);
    if (news.isStirred) this.observer.stir(watch);
    if (isVoid || watch.isResting) return;

    if (news.startMs !== undefined)
      ledger.restart((replica.epoch = this.observer.newEpoch()), news.startMs);
    if (ledger.epoch === replica.epoch) ledger.follow(news.ledger);
  }

  private findPairs(sightings: Float64Array): void {
    const sighting = new Sighting();
    for (let at = 0; at < sightings.length; at += 3) {
      const { watch } = this.replicas.get(sightings[at] ?? 0) ?? {};
      sighting.print = sightings[at + 1] ?? 0;
      sighting.timeMs = sightings[at + 2] ?? 0;
      if (watch) this.observer.pairs.note(watch, sighting);
    }
  }

  private loadOf(lane: number): Load {
    const load = this.loads.get(lane) ?? new Load();
    this.loads.set(lane, load);
    return load;
  }
}

/** A tracker and its first stream stay the same objects for as long as the thread's do. */
function trackerFor(news: TrackerNews, before: TrackerView | undefined): TrackerView {
  const { isNew, hasNewStream, counts, streams, ...facts } = news;
  const stream = hasNewStream ? undefined : before?.streams?.[0];
  if (streams?.[0] && stream) streams[0] = Object.assign(stream, streams[0]);
  const view = { ...facts, streams, counts: () => counts, details: () => ({}) };
  return before && !isNew ? Object.assign(before, view) : view;
}

function revived(fields: Datagram): Datagram {
  return Object.assign(new Datagram(), fields);
}
