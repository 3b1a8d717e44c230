import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DATABASE_FOLDER, openDatabase, versionOf } from '../system/data-folder.ts';
import type { Database } from '../system/database.ts';
import { causeOf, messageOf, Problem } from '../system/problem.ts';
import type { Incident, Report } from './incident.ts';
import { recordsIn } from './journal.ts';
import { timelineOf } from './merge.ts';

export interface Replay {
  incidents: Incident[];
  /** All that the incidents are made of, each agent's in order. */
  reports: Report[];
  damagedRecords: number;
}

/** Rebuilds the timeline from agents' data folders. `readMore` is shown each one's database. */
export async function replay(
  folders: readonly string[],
  readMore?: (database: Database) => Promise<void>,
): Promise<Replay> {
  const records: (Report | undefined)[] = [];
  for (const folder of folders) {
    await withCopyOf(folder, async (database) => {
      for await (const { report } of recordsIn(database)) records.push(report);
      await readMore?.(database);
    });
  }
  const reports = records.filter((report) => report !== undefined);
  return {
    incidents: timelineOf(reports),
    reports,
    damagedRecords: records.length - reports.length,
  };
}

/** Opening a database writes to it, and a running agent holds its lock. */
async function withCopyOf(
  folder: string,
  use: (database: Database) => Promise<void>,
): Promise<void> {
  if ((await versionOf(folder, 'agent')) === undefined) {
    throw new Problem(
      `${folder} is not an agent's data folder; give the folder that an agent had as --data`,
    );
  }
  const copy = await mkdtemp(join(tmpdir(), 'hpmm-replay-'));
  try {
    // File by file, so that the copy of a read-only folder is not read-only too.
    for (const file of await readdir(join(folder, DATABASE_FOLDER))) {
      await writeFile(join(copy, file), await readFile(join(folder, DATABASE_FOLDER, file)));
    }
    const database = await openDatabase(copy);
    await use(database).finally(() => database.close());
  } catch (error) {
    throw new Problem(
      `cannot read the journal in ${folder} (${messageOf(causeOf(error))}); check that this user may read it, and try again`,
    );
  } finally {
    await rm(copy, { recursive: true, force: true });
  }
}
