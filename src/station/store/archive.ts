import type { Report } from '../../report/incident.ts';
import { latestReports, supersedes } from '../../report/merge.ts';
import { namesOfLinks } from '../../report/story.ts';
import { type Database, read, readAll, SYNCED, under } from '../../system/database.ts';
import { Turns } from '../../system/turns.ts';
import type { Acknowledgement, IncidentView, Receipt } from '../views.ts';
import type { Catalogue } from './catalogue.ts';
import type { Events } from './events.ts';
import { file, runsOf } from './filing.ts';
import { mend } from './migration.ts';
import { ENTRY, type Entry, linkKeys, linkPrefix, RECEIPT, REPORT, viewOf } from './records.ts';
import { revisionPrefix, stageRevision, unstored } from './revisions.ts';

/** A station that is new gets whole journals. What is older than this in them wakes nobody. */
const STALE_MS = 24 * 3_600_000;
/** Reports that arrive meanwhile wait for no more than this many to be deleted. */
const EXPIRY_BATCH = 200;

/** How reports have reached the station. */
export interface Arrival {
  nowMs: number;
  isReplay: boolean;
}

/** All writing of incidents. Writes take turns, since each depends on what is stored. */
export class Archive {
  /** Rises with each write. */
  edition = 0;
  private readonly turns = new Turns();

  constructor(
    private readonly database: Database,
    private readonly catalogue: Catalogue,
    private readonly events: Events,
  ) {}

  /**
   * Resolves, once the reports are on the disk, with those that were later than what it had. Those that
   * are read from files have no `arrival`.
   */
  accept(reports: readonly Report[], arrival?: Arrival): Promise<Report[]> {
    return this.turns.take(async () => {
      const fresh: Report[][] = [];
      for (const run of runsOf(reports)) fresh.push(await this.write(run, arrival));
      return fresh.flat();
    });
  }

  mend(): Promise<void> {
    return this.turns.take(async () => {
      for (const entry of await mend(this.database)) this.catalogue.put(entry);
      this.edition++;
    });
  }

  /** Sets or, with none, withdraws an acknowledgement. Gives nothing if the id is not listed. */
  acknowledge(
    id: string,
    acknowledgement: Acknowledgement | undefined,
  ): Promise<IncidentView | undefined> {
    return this.amend(id, { acknowledgement });
  }

  async attribute(id: string, attribution: Entry['attribution']): Promise<void> {
    await this.amend(id, { attribution });
  }

  async attach(id: string, warnings: Entry['warnings']): Promise<void> {
    await this.amend(id, { warnings });
  }

  private amend(id: string, change: Partial<Entry>): Promise<IncidentView | undefined> {
    return this.turns.take(async () => {
      const held = await read<Entry>(this.database, ENTRY + id);
      if (!held) return undefined;
      const entry = { ...held, ...change };
      await this.database.put(ENTRY + id, entry, SYNCED);
      this.catalogue.put(entry);
      this.edition++;
      return viewOf(entry);
    });
  }

  /** Deletes the incidents that ended before a time, and says how many. */
  async expire(beforeMs: number, signal?: AbortSignal): Promise<number> {
    const ids = this.catalogue.find({ endedBy: beforeMs }).map(({ id }) => id);
    let count = 0;
    for (let at = 0; at < ids.length && !signal?.aborted; at += EXPIRY_BATCH)
      count += await this.turns.take(() => this.erase(ids.slice(at, at + EXPIRY_BATCH)));
    return count;
  }

  async settled(): Promise<void> {
    await this.turns.settled();
  }

  /** The stored reports of these incidents, and of all that may be merged with them. */
  async linkedTo(ids: Iterable<string>): Promise<Map<string, Report>> {
    const held = new Map<string, Report>();
    const links = new Set(ids);
    // The set grows while it is walked.
    for (const link of links) {
      const [linked, report] = await Promise.all([
        this.idsUnder(link),
        read<Report>(this.database, REPORT + link),
      ]);
      for (const further of [...linked, ...(report ? namesOfLinks(report) : [])])
        links.add(further);
      if (report) held.set(link, report);
    }
    return held;
  }

