import { type Burden, type Entry, ENTRY_BYTES, EntryRing, NO_ID } from './entry-ring.ts';
import type { Runs } from './runs.ts';

/** The recent part of a ledger, as one tap shows it to a tap above. Times are on its own clock. */
export interface Excerpt {
  epoch: number;
  /** The tap has seen everything up to this time. */
  asOfMs: number;
  /** The capture has ended, so no packet can still be late. */
  isFinal: boolean;
  /** It leaves out no entry after this count. */
  afterCount: number;
  /** The coarsest sampling in it: see `Ledger.bits`. */
  bits: number;
  /** Oldest first. The last is always the newest packet, or the ledger's start. */
  entries: Entry[];
}

/** Enough of a ledger to show that nothing is wrong. */
export interface Checkpoint {
  epoch: number;
  asOfMs: number;
  /** A recent entry. */
  entry: Entry;
  /** Packets up to `asOfMs`. */
  total: number;
}

/** What keeps a ledger's copy in another thread up to date. */
export interface LedgerNews {
  entries: Uint8Array;
  /** The count of the newest entry, after which the next news begins. */
  enteredCount: number;
  latest: Entry;
  bits: number;
  coarseUntil: number[];
  lastRepeatMs: number;
}

/** The most entries a second, a power of two. So many fit into keep-alives for a hundred damaged flows. */
export const ENTRY_RATE = 128;
/** Sampling gets finer again below this share of that rate. */
const SPARSE_SHARE = 1 / 4;
/** The rate is judged over a second, or over so many entries if those take longer. */
const RATE_WINDOW_ENTRIES = 64;
const RING_SECONDS = 16;
/** The most memory that a ledger takes for each entry that it may make in a second. */
export const BYTES_PER_ENTRY_RATE = RING_SECONDS * ENTRY_BYTES;
const MAX_BITS = 16;

/**
 * Whatever the ids, the count is fixed in time this often, and on both sides of a longer pause.
 * A ledger that has few entries to spend does so less often.
 */
const MARK_INTERVAL_MS = { usual: 100, longest: 500 };

/** A checkpoint names a packet this old, so that the tap above has surely read it by now. */
const CHECKPOINT_AGE_MS = 150;

/** An id that repeated upstream this long before a packet may explain its copy downstream. */
const REPEAT_MEMORY_MS = 1000;

/** Whether every ledger that samples by at most `bits` bits holds this id. */
export function isSampled(id: number, bits: number): boolean {
  return id !== NO_ID && (id & ((1 << bits) - 1)) === 0;
}

/** What a packet adds to the sum that depends on order. */
export function orderStep(previousId: number, id: number): number {
  return Math.imul(previousId, 0x9e3779b1) ^ id;
}

/** The excerpt as it would have been at that time. None if it begins later. */
export function excerptUntil(excerpt: Excerpt, untilMs: number): Excerpt | undefined {
  const entries = excerpt.entries.filter(({ timeMs }) => timeMs <= untilMs);
  const last = entries.at(-1);
  const isWhole = entries.length === excerpt.entries.length;
  // Packets without an entry may have come between the last one and that time.
  const asOfMs = isWhole || excerpt.bits === 0 ? untilMs : (last?.timeMs ?? 0);
  return last && { ...excerpt, entries, asOfMs: Math.min(asOfMs, excerpt.asOfMs) };
}

/** A class of its own, so that V8 keeps its time unboxed whatever other entries have held. */
class Totals implements Entry {
  id = NO_ID;
  isCopy = false;
  count = 0;
  copies = 0;
  digest = 0;
  order = 0;
  late = 0;
  timeMs = 0;
}

/**
 * What one tap saw of one flow in the last seconds. The counts run over every packet. On a fast
 * flow, entries are kept only for ids whose low bits are zero, so all taps choose the same packets
 * without agreeing on anything.
 */
export class Ledger {
  /** Counts are comparable only within an epoch. Each blind spell starts a new one. */
  epoch = 0;
  startMs = 0;
  /** How many low bits of an id must be zero for the packet to get an entry. */
  bits = 0;
  /** The state after the newest packet. */
  readonly latest: Entry = new Totals();

  private readonly ring: EntryRing;
  private entryRate = 0;
  private markIntervalMs = 0;
  private rateWindowMs = 0;
  private readonly burden: Burden = { ipLength: 0, load: 0 };
  private lastId = NO_ID;
  /** When an id last came again, soon or late. */
  private lastRepeatMs = -Infinity;
  /** For each number of bits, the count up to which the sampling was last that coarse. */
  private coarseUntil: number[] = [];
  private enteredCount = 0;
  private enteredMs = 0;
  private rateWindowStartMs = 0;
  private rateWindowEntries = 0;

