import { EventEmitter } from 'node:events';
import { causeOf, messageOf } from '../problem.ts';
import { Routine } from '../routine.ts';
import type { Troubles } from '../troubles.ts';
import * as disks from './disk.ts';
import type { Held, Pair, Range, Write } from './held.ts';

const RETRY_MS = 3000;
/** A salvage that finds damage again is not repeated at once. */
const SALVAGE_PAUSE_MS = 600_000;
/** An opening that has failed may have filled the disk for a moment. */
const REOPEN_PAUSE_MS = 60_000;
const MAX_HELD_BYTES = 128 * 1024 * 1024;
const READ_AHEAD = 256;

/**
 * Keeps a database in use while its disk is full or its files are damaged. What can't be written is held
 * in memory until it can. What can't be read counts as missing, until the rest has been salvaged.
 * `doubt` says that records have been lost, or will be if the process ends now.
 */
export class Keeper extends EventEmitter<{ doubt: []; salvage: [] }> {
  /** Whether there has been any since it was opened. */
  hasDoubt = false;
  hasDamagedCopy = false;
  private held: Held | undefined;
  private isDamaged = false;
  private salvageAtMs = 0;
  private reopenAtMs = 0;
  private readers = 0;
  private reopening: Promise<void> | undefined;
  private lastWrite: Promise<unknown> = Promise.resolve();
  private readonly upkeep: Routine;

  private constructor(
    private readonly path: string,
    private disk: disks.Disk,
    private readonly troubles: Troubles,
  ) {
    super();
    this.upkeep = new Routine(
      RETRY_MS,
      () => this.recover(),
      (error) => this.noteFailure(error),
    );
  }

  static async open(path: string, troubles: Troubles): Promise<Keeper> {
    let keeper: Keeper;
    try {
      const { disk, wasDamaged } = await disks.openDisk(path);
      keeper = new Keeper(path, disk, troubles);
      keeper.hasDoubt = wasDamaged;
    } catch (error) {
      if (!disks.isDiskFault(error)) throw error;
      keeper = new Keeper(path, await disks.openShadow(path), troubles);
      await keeper.hold(error);
    }
    await keeper.lookForCopies();
    return keeper;
  }

  /** Whether all that has been written is on the disk. */
  get isSound(): boolean {
    return !this.held;
  }

  async read(keys: string[]): Promise<(string | undefined)[]> {
    while (this.reopening) await this.reopening;
    const { disk, held } = this;
    const stored = await disk
      .getMany(keys)
      .catch(() =>
        Promise.all(keys.map((key) => disk.get(key).catch((error: unknown) => this.excuse(error)))),
      );
    return keys.map((key, at) => {
      const value = stored[at];
      const whole = value === undefined || this.isWhole(value) ? value : undefined;
      return held ? held.valueOf(key, whole) : whole;
    });
  }

  /** `limit` is the most that will be asked for. */
  async *scan(range: Range, limit: number): AsyncGenerator<Pair> {
    while (this.reopening) await this.reopening;
    this.readers++;
    try {
      const stored = this.storedIn(range, Math.min(limit, READ_AHEAD));
      yield* this.held?.over(stored, range) ?? stored;
    } finally {
      this.readers--;
    }
  }

  write(writes: Write[], sync: boolean): Promise<void> {
    return this.inTurn(async () => {
      if (!this.held)
        await this.disk.batch(writes, { sync }).catch((error: unknown) => this.hold(error));
      if (this.held && this.held.bytes > MAX_HELD_BYTES)
        throw new Error(
          'the disk takes no more, and neither does the memory that stands in for it',
        );
      await this.held?.add(writes);
    });
  }

  async close(): Promise<void> {
    await this.upkeep.stop();
    await this.lastWrite;
    await this.recover().catch(() => undefined);
    if (this.held?.bytes)
      this.troubles.raise('store-failing', `${this.held.bytes} bytes never reached ${this.path}.`);
    await this.disk.close();
  }

