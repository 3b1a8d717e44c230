/** Keys are text, and values JSON. Each kind of record has a prefix that ends in a slash. */
import type { AbstractChainedBatch, AbstractLevel } from 'abstract-level';
import type { ZodType } from 'zod';

export type Database = AbstractLevel<string | Buffer | Uint8Array, string, unknown>;
export type Batch = AbstractChainedBatch<Database, string, unknown>;

/** For a write that has to be on the disk before anyone hears of it. */
export const SYNCED: object = { sync: true };

/** Sorts after any key that starts with the same prefix. */
const LAST = '\u{10ffff}';

/** The range of all keys with a prefix. */
export function under(prefix: string): { gt: string; lt: string } {
  return { gt: prefix, lt: prefix + LAST };
}

/** Such keys sort by their numbers, which are whole and not negative. */
export function numbered(prefix: string, number: number): string {
  return prefix + String(Math.max(Math.floor(number), 0)).padStart(16, '0');
}

export function read<T>(database: Database, key: string): Promise<T | undefined> {
  return database.get<string, T | undefined>(key, {});
}

/** The values of those keys that have one. */
export async function readAll<T>(database: Database, keys: string[]): Promise<T[]> {
  const values = await database.getMany<string, T | undefined>(keys, {});
  return values.filter((value) => value !== undefined);
}

/** None if what is stored is damaged. */
export function parseRecord<T>(schema: ZodType<T>, text: string): T | undefined {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