  constructor(epoch: number, startMs: number, entryRate: number) {
    this.ring = new EntryRing(RING_SECONDS * entryRate);
    this.limit(entryRate);
    this.restart(epoch, startMs);
  }

  /** Sets the most entries that it makes in a second, a power of two, and its memory with that. */
  limit(entryRate: number): void {
    const { usual, longest } = MARK_INTERVAL_MS;
    this.entryRate = entryRate;
    this.markIntervalMs = Math.min(Math.max(Math.round(2000 / entryRate), usual), longest);
    this.rateWindowMs = Math.max((1000 * RATE_WINDOW_ENTRIES) / entryRate, 1000);
    this.ring.limit(RING_SECONDS * entryRate);
  }

  restart(epoch: number, startMs: number): void {
    this.epoch = epoch;
    this.startMs = this.rateWindowStartMs = startMs;
    this.rateWindowEntries = 0;
    const { latest } = this;
    latest.count = latest.copies = latest.digest = 0;
    latest.timeMs = startMs;
    this.coarseUntil.length = 0;
    this.ring.clear();
    this.enter(NO_ID);
  }

  /** Takes the run's packets from `sinceMs` on. `late` is the flow's total after any of them. */
  record(run: Runs, late: number, sinceMs: number): void {
    for (let packet = run.from; packet < run.to;) {
      const isSeen = run.timeMsOf(packet) >= sinceMs;
      if (isSeen) this.recordOne(run, packet, late);
      packet = isSeen ? this.addUp(run, packet + 1) : packet + 1;
    }
  }

  /** Goes on with an entry that was made from other ledgers, which sample by `bits`. */
  take(entry: Entry, bits: number, isRepeating: boolean): void {
    if (bits < this.bits) this.coarseUntil[this.bits] = this.latest.count;
    if (isRepeating) this.lastRepeatMs = entry.timeMs;
    this.bits = bits;
    Object.assign(this.latest, entry);
    this.enter(entry.id);
  }

  newsAfter(count: number): LedgerNews {
    const { ring, enteredCount, latest, bits, coarseUntil, lastRepeatMs } = this;
    const entries = ring.bytesFrom(ring.indexAfterCount(count));
    return { entries, enteredCount, latest, bits, coarseUntil, lastRepeatMs };
  }

  follow({ entries, latest, bits, coarseUntil, lastRepeatMs }: LedgerNews): void {
    this.ring.append(entries, latest);
    Object.assign(this.latest, latest);
    this.bits = bits;
    this.coarseUntil = coarseUntil;
    this.lastRepeatMs = lastRepeatMs;
  }

  /** The entries after `count`, and the newest packet. */
  excerpt(count: number, asOfMs: number, isFinal: boolean): Excerpt {
    const entries = this.ring.from(this.ring.indexAfterCount(count));
    if (entries.at(-1)?.count !== this.latest.count) entries.push({ ...this.latest });
    const afterCount = Math.max(count, this.ring.at(0)?.count ?? 0);
    const coarsest = this.coarseUntil.findLastIndex((untilCount) => untilCount > count);
    return {
      epoch: this.epoch,
      asOfMs,
      isFinal,
      afterCount,
      bits: Math.max(this.bits, coarsest),
      entries,
    };
  }

  /** A checkpoint that a ledger sampling by `bits` bits can check. */
  checkpoint(bits: number, asOfMs: number): Checkpoint {
    let index = this.ring.indexAfterTime(asOfMs - CHECKPOINT_AGE_MS);
    let entry: Entry | undefined;
    do entry = this.ring.at(--index);
    while (entry && entry.count > 0 && !isSampled(entry.id, bits));
    return {
      epoch: this.epoch,
      asOfMs,
      entry: entry ?? { ...this.latest },
      total: this.latest.count,
    };
  }

  /** Whether ids have come again since shortly before that time. Such a flow's copies may be the sender's own. */
  repeatsSince(timeMs: number): boolean {
    return this.lastRepeatMs >= timeMs - REPEAT_MEMORY_MS;
  }

  entriesSince(timeMs: number): Entry[] {
    return this.ring.from(this.ring.indexAfterTime(timeMs));
  }

  /** The entries after `fromCount`, up to `toCount`. */
  entriesBetween(fromCount: number, toCount: number): Entry[] {
    return this.ring.from(this.ring.indexAfterCount(fromCount), this.ring.indexAfterCount(toCount));
  }

