import type { Reply, Request } from '../hierarchy/messages.ts';
import type { Sender } from '../overlay/overlay.ts';
import { countText, incidentText } from '../report/sentences.ts';
import type { Clock } from '../system/clock.ts';
import type { Log } from '../system/log.ts';
import { causeOf, messageOf } from '../system/problem.ts';
import { Routine } from '../system/routine.ts';
import { version } from '../system/version.ts';
import { Directory } from './directory.ts';
import type { StationStore } from './store.ts';

const HISTORY_MS = 500;
const EXPIRY_MS = 600_000;
/** Trees change far more often than incidents happen, so theirs is bounded whatever the retention. */
const MAX_TREE_HISTORY_MS = 90 * 24 * 3_600_000;

export interface StationSettings {
  /** A steady one, which times agents' heartbeats. */
  clock: Pick<Clock, 'now'>;
  /** The one that records are dated by, as agents date their incidents. */
  wallClock?: Pick<Clock, 'now'>;
  /** How long a cleared incident is kept. */
  retentionMs?: number;
  log: Log;
}

/** Takes agents' word, however it comes, and keeps the directory and the store by it. */
export class Station {
  readonly received = { live: 0, replayed: 0 };
  private readonly routines: Routine[];
  private expireTreesAtMs = -Infinity;

  private constructor(
    readonly store: StationStore,
    readonly directory: Directory,
    private readonly settings: Required<StationSettings>,
  ) {
    const { log } = settings;
    const onError = (error: unknown): void =>
      log.error(`cannot write the store (${messageOf(causeOf(error))}); check the disk of --data`);
    store.events.on('event', ({ incident }) => log.info(incidentText(incident)));
    this.routines = [
      new Routine(HISTORY_MS, () => this.keepTrees(), onError),
      new Routine(EXPIRY_MS, (signal) => this.expireIncidents(signal), onError),
    ];
  }

  static async start(store: StationStore, settings: StationSettings): Promise<Station> {
    const { clock, wallClock = clock, retentionMs = Infinity, log } = settings;
    const directory = new Directory(await store.listings());
    for (const entry of store.catalogue.open.values()) directory.note(entry);
    return new Station(store, directory, {
      clock,
      wallClock,
      retentionMs,
      log,
    });
  }

  async stop(): Promise<void> {
    await Promise.all(this.routines.map((routine) => routine.stop()));
    await this.store.close();
  }

  async answer(from: Sender, request: Request): Promise<Reply | undefined> {
    const { directory, store } = this;
    const { clock, wallClock, log } = this.settings;
    const nowMs = clock.now();
    switch (request.type) {
      case 'greet':
        return { version: version(), wallMs: wallClock.now() };
      case 'status': {
        const reply = directory.register(request, from.host, nowMs);
        if (request.isFirst) log.info(`agent ${request.contact.name} registered from ${from.host}`);
        await store.list({ contact: { ...request.contact, seenAt: from.host }, heardMs: nowMs });
        return { ...reply, store: store.id };
      }
      case 'lookup':
        return directory.lookUp(from.name, request, nowMs);
      case 'reports': {
        const { reports, isReplay = false } = request;
        for (const report of reports) directory.note(report);
        await store.accept(reports, { nowMs: wallClock.now(), isReplay });
        this.received[isReplay ? 'replayed' : 'live'] += reports.length;
        return {};
      }
      case 'ask':
      case 'keep-alive':
      case 'read':
        return undefined;
    }
  }

  private async keepTrees(): Promise<void> {
    const { trees } = this.store;
    const { clock, wallClock, retentionMs } = this.settings;
    const nowMs = clock.now();
    for (const { name, flows, isDown } of this.directory.takeChanges(nowMs))
      trees.enter(name, flows, isDown);
    await trees.write(wallClock.now());
    if (nowMs < this.expireTreesAtMs) return;
    this.expireTreesAtMs = nowMs + 6 * EXPIRY_MS;
    await trees.expire(wallClock.now() - Math.min(retentionMs, MAX_TREE_HISTORY_MS));
  }

  private async expireIncidents(signal: AbortSignal): Promise<void> {
    const { wallClock, retentionMs, log } = this.settings;
    const count = await this.store.archive.expire(wallClock.now() - retentionMs, signal);
    if (count > 0)
      log.info(`deleted ${countText(count)} incidents that are older than --retention`);
  }
}
