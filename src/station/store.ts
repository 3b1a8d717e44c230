import type { Incident, Report } from '../report/incident.ts';
import { latestReports, supersedes, timelineKey, timelineOf } from '../report/merge.ts';
import { namesOfLinks } from '../report/story.ts';
import { type Database, openDataFolder } from '../system/data-folder.ts';
import type { Listing } from './directory.ts';
import type { IncidentPage } from './views.ts';

/** The last report of each incident, by id. */
const REPORT = 'report/';
/** The incident as it is listed, where several agents' reports make it up. */
const MERGED = 'merged/';
/** The ids of the reports that name each bond, or go on from each incident. */
const LINK = 'link/';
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
      const read = <T>(prefix: string): Promise<(T | undefined)[]> =>
        this.database.getMany<string, T | undefined>(
          ids.slice(0, limit).map((id) => prefix + id),
          { snapshot },
        );
      const [merged, reports] = await Promise.all([read<Incident>(MERGED), read<Report>(REPORT)]);
      const incidents = reports.flatMap((report, index) => merged[index] ?? report?.incident ?? []);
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
    const held = await this.linkedTo(reports);
    const fresh = reports.filter((report) => supersedes(report, held.get(report.incident.id)));
    const batch = this.database.batch();
    for (const incident of timelineOf(held.values())) {
      for (const key of [...timelineKeys(incident), MERGED + incident.id]) batch.del(key);
    }
    const latest = latestReports([...held.values(), ...fresh]);
    for (const incident of timelineOf(latest)) {
      for (const key of timelineKeys(incident)) batch.put(key, incident.id);
      const isOwn = latest.some((report) => report.incident === incident);
      if (!isOwn) batch.put(MERGED + incident.id, incident);
    }
    for (const report of fresh) {
      const { id } = report.incident;
      batch.put(REPORT + id, report);
      for (const link of namesOfLinks(report)) batch.put(linkPrefix(link) + id, id);
    }
    await batch.write({ sync: true });
    return fresh.filter(({ incident }) => incident.state !== held.get(incident.id)?.incident.state);
  }

  /** The stored reports of these incidents, and of all that may be merged with them. */
  private async linkedTo(reports: readonly Report[]): Promise<Map<string, Report>> {
    const held = new Map<string, Report>();
    const links = new Set(
      reports.flatMap((report) => [report.incident.id, ...namesOfLinks(report)]),
    );
    // The set grows while it is walked.
    for (const link of links) {
      const prefix = linkPrefix(link);
      const range = { gt: prefix, lt: prefix + LAST };
      for (const id of await this.database.values<string, string>(range).all()) links.add(id);
      const report = await this.database.get<string, Report | undefined>(REPORT + link, {});
      if (!report) continue;
      held.set(link, report);
      for (const further of namesOfLinks(report)) links.add(further);
    }
    return held;
  }
}

function linkPrefix(link: string): string {
  return `${LINK}${JSON.stringify(link)}/`;
}

function timelineKeys(incident: Incident): string[] {
  return [TIMELINE.all, TIMELINE[incident.state]].map((prefix) => prefix + timelineKey(incident));
}