  private async write(reports: readonly Report[], arrival: Arrival | undefined): Promise<Report[]> {
    const { database, catalogue, events } = this;
    const held = await this.linkedTo(
      reports.flatMap((report) => [report.incident.id, ...namesOfLinks(report)]),
    );
    const fresh = reports.filter((report) => supersedes(report, held.get(report.incident.id)));
    // An open incident's last report overtakes its backlog, which then fills in its past.
    const overtaken = await unstored(
      database,
      reports.filter(({ incident, revision }) => revision < (held.get(incident.id)?.revision ?? 0)),
    );
    const arrived = [...overtaken, ...fresh];
    if (arrived.length === 0) return [];
    const former = await readAll<Entry>(
      database,
      [...held.keys()].map((id) => ENTRY + id),
    );
    const receipts = arrival ? await this.receiptsFor(arrived, arrival) : [];
    const isQuiet =
      !arrival ||
      fresh.length === 0 ||
      (arrival.isReplay &&
        fresh.every(({ lastDamage }) => arrival.nowMs - Date.parse(lastDamage) > STALE_MS));
    const { entries, unlisted, changes } = file(
      latestReports([...held.values(), ...fresh]),
      former,
      isQuiet,
      fresh,
    );

    const batch = database.batch();
    for (const id of unlisted) batch.del(ENTRY + id);
    for (const entry of entries) batch.put(ENTRY + entry.incident.id, entry);
    for (const report of arrived) stageRevision(batch, report);
    for (const report of latestReports(fresh)) {
      const { id } = report.incident;
      batch.put(REPORT + id, report);
      for (const key of linkKeys(report)) batch.put(key, id);
    }
    for (const [id, receipt] of receipts) batch.put(RECEIPT + id, receipt);
    const staged = arrival ? events.stage(batch, changes, arrival.nowMs, arrival.isReplay) : [];
    await batch.write(SYNCED);

    catalogue.delete(unlisted);
    for (const entry of entries) catalogue.put(entry);
    this.edition++;
    events.publish(staged);
    return fresh;
  }

  private async receiptsFor(
    reports: readonly Report[],
    { nowMs, isReplay }: Arrival,
  ): Promise<Map<string, Receipt>> {
    const receipts = new Map<string, Receipt>();
    for (const {
      incident: { id },
    } of reports) {
      const known = receipts.get(id) ?? (await read<Receipt>(this.database, RECEIPT + id));
      receipts.set(id, {
        first: known?.first ?? new Date(nowMs).toISOString(),
        reports: (known?.reports ?? 0) + 1,
        replayed: (known?.replayed ?? 0) + Number(isReplay),
      });
    }
    return receipts;
  }

  private async erase(ids: readonly string[]): Promise<number> {
    const { database, catalogue } = this;
    // One may have reopened since it was chosen.
    const keys = ids.filter((id) => !catalogue.open.has(id)).map((id) => ENTRY + id);
    const entries = await readAll<Entry>(database, keys);
    const doomed = new Set(entries.flatMap(({ reports }) => reports));
    const linked = await this.linkedTo(doomed);
    for (const id of doomed) {
      const report = linked.get(id);
      for (const part of await this.idsUnder(id))
        if (linked.get(part)?.mergedInto === id) doomed.add(part);
      keys.push(REPORT + id, RECEIPT + id, ...(report ? linkKeys(report) : []));
      await database.clear(under(revisionPrefix(id)));
    }
    await database.batch(keys.map((key) => ({ type: 'del', key })));
    catalogue.delete(entries.map(({ incident }) => incident.id));
    this.edition++;
    return entries.length;
  }

  private idsUnder(link: string): Promise<string[]> {
    return this.database.values<string, string>(under(linkPrefix(link))).all();
  }
}
