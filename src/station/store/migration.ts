import type { Report } from '../../report/incident.ts';
import { type Database, SYNCED, under } from '../../system/database.ts';
import { file } from './filing.ts';
import { ENTRY, type Entry, linkKeys, REPORT } from './records.ts';

/** Format 1's lists, which the entries and the catalogue replace. */
const LISTS = ['merged/', 'timeline/', 'open/', 'cleared/'];

/** From format 1. All that is new is made from the reports, which stay as they are. */
export async function migrate(database: Database): Promise<void> {
  await relist(database, []);
  for (const prefix of LISTS) await database.clear(under(prefix));
}

/** After damage: lists the incidents whose entries are lost, as far as their reports are not. */
export async function mend(database: Database): Promise<Entry[]> {
  return relist(database, await database.values<string, Entry>(under(ENTRY)).all());
}

async function relist(database: Database, kept: readonly Entry[]): Promise<Entry[]> {
  const listed = new Set(kept.flatMap(({ reports }) => reports));
  const reports: Report[] = [];
  for await (const report of database.values<string, Report>(under(REPORT)))
    if (!listed.has(report.incident.id)) reports.push(report);
  const batch = database.batch();
  const { entries } = file(reports, [], true);
  for (const entry of entries) batch.put(ENTRY + entry.incident.id, entry);
  for (const report of reports)
    for (const key of linkKeys(report)) batch.put(key, report.incident.id);
  await batch.write(SYNCED);
  return entries;
}
