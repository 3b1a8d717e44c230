/** A backup is gzipped lines of JSON: a header, each key with its value, and their count. */
import { createReadStream } from 'node:fs';
import { mkdir, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { createGunzip, createGzip } from 'node:zlib';
import { z } from 'zod';
import {
  DATABASE_FOLDER,
  openDatabase,
  versionOf,
  VERSIONS,
  writeLabel,
} from '../../system/data-folder.ts';
import { type Database, SYNCED } from '../../system/database.ts';
import { causeOf, codeOf, messageOf, Problem } from '../../system/problem.ts';

/** Names the store. A restored one gets a new name, so that agents send again what it may lack. */
export const STORE_ID = 'store';
const BATCH = 1000;
/** Far beyond any record. A small file can unpack to a line that would take all memory. */
const MAX_LINE_BYTES = 128 * 1024 * 1024;

const headerSchema = z.object({ hpmm: z.literal('backup'), version: z.int(), time: z.string() });
const lineSchema = z.union([z.tuple([z.string(), z.unknown()]), z.object({ records: z.int() })]);

export interface Contents {
  version: number;
  time: string;
  records: number;
}

/** The database as it is now, while writing goes on. */
export function backUp(database: Database, nowMs: number): Readable {
  async function* lines(): AsyncGenerator<string> {
    const header = {
      hpmm: 'backup',
      version: VERSIONS.station,
      time: new Date(nowMs).toISOString(),
    };
    yield `${JSON.stringify(header)}\n`;
    let records = 0;
    // An iterator reads from a snapshot.
    const iterator = database.iterator<string, string>({ valueEncoding: 'utf8' });
    try {
      for (let some; (some = await iterator.nextv(BATCH)).length > 0;) {
        const kept = some.filter(([key]) => key !== STORE_ID);
        records += kept.length;
        yield kept.map(([key, value]) => `[${JSON.stringify(key)},${value}]\n`).join('');
      }
    } finally {
      await iterator.close();
    }
    yield `${JSON.stringify({ records })}\n`;
  }
  return pipeline(Readable.from(lines()), createGzip(), () => undefined);
}

/** Reads a backup to its end, and refuses one that is not whole. */
export async function readBackup(
  path: string,
  take: (key: string, value: unknown) => Promise<void> | undefined = () => undefined,
): Promise<Contents> {
  let header: z.infer<typeof headerSchema> | undefined;
  let [records, promised] = [0, -1];
  const fault = (error: unknown): Problem => {
    if (error instanceof Problem) return error;
    const code = codeOf(error);
    if (code && /^E[A-Z]+$/.test(code))
      return new Problem(`cannot read ${path} (${code}); check its name`);
    return new Problem(
      `${path} is ${header ? 'damaged or cut short' : 'no backup'}; give a file that hpmm backup wrote`,
    );
  };
  const input = pipeline(createReadStream(path), createGunzip(), () => undefined);
  try {
    for await (const text of linesIn(input)) {
      if (!header) {
        header = headerSchema.parse(JSON.parse(text));
        if (header.version <= VERSIONS.station) continue;
        throw new Problem(
          `${path} was written by a newer hpmm (format ${header.version}); upgrade hpmm to restore it`,
        );
      }
      const line = lineSchema.parse(JSON.parse(text));
      if (Array.isArray(line)) {
        records++;
        await take(...line);
      } else promised = line.records;
    }
  } catch (error) {
    throw fault(error);
  } finally {
    input.destroy();
  }
  if (!header || records !== promised) throw fault(undefined);
  return { version: header.version, time: header.time, records };
}

async function* linesIn(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let begun: Buffer[] = [];
  let bytes = 0;
  for await (let chunk of input) {
    for (let end; (end = chunk.indexOf('\n')) >= 0; chunk = chunk.subarray(end + 1)) {
      yield Buffer.concat([...begun, chunk.subarray(0, end)]).toString();
      [begun, bytes] = [[], 0];
    }
    begun.push(chunk);
    bytes += chunk.length;
    if (bytes > MAX_LINE_BYTES) throw new RangeError('a line is too long');
  }
  if (bytes > 0) yield Buffer.concat(begun).toString();
}

/** Makes a station's data folder from a backup. It never writes over a database. */
export async function restore(path: string, folder: string): Promise<Contents> {
  await versionOf(folder, 'station');
  if ((await readdir(folder).catch((): string[] => [])).includes(DATABASE_FOLDER)) {
    throw new Problem(
      `${folder} already holds a station's data; give --data a new folder, or stop the station and move ${join(folder, DATABASE_FOLDER)} away`,
    );
  }
  const contents = await readBackup(path);
  const draft = join(folder, `${DATABASE_FOLDER}.draft`);
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await rm(draft, { recursive: true, force: true });
    const database = await openDatabase(draft);
    let batch = database.batch();
    await readBackup(path, (key, value) => {
      if (batch.put(key, value).length < BATCH) return undefined;
      const full = batch;
      batch = database.batch();
      return full.write(SYNCED).catch((error: unknown) => {
        throw cannotWrite(folder, error);
      });
    });
    await batch.write(SYNCED);
    await database.close();
    await writeLabel(folder, 'station', contents.version);
    await rename(draft, join(folder, DATABASE_FOLDER));
  } catch (error) {
    throw error instanceof Problem ? error : cannotWrite(folder, error);
  }
  return contents;
}

function cannotWrite(folder: string, error: unknown): Problem {
  return new Problem(
    `cannot write to ${folder} (${messageOf(causeOf(error))}); give --data a folder with room that this user may write to`,
  );
}
