import type { Reply, ReplyTo, Request, RequestOf } from '../hierarchy/messages.ts';
import type { NetworkKey } from '../overlay/network-key.ts';
import { Rebuff, type Sender } from '../overlay/sender.ts';
import type { Report } from '../report/incident.ts';
import { countText, incidentText, namesText } from '../report/sentences.ts';
import { WarningBook } from '../report/warnings.ts';
import type { Clock } from '../system/clock.ts';
import type { Log } from '../system/log.ts';
import { causeOf, messageOf } from '../system/problem.ts';
import { Routine } from '../system/routine.ts';
import { version } from '../system/version.ts';
import { troubleOf } from '../system/troubles.ts';
import { Directory, MAX_LISTED } from './directory.ts';
import { Kin } from './kin.ts';
import type { Poller } from './polling/poller.ts';
import { ReplayGate } from './replay-gate.ts';
import type { StationStore } from './store.ts';
import { attachStorms } from './storm-attachments.ts';
import { warranted } from './warrant.ts';

const HISTORY_MS = 500;
/** All agents answer a summons, so a stranger must not be able to cause one after another. */
const SUMMONS_MS = 10_000;
const ATTACHING_MS = 1000;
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
  key?: NetworkKey | undefined;
  log: Log;
}

/** Takes agents' word, however it comes, and keeps the directory and the store by it. */
export class Station {
  readonly received = { live: 0, replayed: 0 };
  /** Asks an agent for its status, and says whether it has been reached. Its driver supplies it. */
  summon: (agent: string) => Promise<boolean> = () => Promise.resolve(false);
  /** Its driver supplies it. */
  poller: Poller | undefined;
  private readonly routines: Routine[];
  private readonly kin = new Kin();
  private readonly gate: ReplayGate;
  private readonly warnings = new WarningBook('station');
  /** What agents were last summoned to hear. */
  private news: string;
  private summonAtMs = -Infinity;
  private expireTreesAtMs = -Infinity;

  private constructor(
    readonly store: StationStore,
    readonly directory: Directory,
    private readonly settings: Required<Omit<StationSettings, 'key'>> & StationSettings,
  ) {
    const { clock, log } = settings;
    this.gate = new ReplayGate(clock);
    this.news = this.newsNow();
    directory.ownWarnings = () => this.warnings.current;
    directory.onFull = (agent) =>
      store.troubles.raise(
        'limit-reached',
        `Not all flows of ${agent} are listed: the limits are ${countText(MAX_LISTED.ofAgent)} for an agent and ${countText(MAX_LISTED.inAll)} in all.`,
      );
    const onError = (error: unknown): void =>
      log.error(`cannot write the store (${messageOf(causeOf(error))}); check the disk of --data`);
    store.events.on('event', ({ incident }) => log.info(incidentText(incident)));
    this.routines = [
      new Routine(HISTORY_MS, () => this.keepTrees(), onError),
      new Routine(HISTORY_MS, () => this.review(), onError),
      new Routine(ATTACHING_MS, () => attachStorms(store, directory, clock.now()), onError),
      new Routine(EXPIRY_MS, (signal) => this.expireIncidents(signal), onError),
    ];
  }

  static async start(store: StationStore, settings: StationSettings): Promise<Station> {
    const { clock, wallClock = clock, retentionMs = Infinity, key, log } = settings;
    const directory = new Directory(await store.listings());
    for (const entry of store.catalogue.open.values()) directory.note(entry);
    return new Station(store, directory, {
      clock,
      wallClock,
      retentionMs,
      key,
      log,
    });
  }

  async stop(): Promise<void> {
    await Promise.all(this.routines.map((routine) => routine.stop()));
    await this.store.close();
  }

