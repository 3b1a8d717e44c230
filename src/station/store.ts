import { randomUUID } from 'node:crypto';
import type { Readable } from 'node:stream';
import { CLEAR_MS } from '../report/incident-book.ts';
import type { Report } from '../report/incident.ts';
import { openDataFolder } from '../system/data-folder.ts';
import { type Database, read, readAll, SYNCED, under } from '../system/database.ts';
import { Troubles } from '../system/troubles.ts';
import type { Listing } from './member.ts';
import { Roster } from './roster.ts';
import { Archive, type Arrival } from './store/archive.ts';
import { backUp, STORE_ID } from './store/backup.ts';
import { type Card, Catalogue, type IncidentFilter } from './store/catalogue.ts';
import { DiagnosticRecords } from './store/diagnostic-records.ts';
import { Events } from './store/events.ts';
import { migrate } from './store/migration.ts';
import { ENTRY, type Entry, RECEIPT, REPORT, viewOf } from './store/records.ts';
import { incidentAt } from './store/revisions.ts';
import { TestRecords } from './store/test-records.ts';
import { TreeHistory } from './store/tree-history.ts';
import type { IncidentDetail, IncidentPage, IncidentView, Receipt } from './views.ts';

const AGENT = 'agent/';
const SEALS = 'seals';
/** Each is put together from its reports, so a past moment shows no more than these. */
const MAX_PAST_OPEN = 500;

export interface IncidentQuery extends IncidentFilter {
  limit: number;
  /** The `next` of the page before. */
  cursor?: string | undefined;
}

/** What the station keeps: the incidents, the trees' history, the tests and traces, and the agents it has met. */
export class StationStore {
  readonly archive: Archive;
  readonly tests: TestRecords;
  readonly diagnostics: DiagnosticRecords;
  /** Tells this opening of it from others, for editions begin anew with each. */
  private readonly opening = randomUUID().slice(0, 8);

  private constructor(
    readonly database: Database,
    /** Tells this store from one that has taken its place. */
    public id: string,
    readonly catalogue: Catalogue,
    readonly events: Events,
    readonly trees: TreeHistory,
    readonly roster: Roster,
    readonly troubles: Troubles,
  ) {
    this.archive = new Archive(database, catalogue, events);
    this.tests = new TestRecords(database);
    this.diagnostics = new DiagnosticRecords(database);
  }

  static async open(folder: string, troubles = new Troubles(console)): Promise<StationStore> {
    const database = await openDataFolder(folder, 'station', migrate, troubles);
    const { keeper } = database;
    const store = await StationStore.on(database, troubles);
    keeper.on('doubt', () => store.rename());
    // Should it fail, the next start mends.
    keeper.on('salvage', () => void store.archive.mend().catch(() => undefined));
    if (keeper.hasDoubt || keeper.hasDamagedCopy) store.rename();
    if (keeper.hasDamagedCopy) await store.archive.mend();
    return store;
  }

  /** One that goes with the process. */
  static async inMemory(): Promise<StationStore> {
    const { MemoryLevel } = await import('memory-level');
    const database = new MemoryLevel<string, unknown>({ valueEncoding: 'json' });
    await database.open();
    return StationStore.on(database, new Troubles(console));
  }

  private static async on(database: Database, troubles: Troubles): Promise<StationStore> {
    const known = await read<string>(database, STORE_ID);
    const id = known ?? randomUUID();
    if (!known) await database.put(STORE_ID, id, SYNCED);
    const catalogue = new Catalogue();
    for await (const entry of database.values<string, Entry>(under(ENTRY))) catalogue.put(entry);
    return new StationStore(
      database,
      id,
      catalogue,
      await Events.open(database),
      await TreeHistory.open(database),
      await Roster.open(database, troubles),
      troubles,
    );
  }

  /** Changes whenever an incident or a tree does. */
  get edition(): string {
    return `${this.opening} ${this.archive.edition} ${this.trees.edition}`;
  }

  accept(reports: readonly Report[], arrival?: Arrival): Promise<Report[]> {
    return this.archive.accept(reports, arrival);
  }

  /** Newest first. */
  async incidents({ limit, cursor, ...filter }: IncidentQuery): Promise<IncidentPage> {
    const cards = this.catalogue.find(filter, limit + 1, cursor);
    const next = cards.length > limit ? (cards[limit - 1]?.key ?? null) : null;
    return { incidents: (await this.entriesOf(cards.slice(0, limit))).map(viewOf), next };
  }

  /** Those that are open, or those that were at a past moment, as they then stood. */
  async openAt(atMs?: number): Promise<IncidentView[]> {
    if (atMs === undefined) return [...this.catalogue.open.values()].map(viewOf);
    const cards = this.catalogue.find({ since: atMs - CLEAR_MS, until: atMs }, MAX_PAST_OPEN);
    const entries = await this.entriesOf(cards);
    const incidents = await Promise.all(
      entries.map((entry) => incidentAt(this.database, entry, atMs)),
    );
    return incidents.filter(({ state }) => state === 'open');
  }

