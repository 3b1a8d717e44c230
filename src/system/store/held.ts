import { MemoryLevel } from 'memory-level';

export type Write = { type: 'put'; key: string; value: string } | { type: 'del'; key: string };
export type Pair = [key: string, value: string];

export interface Range {
  gt?: string;
  gte?: string;
  lt?: string;
  lte?: string;
  reverse?: boolean;
}

/** Stands for a deleted record. No JSON is empty. */
const DELETED = '';

/** Writes that have not reached the disk, and that readers are to see in place of what is there. */
export class Held {
  bytes = 0;
  private readonly records = new MemoryLevel();

  async add(writes: readonly Write[]): Promise<void> {
    for (const write of writes) {
      const value = write.type === 'put' ? write.value : DELETED;
      const former = this.records.getSync(write.key);
      this.bytes += value.length + (former === undefined ? write.key.length : -former.length);
    }
    await this.records.batch(
      writes.map((write) => ({ value: DELETED, ...write, type: 'put' as const })),
    );
  }

  async all(): Promise<Write[]> {
    return (await this.records.iterator().all()).map(([key, value]) =>
      value === DELETED ? { type: 'del', key } : { type: 'put', key, value },
    );
  }

  /** `stored` is what the disk has for `key`. */
  valueOf(key: string, stored: string | undefined): string | undefined {
    const value = this.records.getSync(key) ?? stored;
    return value === DELETED ? undefined : value;
  }

  /** `stored` is what the disk has in `range`. */
  async *over(stored: AsyncIterable<Pair>, range: Range): AsyncGenerator<Pair> {
    const comesFirst = ([a]: Pair, [b]: Pair): boolean =>
      Buffer.from(a).compare(Buffer.from(b)) === (range.reverse ? 1 : -1);
    const ours = this.records.iterator(range);
    try {
      let next = await ours.next();
      for await (const pair of stored) {
        let isReplaced = false;
        for (; next && !comesFirst(pair, next); next = await ours.next()) {
          isReplaced = next[0] === pair[0];
          if (next[1] !== DELETED) yield next;
        }
        if (!isReplaced) yield pair;
      }
      for (; next; next = await ours.next()) if (next[1] !== DELETED) yield next;
    } finally {
      await ours.close();
    }
  }
}
