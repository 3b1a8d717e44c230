/** Opens LevelDB whatever state its files and its disk are in, and loses nothing unnoticed. */
import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import * as files from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { Level } from 'level';
import { causeOf, codeOf, messageOf } from '../problem.ts';

export type Disk = Level;

/** Under Node.js it is classic-level, whose own methods its types leave out. */
const Classic = Level as typeof Level & { repair(path: string): Promise<void> };

/** Opening turns LevelDB's log, of up to 4 MiB, into a table. */
const ROOM_BYTES = 8 * 1024 * 1024;
const COPY_BATCH = 1000;
/** A file that marks a database whose salvage has begun, and may have been cut short. */
const SALVAGING = 'SALVAGING';

/** Whether the disk is at fault, as against the set-up. */
export function isDiskFault(error: unknown): boolean {
  return /no space left|quota|read-only file|input\/output|i\/o error/i.test(
    messageOf(causeOf(error)),
  );
}

/** A table that is missing or unreadable counts, and one that there is no room for does not. */
export function isDamage(error: unknown): boolean {
  return /^Corruption|(\.ldb|\.sst|MANIFEST-\d+): (No such file|Invalid argument|Input\/output)/.test(
    messageOf(causeOf(error)),
  );
}

export function isWhole(value: string): boolean {
  try {
    JSON.parse(value);
    return true;
  } catch {
    return false;
  }
}

/** The copies that were kept of a database that was found damaged. */
export async function damagedCopiesOf(path: string): Promise<string[]> {
  return besides(path, 'damaged-');
}

/**
 * Damage that opening finds, or that `isDamaged` vouches for, is mended by keeping all records that can be
 * read. The files as they were then stay in a folder beside `path`.
 */
export async function openDisk(
  path: string,
  isDamaged = false,
): Promise<{ disk: Disk; wasDamaged: boolean }> {
  // A crash between the last two steps of a salvage.
  await files.stat(path).catch(() => files.rename(`${path}.mended`, path).catch(() => undefined));
  const names = await files.readdir(path).catch((): string[] => []);
  // Opening deletes a log whose records it could not all read, so the files get a second name first.
  const before = `${path}.opening-${randomBytes(4).toString('hex')}`;
  const keepCopy = (): Promise<void> =>
    files.rename(before, `${path}.damaged-${new Date().toISOString().replace(/\W/g, '')}`);
  await linkAll(path, names, before);
  try {
    // Without this file, LevelDB would start afresh and delete the rest.
    const isHeadless =
      !names.includes('CURRENT') && names.some((name) => /\.(ldb|log)$/.test(name));
    const isHalfDone = names.includes(SALVAGING);
    const disk = isDamaged || isHeadless || isHalfDone ? undefined : await openUnlessDamaged(path);
    const wasDamaged = !disk || /dropping \d+ bytes/.test(await readLog(path));
    if (wasDamaged && !isHalfDone) await keepCopy();
    const mended = disk ?? (await salvage(path));
    for (const left of await besides(path, 'opening-')) await remove(left);
    return { disk: mended, wasDamaged };
  } finally {
    await remove(before);
  }
}

/** For reading a database on a disk that can't be written. Closing it removes all trace of it. */
export async function openShadow(path: string): Promise<Disk> {
  const shadow = await files
    .mkdtemp('/dev/shm/hpmm-')
    .catch(() => files.mkdtemp(join(tmpdir(), 'hpmm-')));
  try {
    for (const name of await files.readdir(path)) {
      const [from, to] = [resolve(path, name), join(shadow, name)];
      if (name.endsWith('.ldb')) await files.symlink(from, to);
      else if (/^(CURRENT|MANIFEST-\d+|\d+\.log)$/.test(name))
        await files.writeFile(to, await files.readFile(from));
    }
    const disk = await open(shadow);
    disk.once('closed', () => rmSync(shadow, { recursive: true, force: true }));
    return disk;
  } catch (error) {
    await remove(shadow);
    throw error;
  }
}

export async function hasRoomBeside(path: string): Promise<boolean> {
  const trial = `${path}.trial`;
  try {
    await files.writeFile(trial, randomBytes(ROOM_BYTES), { flush: true });
    return true;
  } catch {
    return false;
  } finally {
    await remove(trial);
  }
}

async function open(path: string): Promise<Disk> {
  const disk = new Level(path);
  await disk.open();
  return disk;
}

async function openUnlessDamaged(path: string): Promise<Disk | undefined> {
  try {
    return await open(path);
  } catch (error) {
    if (isDamage(error)) return undefined;
    throw error;
  }
}

/** A repaired database may give an old value for a key, but never when it is read in order. */
async function salvage(path: string): Promise<Disk> {
  const draft = `${path}.draft`;
  await files.writeFile(join(path, SALVAGING), '', { flush: true });
  await remove(draft);
  await Classic.repair(path);
  try {
    await copy(path, draft);
  } catch (error) {
    await remove(draft);
    throw error;
  }
  await files.rename(draft, `${path}.mended`);
  await files.rename(path, draft);
  await files.rename(`${path}.mended`, path);
  await remove(draft);
  return open(path);
}

async function copy(fromPath: string, toPath: string): Promise<void> {
  const [from, to] = [new Level(fromPath), new Level(toPath)];
  try {
    await Promise.all([from.open(), to.open()]);
    let batch = to.batch();
    for await (const [key, value] of from.iterator()) {
      if (!isWhole(value) || batch.put(key, value).length < COPY_BATCH) continue;
      await batch.write({ sync: true });
      batch = to.batch();
    }
    await batch.write({ sync: true });
  } finally {
    await Promise.all([from.close(), to.close()]);
  }
}

/** Closing a second name of the lock would release it. */
async function linkAll(path: string, names: readonly string[], folder: string): Promise<void> {
  if (names.length === 0) return;
  await files.mkdir(folder, { mode: 0o700 });
  for (const name of names.filter((each) => each !== 'LOCK')) {
    await files
      .link(join(path, name), join(folder, name))
      .catch(async (error: unknown) => {
        if (codeOf(error) !== 'ENOENT') await files.copyFile(join(path, name), join(folder, name));
      })
      .catch(() => undefined);
  }
}

async function besides(path: string, suffix: string): Promise<string[]> {
  const names = await files.readdir(dirname(path));
  return names
    .filter((name) => name.startsWith(`${basename(path)}.${suffix}`))
    .map((name) => join(dirname(path), name));
}

function readLog(path: string): Promise<string> {
  return files.readFile(join(path, 'LOG'), 'latin1').catch(() => '');
}

function remove(path: string): Promise<void> {
  return files.rm(path, { recursive: true, force: true }).catch(() => undefined);
}
