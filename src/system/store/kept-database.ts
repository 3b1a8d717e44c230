/** A `Keeper` behind Level's interface. The methods with an underscore are those that Level asks for. */
import { AbstractIterator, AbstractLevel } from 'abstract-level';
import type { Pair, Range, Write } from './held.ts';
import type { Keeper } from './keeper.ts';

interface Durability {
  sync?: boolean;
}

type Scan = Range & { limit: number };

export class KeptDatabase extends AbstractLevel<string | Buffer | Uint8Array, string, unknown> {
  constructor(readonly keeper: Keeper) {
    super({ encodings: { utf8: true }, seek: false }, { valueEncoding: 'json' });
  }

  async _get(key: string): Promise<string | undefined> {
    return (await this.keeper.read([key]))[0];
  }

  _getMany(keys: string[]): Promise<(string | undefined)[]> {
    return this.keeper.read(keys);
  }

  _put(key: string, value: string, options: Durability): Promise<void> {
    return this._batch([{ type: 'put', key, value }], options);
  }

  _del(key: string, options: Durability): Promise<void> {
    return this._batch([{ type: 'del', key }], options);
  }

  _batch(writes: Write[], { sync = false }: Durability): Promise<void> {
    return this.keeper.write(writes, sync);
  }

  async _clear(scan: Scan): Promise<void> {
    const keys = this.keys({ ...rangeOf(scan), limit: scan.limit });
    try {
      for (let some; (some = await keys.nextv(1000)).length > 0;)
        await this._batch(
          some.map((key) => ({ type: 'del', key })),
          {},
        );
    } finally {
      await keys.close();
    }
  }

  _iterator(scan: Scan): KeptIterator {
    return new KeptIterator(this, scan);
  }

  _close(): Promise<void> {
    return this.keeper.close();
  }
}

class KeptIterator extends AbstractIterator<KeptDatabase, string, string> {
  private readonly pairs: AsyncGenerator<Pair>;

  constructor(database: KeptDatabase, scan: Scan) {
    super(database, scan);
    this.pairs = database.keeper.scan(rangeOf(scan), this.limit);
  }

  async _next(): Promise<Pair | undefined> {
    const next = await this.pairs.next();
    return next.done ? undefined : next.value;
  }

  async _close(): Promise<void> {
    await this.pairs.return(undefined);
  }
}

/** Level takes a bound that is undefined for a key. */
function rangeOf({ gt, gte, lt, lte, reverse }: Range): Range {
  return Object.fromEntries(
    Object.entries({ gt, gte, lt, lte, reverse }).filter(([, value]) => value !== undefined),
  );
}
