/** Every report is kept, less its course, to tell how an incident stood at a past moment. */
import { CLEAR_MS } from '../../report/incident-book.ts';
import type { Report } from '../../report/incident.ts';
import { incidentOf } from '../../report/story.ts';
import { type Batch, type Database, numbered, read, under } from '../../system/database.ts';
import type { IncidentView } from '../views.ts';
import { asOpen } from './filing.ts';
import { type Entry, REPORT } from './records.ts';

export function revisionPrefix(id: string): string {
  return `revision/${id}/`;
}

export function stageRevision(batch: Batch, report: Report): void {
  batch.put(keyOf(report), { ...report, course: undefined });
}

/** Those of the reports that are not stored, once each. */
export async function unstored(database: Database, reports: readonly Report[]): Promise<Report[]> {
  const byKey = new Map(reports.map((report) => [keyOf(report), report]));
  const stored = await database.getMany([...byKey.keys()], { valueEncoding: 'utf8' });
  return [...byKey.values()].filter((_, at) => stored[at] === undefined);
}

function keyOf(report: Report): string {
  const key = numbered(revisionPrefix(report.incident.id), holdsFromMs(report));
  return numbered(`${key}_`, report.revision);
}

/** An incident that began before `atMs`, as its reports up to then have it. */
export async function incidentAt(
  database: Database,
  entry: Entry,
  atMs: number,
): Promise<IncidentView> {
  const { incident, acknowledgement } = entry;
  const reports = await Promise.all(entry.reports.map((id) => reportAt(database, id, atMs)));
  const [first, ...others] = reports.filter((report) => report !== undefined);
  const then = first ? incidentOf([first, ...others]) : asOpen(incident);
  const isAcknowledged = acknowledgement && Date.parse(acknowledgement.time) <= atMs;
  return {
    ...then,
    id: incident.id,
    start: incident.start,
    ...(isAcknowledged && { acknowledgement }),
  };
}

async function reportAt(database: Database, id: string, atMs: number): Promise<Report | undefined> {
  const prefix = revisionPrefix(id);
  const one = async (range: object): Promise<Report | undefined> =>
    (await database.values<string, Report>({ ...under(prefix), ...range, limit: 1 }).all())[0];
  const report =
    (await one({ lt: numbered(prefix, atMs + 1), reverse: true })) ??
    // Damage begins before its first report, and format 1 kept only the last.
    (await one({})) ??
    (await read<Report>(database, REPORT + id));
  if (!report || holdsFromMs(report) <= atMs) return report;
  const last = await read<Report>(database, REPORT + id);
  const hasBegun = Date.parse((last ?? report).incident.start) <= atMs;
  return hasBegun ? { ...report, incident: asOpen(report.incident) } : undefined;
}

/** By the reporter's clock, so that a replayed report takes its place among the others. */
function holdsFromMs({ lastDamage, incident }: Report): number {
  return Date.parse(lastDamage) + (incident.state === 'cleared' ? CLEAR_MS : 0);
}
