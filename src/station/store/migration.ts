import type { Report } from '../../report/incident.ts';
import { type Database, SYNCED, under } from '../../system/database.ts';
import { file } from './filing.ts';
import { ENTRY, linkKeys, REPORT } from './records.ts';

/** Format 1's lists, which the entries and the catalogue replace. */
const LISTS = ['merged/', 'timeline/', 'open/', 'cleared/'];

/** From format 1. All that is new is made from the reports, which stay as they are. */
export async function migrate(database: Database): Promise<void> {
  const reports = await database.values<string, Report>(under(REPORT)).all();
  const batch = database.batch();
  for (const entry of file(reports, [], true).entries) batch.put(ENTRY + entry.incident.id, entry);
  for (const report of reports)
    for (const key of linkKeys(report)) batch.put(key, report.incident.id);
  await batch.write(SYNCED);
  for (const prefix of LISTS) await database.clear(under(prefix));
}
