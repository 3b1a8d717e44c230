import type { Incident, Report } from '../report/incident.ts';
import { latestReports, supersedes, timelineKey } from '../report/merge.ts';
import { type Database, openDataFolder } from '../system/data-folder.ts';
import type { Listing } from './directory.ts';
import type { IncidentPage } from './views.ts';

/** The last report of each incident, by id. */
const REPORT = 'report/';
/** Ids by start time: of all incidents, and of those in each state. */
const TIMELINE = { all: 'timeline/', open: 'open/', cleared: 'cleared/' };
const AGENT = 'agent/';
/** Sorts after any key that starts with the same prefix. */
const LAST = '\u{10ffff}';

export interface IncidentQuery {
  limit: number;
  /** The `next` of the page before. */
  cursor?: string | undefined;
  state?: Incident['state'] | undefined;
}

/** What the station keeps on disk: the incidents, and the agents it has met. */
export class StationStore {
  /** Writes take turns, since each depends on what is stored. */
  private lastWrite: Promise<unknown> = Promise.resolve();

  private constructor(private readonly database: Database) {}

  static async open(folder: string): Promise<StationStore> {
    return new StationStore(await openDataFolder(folder, 'station'));
  }

  /** Resolves once the reports are on the disk, with those that opened or cleared an incident. */
  accept(reports: readonly Report[]): Promise<Report[]> {
    const write = this.lastWrite.then(() => this.write(latestReports(reports)));
    this.lastWrite = write.catch(() => undefined);
    return write;
  }

  /** Newest first. */
  async incidents({ limit, cursor, state }: IncidentQuery): Promise<IncidentPage> {
    const prefix = TIMELINE[state ?? 'all'];
    const snapshot = this.database.snapshot();
    try {
      const range = { gt: prefix, lt: prefix + (cursor ?? LAST), reverse: true, limit: limit + 1 };
      const ids = await this.database.values<string, string>({ ...range, snapshot }).all();
      const keys = ids.slice(0, limit).map((id) => REPORT + id);
      const reports = await this.database.getMany<string, Report | undefined>(keys, { snapshot });
      const incidents = reports.flatMap((report) => report?.incident ?? []);
      const last = incidents.at(-1);
      return { incidents, next: ids.length > limit && last ? timelineKey(last) : null };
    } finally {
      await snapshot.close();
    }
  }

  listings(): Promise<Listing[]> {
    return this.database.values<string, Listing>({ gt: AGENT, lt: AGENT + LAST }).all();
  }

  /** Not synced: an agent that is up registers again by itself. */
  async list(listing: Listing): Promise<void> {
    await this.database.put(AGENT + listing.contact.name, listing);
  }

  async close(): Promise<void> {
    await this.lastWrite;
    await this.database.close();
  }

  private async write(reports: Report[]): Promise<Report[]> {
    const keys = reports.map(({ incident }) => REPORT + incident.id);
    const held = await this.database.getMany<string, Report | undefined>(keys, {});
    const batch = this.database.batch();
    const turns: Report[] = [];
    reports.forEach((report, index) => {
      const before = held[index];
      if (!supersedes(report, before)) return;
      for (const key of before ? timelineKeys(before) : []) batch.del(key);
      for (const key of timelineKeys(report)) batch.put(key, report.incident.id);
      batch.put(REPORT + report.incident.id, report);
      if (report.incident.state !== before?.incident.state) turns.push(report);
    });
    await batch.write({ sync: true });
    return turns;
  }
}

function timelineKeys({ incident, mergedInto }: Report): string[] {
  if (mergedInto !== null) return [];
  return [TIMELINE.all, TIMELINE[incident.state]].map((prefix) => prefix + timelineKey(incident));
}