  /** The same entries, with the burdens of their packets. */
  burdensBetween(fromCount: number, toCount: number): (Entry & Burden)[] {
    const first = this.ring.indexAfterCount(fromCount);
    return this.entriesBetween(fromCount, toCount).map((entry, index) => ({
      ...entry,
      ...this.ring.burdenAt(first + index),
    }));
  }

  /** The newest entry whose count is at most `count`. */
  entryUpTo(count: number): Entry | undefined {
    if (count >= this.latest.count) return { ...this.latest };
    return this.ring.at(this.ring.indexAfterCount(count) - 1);
  }

  /** The oldest entry whose count is above `count`, or else the newest packet. */
  entryAfter(count: number): Entry {
    return this.ring.at(this.ring.indexAfterCount(count)) ?? { ...this.latest };
  }

  /** The newest entry up to that time: at least so many packets had come by then. */
  entryBefore(timeMs: number): Entry | undefined {
    if (timeMs >= this.latest.timeMs) return { ...this.latest };
    return this.ring.at(this.ring.indexAfterTime(timeMs) - 1);
  }

  /** At most so many packets had come by that time. */
  mostBy(timeMs: number): number {
    if (timeMs >= this.latest.timeMs) return this.latest.count;
    return (this.ring.at(this.ring.indexAfterTime(timeMs)) ?? this.latest).count - 1;
  }

  private recordOne(run: Runs, packet: number, late: number): void {
    const { latest, burden } = this;
    // Packets that arrive on different CPUs can be stamped slightly out of order.
    const timeMs = Math.max(run.timeMsOf(packet), latest.timeMs);
    const isMarkDue = timeMs - this.enteredMs >= this.markIntervalMs;
    if (isMarkDue && this.enteredCount < latest.count) this.enter(NO_ID);

    const id = run.idOf(packet);
    if (run.isRepeat(packet)) this.lastRepeatMs = timeMs;
    latest.isCopy = run.isCopy(packet);
    if (latest.isCopy) latest.copies++;
    latest.count++;
    latest.digest = (latest.digest + id) | 0;
    latest.order = (latest.order + orderStep(this.lastId, id)) | 0;
    latest.late = late;
    latest.timeMs = timeMs;
    this.lastId = id;

    const isChosen = isSampled(id, this.bits);
    if (!isChosen && !isMarkDue) return;
    burden.ipLength = run.ipLengthOf(packet);
    burden.load = run.loadOf(packet);
    this.enter(isChosen ? id : NO_ID);
    if (isChosen) this.rateWindowEntries++;
    this.adaptSampling();
  }

  /** A short cut for the packets that only add to the totals. Returns the first that may do more. */
  private addUp(run: Runs, from: number): number {
    const { latest, bits, enteredMs, markIntervalMs } = this;
    let { digest, order, timeMs: latestMs } = latest;
    let { lastId } = this;
    let packet = from;
    for (; packet < run.to; packet++) {
      const id = run.idOf(packet);
      const timeMs = run.timeMsOf(packet);
      if (isSampled(id, bits) || run.isRepeat(packet)) break;
      if (timeMs < latestMs || timeMs - enteredMs >= markIntervalMs) break;
      digest = (digest + id) | 0;
      order = (order + orderStep(lastId, id)) | 0;
      lastId = id;
      latestMs = timeMs;
    }
    latest.isCopy &&= packet === from;
    latest.count += packet - from;
    latest.digest = digest;
    latest.order = order;
    latest.timeMs = latestMs;
    this.lastId = lastId;
    return packet;
  }

  private enter(id: number): void {
    this.ring.push(id, this.latest, this.burden);
    this.enteredCount = this.latest.count;
    this.enteredMs = this.latest.timeMs;
  }

  private adaptSampling(): void {
    const elapsedMs = this.latest.timeMs - this.rateWindowStartMs;
    const { rateWindowEntries: entries, rateWindowMs } = this;
    const most = (this.entryRate * rateWindowMs) / 1000;
    if (entries > most) {
      this.bits = Math.min(this.bits + 1, MAX_BITS);
    } else if (elapsedMs < rateWindowMs) {
      return;
    } else if (entries < most * SPARSE_SHARE) {
      this.coarseUntil[this.bits] = this.latest.count;
      this.bits = Math.max(this.bits - Math.floor(elapsedMs / rateWindowMs), 0);
    }
    this.rateWindowStartMs = this.latest.timeMs;
    this.rateWindowEntries = 0;
  }
}
