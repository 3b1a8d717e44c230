/** Looks at a data folder without opening its database, which would write to it and need its lock. */
import { access, constants, lstat, stat, statfs } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { countText } from '../report/sentences.ts';
import { DATABASE_FOLDER, versionOf } from '../system/data-folder.ts';
import { codeOf, messageOf, Problem } from '../system/problem.ts';
import { type Check, failed, failedWith, ok, skipped, warning } from './check.ts';

/** The journal and the logbook grow to 80 MiB, and LevelDB needs as much again while it compacts. */
const MEGABYTES = { least: 10, enough: 200 };

export async function checkData(folder: string | undefined): Promise<Check> {
  if (folder === undefined)
    return skipped('data', 'no folder is given', "give the agent's own as --data");
  try {
    const base = await nearestThatExists(resolve(folder));
    await mustBeWritable(base);
    const version = await versionOf(folder, 'agent');
    const database = join(folder, DATABASE_FOLDER);
    if (await exists(database)) await mustBeWritable(database);

    const { bavail, bsize } = await statfs(base);
    const megabytes = Math.floor((bavail * bsize) / 1e6);
    const room = `${countText(megabytes)} MB free`;
    if (megabytes < MEGABYTES.enough) {
      return (megabytes < MEGABYTES.least ? failed : warning)(
        'data',
        `the disk of ${folder} has only ${room}`,
        `the journal may need ${MEGABYTES.enough} MB: make room, or give --data a folder on another disk`,
      );
    }
    const state =
      version !== undefined
        ? `holds an agent's data in format ${version}`
        : base === resolve(folder)
          ? 'is writable'
          : 'can be made';
    return ok('data', `${folder} ${state}, with ${room}`);
  } catch (error) {
    return failedWith('data', error);
  }
}

async function nearestThatExists(path: string): Promise<string> {
  return (await exists(path)) ? path : nearestThatExists(dirname(path));
}

async function exists(path: string): Promise<boolean> {
  return (await lstat(path).catch(() => undefined)) !== undefined;
}

async function mustBeWritable(path: string): Promise<void> {
  if (!(await stat(path).catch(() => undefined))?.isDirectory())
    throw new Problem(`${path} is not a folder; give --data a folder, which is made if missing`);
  await access(path, constants.R_OK | constants.W_OK | constants.X_OK).catch((error: unknown) => {
    throw new Problem(
      `this user cannot write to ${path} (${codeOf(error) ?? messageOf(error)}); run this as the agent's user, give that user the folder, or choose another with --data`,
    );
  });
}