  private async *storedIn(range: Range, atOnce: number): AsyncGenerator<Pair> {
    const iterator = this.disk.iterator(range);
    let lastKey: string | undefined;
    try {
      for (let pairs; (pairs = await iterator.nextv(atOnce)).length > 0;) {
        lastKey = pairs.at(-1)?.[0];
        for (const pair of pairs) if (this.isWhole(pair[1])) yield pair;
      }
    } catch (error) {
      this.excuse(error);
      // LevelDB reads on past damage and tells of it at the end, which costs the last batch.
      if (atOnce > 1)
        yield* this.storedIn(lastKey === undefined ? range : beyond(lastKey, range), 1);
    } finally {
      await iterator.close();
    }
  }

  private isWhole(value: string): boolean {
    const isWhole = disks.isWhole(value);
    this.isDamaged ||= !isWhole;
    return isWhole;
  }

  private excuse(error: unknown): undefined {
    if (!disks.isDamage(error)) throw error;
    this.isDamaged = true;
    return undefined;
  }

  /** After a failed write, LevelDB's log is not to be trusted with another until it has been opened anew. */
  private async hold(error: unknown): Promise<void> {
    this.isDamaged ||= disks.isDamage(error);
    this.noteFailure(error);
    if (this.held) return;
    this.held = new (await import('./held.ts')).Held();
    this.doubt();
  }

  private noteFailure(error: unknown): void {
    const reason = messageOf(causeOf(error)).split(': ').at(-1) ?? '';
    this.troubles.raise(
      'store-failing',
      `${this.path} cannot be written (${reason}), so what is new is held in memory.`,
      Infinity,
    );
  }

  private doubt(): void {
    this.hasDoubt = true;
    this.emit('doubt');
  }

  private async recover(): Promise<void> {
    if (this.hasDamagedCopy) await this.lookForCopies();
    if (this.isDamaged)
      this.troubles.raise('store-damaged', `Records in ${this.path} cannot be read.`);
    const isDue = this.isDamaged ? performance.now() >= this.salvageAtMs : !!this.held;
    if (!isDue || performance.now() < this.reopenAtMs || !(await disks.hasRoomBeside(this.path)))
      return;
    await this.inTurn(async () => {
      if (this.readers > 0) return;
      const reopening = this.reopen();
      this.reopening = reopening.catch(() => undefined);
      await reopening.finally(() => (this.reopening = undefined));
    });
  }

  private async reopen(): Promise<void> {
    await this.disk.close();
    if (this.isDamaged) this.salvageAtMs = performance.now() + SALVAGE_PAUSE_MS;
    let wasDamaged: boolean;
    try {
      ({ disk: this.disk, wasDamaged } = await disks.openDisk(this.path, this.isDamaged));
    } catch (error) {
      this.reopenAtMs = performance.now() + REOPEN_PAUSE_MS;
      await this.hold(error);
      this.disk = await disks.openShadow(this.path);
      return;
    }
    this.isDamaged = false;
    if (wasDamaged) {
      this.doubt();
      this.emit('salvage');
    }
    await this.lookForCopies();
    await this.disk.batch((await this.held?.all()) ?? [], { sync: true });
    this.held = undefined;
    this.troubles.settle('store-failing');
  }

  private async lookForCopies(): Promise<void> {
    const copies = await disks.damagedCopiesOf(this.path);
    this.hasDamagedCopy = copies.length > 0;
    if (copies.length === 0 && !this.isDamaged) this.troubles.settle('store-damaged');
    for (const copy of copies) {
      this.troubles.raise(
        'store-damaged',
        `The store was damaged. It goes on with the records that could be read, and the damaged copy is ${copy}.`,
      );
    }
  }

  private inTurn(write: () => Promise<void>): Promise<void> {
    const result = this.lastWrite.then(write);
    this.lastWrite = result.catch(() => undefined);
    return result;
  }
}

function beyond(key: string, range: Range): Range {
  const rest = { ...range, [range.reverse ? 'lt' : 'gt']: key };
  if (range.reverse) delete rest.lte;
  else delete rest.gte;
  return rest;
}
