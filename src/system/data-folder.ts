import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Level } from 'level';
import { z } from 'zod';
import type { Database } from './database.ts';
import { causeOf, codeOf, messageOf, Problem } from './problem.ts';
import { Keeper } from './store/keeper.ts';
import { KeptDatabase } from './store/kept-database.ts';
import { Troubles } from './troubles.ts';

export type Owner = 'agent' | 'station';

/** Of the layout of each kind of folder. Raise one only together with a migration. */
export const VERSIONS: Record<Owner, number> = { agent: 1, station: 2 };
const LABEL_FILE = 'hpmm.json';
const labelSchema = z.object({ owner: z.string(), version: z.int() });

export const DATABASE_FOLDER = 'db';

/** Brings a database of an older version up to date. A crash may make it run again. */
export type Migration = (database: Database, version: number) => Promise<void>;

/** Opens and locks a data folder's database. It makes the folder if that is missing. */
export async function openDataFolder(
  folder: string,
  owner: Owner,
  migrate?: Migration,
  troubles = new Troubles(console),
): Promise<KeptDatabase> {
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    const version = await versionOf(folder, owner);
    if (version === undefined) await writeLabel(folder, owner);
    const database = new KeptDatabase(await Keeper.open(join(folder, DATABASE_FOLDER), troubles));
    await database.open();
    if (migrate && version !== undefined && version < VERSIONS[owner]) {
      await migrate(database, version);
      if (!database.keeper.isSound) throw new Error('there is no room to convert it');
      await writeLabel(folder, owner);
    }
    return database;
  } catch (error) {
    if (error instanceof Problem) throw error;
    const cause = causeOf(error);
    if (codeOf(cause) === 'LEVEL_LOCKED') {
      throw new Problem(
        `the data folder ${folder} is locked by another hpmm process; stop that one, or choose another folder with --data`,
      );
    }
    throw new Problem(
      `cannot use the data folder ${folder} (${messageOf(cause)}); choose a folder with room that this user may write to with --data`,
    );
  }
}

export async function openDatabase(path: string): Promise<Database> {
  const database = new Level<string, unknown>(path, { valueEncoding: 'json' });
  await database.open();
  return database;
}

export function writeLabel(folder: string, owner: Owner, version = VERSIONS[owner]): Promise<void> {
  return writeWhole(join(folder, LABEL_FILE), `${JSON.stringify({ owner, version })}\n`);
}

/** None for a folder that hpmm has not used. Refuses one that `owner` must not touch. */
export async function versionOf(folder: string, owner: Owner): Promise<number | undefined> {
  const path = join(folder, LABEL_FILE);
  let label: z.infer<typeof labelSchema>;
  try {
    label = labelSchema.parse(JSON.parse(await readFile(path, 'utf8')));
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    const reason = codeOf(error) ?? 'it is damaged';
    throw new Problem(
      `cannot read ${path} (${reason}); make it {"owner":"${owner}","version":${VERSIONS[owner]}} if this hpmm wrote the folder, or choose another`,
    );
  }
  if (label.owner !== owner) {
    throw new Problem(
      `${folder} holds the data of an hpmm ${label.owner}; give the ${owner}'s own folder`,
    );
  }
  if (label.version > VERSIONS[owner]) {
    throw new Problem(
      `${folder} was written by a newer hpmm (format ${label.version}); upgrade hpmm to open it`,
    );
  }
  return label.version;
}

/** Writes a file for its owner alone, so that a crash leaves all of it or none. */
export async function writeWhole(path: string, content: string | Uint8Array): Promise<void> {
  const draft = `${path}.${process.pid}.draft`;
  await writeFile(draft, content, { mode: 0o600, flush: true });
  await rename(draft, path);
}