  async answer(from: Sender, request: Request): Promise<Reply | undefined> {
    const { clock, wallClock } = this.settings;
    if (request.type === 'greet') return { version: version(), wallMs: wallClock.now() };
    if (request.type === 'status')
      return this.register({ ...from, name: request.contact.name }, request);
    if (request.type === 'poll-answer') {
      await this.store.roster.admit(from);
      this.poller?.hear(from.name, request);
      return {};
    }
    if (request.type !== 'lookup' && request.type !== 'reports') return undefined;
    await this.store.roster.admit(from);
    if (request.type === 'lookup') return this.directory.lookUp(from.name, request, clock.now());
    return { ...(await this.receive(from, request)), store: this.store.id };
  }

  private async register(from: Sender, status: RequestOf<'status'>): Promise<ReplyTo<'status'>> {
    const { directory, store } = this;
    const { clock, wallClock, log } = this.settings;
    await store.roster.admit(from);
    const heardMs = clock.now();
    const reply = directory.register(status, from.host, heardMs);
    this.kin.note(status, heardMs);
    if (status.isFirst) log.info(`agent ${from.name} registered from ${from.host}`);
    const { contact, version, keys } = status;
    await store.list({ contact: { ...contact, seenAt: from.host }, heardMs, version, keys });
    if (status.stillOpen) {
      const lost = await store.closeIncidentsOf(from.name, wallClock.now(), status.stillOpen);
      for (const report of lost) directory.note(report);
    }
    const { barred } = store.roster;
    const isCurrent = (status.barredEdition ?? barred.edition) === barred.edition;
    return { ...reply, store: store.id, ...(!isCurrent && { barred }) };
  }

  private async receive(from: Sender, request: RequestOf<'reports'>): Promise<ReplyTo<'reports'>> {
    const { directory, store, kin, gate, summon: answers } = this;
    const { clock, wallClock } = this.settings;
    const { isReplay = false, canWait = isReplay } = request;
    // A replay tells of trees that the station may never have seen.
    const strangerIn = (report: Report): string | undefined =>
      isReplay ? undefined : kin.strangerIn(report, clock.now());
    const take = async (): Promise<void> => {
      const { troubles } = store;
      const reports = await warranted(request.reports, from, {
        store,
        strangerIn,
        answers,
        troubles,
      });
      for (const report of await store.accept(reports, { nowMs: wallClock.now(), isReplay }))
        directory.note(report);
      this.received[isReplay ? 'replayed' : 'live'] += reports.length;
    };
    if (!canWait) return take().then(() => ({}));
    // An older agent would take being put off for an acknowledgement.
    if (gate.isBusy && !request.canWait) throw new Rebuff('other agents are replaying; try again');
    return gate.pass(take, request.canWait ?? false);
  }

  /** Keeps the station's own warnings, and summons the agents when there is something that all must hear. */
  private review(): void {
    const { clock, wallClock, key } = this.settings;
    const nowMs = clock.now();
    const keys = key?.fingerprints;
    const others = keys ? this.directory.withOtherKeys(keys, nowMs) : [];
    const text = `The station holds the keys ${keys?.join(', ') ?? ''}. These agents hold others, or in another order: ${namesText(others)}.`;
    this.warnings.troubles = [
      ...this.store.troubles.list(),
      ...(others.length > 0 ? [troubleOf('keys-differ', text)] : []),
    ];
    this.warnings.enter([], wallClock.now());
    if (this.news === this.newsNow() || nowMs < this.summonAtMs) return;
    this.news = this.newsNow();
    this.summonAtMs = nowMs + SUMMONS_MS;
    this.directory.summon(nowMs);
    // The news does not run down through an agent that is shut out.
    for (const child of this.directory.childrenOf(this.store.roster.revokedNames))
      void this.summon(child);
  }

  private newsNow(): string {
    return `${this.store.id} ${this.store.roster.barred.edition}`;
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
    await this.store.diagnostics.expire(wallClock.now() - retentionMs);
    const count = await this.store.archive.expire(wallClock.now() - retentionMs, signal);
    if (count > 0)
      log.info(`deleted ${countText(count)} incidents that are older than --retention`);
  }
}