  /** An id that has been merged away leads to the incident that holds it now. */
  async detail(id: string): Promise<IncidentDetail | undefined> {
    const { database } = this;
    const entry = await this.entryHolding(id);
    if (!entry) return undefined;
    const reports = await readAll<Report>(
      database,
      entry.reports.map((each) => REPORT + each),
    );
    const evidence = reports.map(async ({ incident, course = null }) => ({
      incident,
      course,
      receipt: (await read<Receipt>(database, RECEIPT + incident.id)) ?? null,
    }));
    return { incident: viewOf(entry), evidence: await Promise.all(evidence) };
  }

  /** An incident's id, and those of all that are part of the same one now. */
  async idsOf(id: string): Promise<string[]> {
    const entry = await this.entryHolding(id);
    return [id, ...(entry ? [entry.incident.id, ...entry.reports] : [])];
  }

  /** A listed incident, with the time of its last damage. */
  async latestOf(id: string): Promise<{ entry: Entry; lastMs: number } | undefined> {
    const entry = await read<Entry>(this.database, ENTRY + id);
    if (!entry) return undefined;
    const keys = entry.reports.map((each) => REPORT + each);
    const times = (await readAll<Report>(this.database, keys)).map(({ lastDamage }) => lastDamage);
    return { entry, lastMs: Math.max(...[entry.incident.start, ...times].map(Date.parse)) };
  }

  /** Who has reported each of these incidents, of those that are stored. */
  async reportersOf(ids: readonly string[]): Promise<Map<string, string>> {
    const reports = await readAll<Report>(
      this.database,
      [...new Set(ids)].map((id) => REPORT + id),
    );
    return new Map(reports.map(({ incident }) => [incident.id, incident.reportedBy]));
  }

  /** The station's sealed identity. */
  async seals(): Promise<string[]> {
    return (await read<string[]>(this.database, SEALS)) ?? [];
  }

  keepSeals(seals: readonly string[]): Promise<void> {
    return this.database.put(SEALS, seals, SYNCED);
  }

  listings(): Promise<Listing[]> {
    return this.database.values<string, Listing>(under(AGENT)).all();
  }

  /** Not synced: an agent that is up registers again by itself. */
  async list(listing: Listing): Promise<void> {
    await this.database.put(AGENT + listing.contact.name, listing);
  }

  /** Unlists an agent. Resolves with the reports by which its open incidents were closed. */
  async forget(agent: string, nowMs: number): Promise<Report[]> {
    const closing = await this.closeIncidentsOf(agent, nowMs);
    await this.database.del(AGENT + agent, SYNCED);
    await this.roster.release(agent);
    this.trees.enter(agent, new Map(), false);
    return closing;
  }

  async closeIncidentsOf(
    agent: string,
    nowMs: number,
    except: readonly string[] = [],
  ): Promise<Report[]> {
    const keys = [...this.catalogue.open.values()].flatMap(({ reports }) =>
      reports.filter((id) => !except.includes(id)).map((id) => REPORT + id),
    );
    const closing = (await readAll<Report>(this.database, keys))
      .filter(({ incident }) => incident.reportedBy === agent && incident.state === 'open')
      .map((report): Report => ({
        ...report,
        incident: { ...report.incident, state: 'cleared', end: report.lastDamage, lapsed: true },
        // Should the agent come back after all, its next revision still counts.
        revision: report.revision + 0.5,
      }));
    await this.accept(closing, { nowMs, isReplay: false });
    return closing;
  }

  backUp(nowMs: number): Readable {
    return backUp(this.database, nowMs);
  }

  async close(): Promise<void> {
    await this.archive.settled();
    await this.database.close();
  }

  /**
   * Agents replay their journals to a store that has another id. That brings back what damage has taken. And
   * if what is held in memory never reaches the disk, neither does this id, so they replay again.
   */
  private rename(): void {
    this.id = randomUUID();
    this.database.put(STORE_ID, this.id, SYNCED).catch(() => undefined);
  }

  private entriesOf(cards: readonly Card[]): Promise<Entry[]> {
    return readAll<Entry>(
      this.database,
      cards.map(({ id }) => ENTRY + id),
    );
  }

  private async entryHolding(id: string): Promise<Entry | undefined> {
    const ids = new Set([id]);
    // The set grows while it is walked.
    for (const each of ids) {
      const linked = await this.archive.linkedTo([each]);
      const entries = await readAll<Entry>(
        this.database,
        [...linked.keys()].map((key) => ENTRY + key),
      );
      const entry = entries.find(({ reports }) => reports.includes(each));
      if (entry) return entry;
      ids.add(linked.get(each)?.mergedInto ?? each);
    }
    return undefined;
  }
}
