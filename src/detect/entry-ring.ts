/** The state of a ledger just after one packet. */
export interface Entry {
  /** The packet's id, or `NO_ID` in an entry that only fixes a count in time. */
  id: number;
  /** Whether that packet was a copy of one just seen. */
  isCopy: boolean;
  /** Packets so far, copies included. */
  count: number;
  /** How many of them were copies of a packet just seen. */
  copies: number;
  /** The sum of their ids modulo 2^32: the same packets in any order give the same digest. */
  digest: number;
  /** A like sum over each id and the one before it, which any other order changes. */
  order: number;
  /** How many packets came late by their own sequence numbers. */
  late: number;
  timeMs: number;
}

/** What a tap keeps to itself about an entry's packet, to explain why it did not arrive. */
export interface Burden {
  ipLength: number;
  /** The tap's rate just before it, in bits a second. */
  load: number;
}

export const NO_ID = 0;

/** Long enough to outlast a few lost keep-alives and a parent's election. */
const HISTORY_MS = 12_000;
const MIN_ENTRIES = 16;
const FIELDS = 10;
const COUNT = 1;
const TIME = 4;

/** A ledger's entries, oldest first, in a ring that grows until it covers `HISTORY_MS`. */
export class EntryRing {
  length = 0;
  private fields = new Float64Array(MIN_ENTRIES * FIELDS);
  private capacity = MIN_ENTRIES;
  private first = 0;

  /** `maxEntries` is a power of two. */
  constructor(private readonly maxEntries: number) {}

  push(id: number, state: Entry, burden: Burden): void {
    if (this.length === this.capacity) this.makeRoom(state.timeMs);
    const at = this.offsetOf(this.length++);
    const { fields } = this;
    fields[at] = id;
    fields[at + COUNT] = state.count;
    fields[at + 2] = state.copies;
    fields[at + 3] = state.digest;
    fields[at + TIME] = state.timeMs;
    fields[at + 5] = state.isCopy ? 1 : 0;
    fields[at + 6] = state.order;
    fields[at + 7] = state.late;
    fields[at + 8] = burden.ipLength;
    fields[at + 9] = burden.load;
  }

  clear(): void {
    this.length = 0;
  }

  at(index: number): Entry | undefined {
    return index >= 0 && index < this.length ? this.read(index) : undefined;
  }

  from(index: number, end = this.length): Entry[] {
    const entries: Entry[] = [];
    for (let next = index; next < end; next++) entries.push(this.read(next));
    return entries;
  }

  burdenAt(index: number): Burden {
    return { ipLength: this.field(index, 8), load: this.field(index, 9) };
  }

  /** The index of the first entry with a greater count, or `length`. */
  indexAfterCount(count: number): number {
    return this.search(COUNT, count);
  }

  /** The index of the first entry with a later time, or `length`. */
  indexAfterTime(timeMs: number): number {
    return this.search(TIME, timeMs);
  }

  private search(field: number, value: number): number {
    let low = 0;
    let high = this.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.field(middle, field) > value) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  private read(index: number): Entry {
    return {
      id: this.field(index, 0),
      isCopy: this.field(index, 5) === 1,
      count: this.field(index, COUNT),
      copies: this.field(index, 2),
      digest: this.field(index, 3),
      order: this.field(index, 6),
      late: this.field(index, 7),
      timeMs: this.field(index, TIME),
    };
  }

  private field(index: number, field: number): number {
    return this.fields[this.offsetOf(index) + field] ?? 0;
  }

  private offsetOf(index: number): number {
    return ((this.first + index) & (this.capacity - 1)) * FIELDS;
  }

  private makeRoom(nowMs: number): void {
    if (this.capacity === this.maxEntries || nowMs - this.field(1, TIME) >= HISTORY_MS) {
      this.first = (this.first + 1) & (this.capacity - 1);
      this.length--;
      return;
    }
    const split = this.first * FIELDS;
    const grown = new Float64Array(this.fields.length * 2);
    grown.set(this.fields.subarray(split));
    grown.set(this.fields.subarray(0, split), this.fields.length - split);
    this.fields = grown;
    this.capacity *= 2;
    this.first = 0;
  }
}
