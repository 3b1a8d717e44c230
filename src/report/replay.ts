import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DATABASE_FOLDER, isDataFolder, openDatabase } from '../system/data-folder.ts';
import { causeOf, messageOf, Problem } from '../system/problem.ts';
import type { Incident, Report } from './incident.ts';
import { recordsIn } from './journal.ts';
import { timelineOf } from './merge.ts';

export interface Replay {
  incidents: Incident[];
  damagedRecords: number;
}

/** Rebuilds the timeline from agents' data folders. */
export async function replay(folders: readonly string[]): Promise<Replay> {
  const records: (Report | undefined)[][] = [];
  for (const folder of folders) records.push(await readJournal(folder));
  const reports = records.flat().filter((report) => report !== undefined);
  return { incidents: timelineOf(reports), damagedRecords: records.flat().length - reports.length };
}

/** Reads a copy: opening a database writes to it, and a running agent holds its lock. */
async function readJournal(folder: string): Promise<(Report | undefined)[]> {
  if (!(await isDataFolder(folder, 'agent'))) {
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
    const reports: (Report | undefined)[] = [];
    for await (const { report } of recordsIn(database)) reports.push(report);
    await database.close();
    return reports;
  } catch (error) {
    throw new Problem(
      `cannot read the journal in ${folder} (${messageOf(causeOf(error))}); check that this user may read it, and try again`,
    );
  } finally {
    await rm(copy, { recursive: true, force: true });
  }
}
