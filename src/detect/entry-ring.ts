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
const GROWTH = 4;
/** Byte offsets in an entry. The counts and the time are float64, and the load is float32. */
const AT = {
  count: 0,
  copies: 8,
  late: 16,
  time: 24,
  id: 32,
  digest: 36,
  order: 40,
  load: 44,
  length: 48,
};
export const ENTRY_BYTES = 52;
/** Beside the length. */
const IS_COPY = 1 << 30;

/** A ledger's entries, oldest first, in a ring that grows until it covers `HISTORY_MS`. */
export class EntryRing {
  length = 0;
  private view: DataView;
  private capacity: number;
  private first = 0;

  /** `maxEntries` is a power of two. */
  constructor(private maxEntries: number) {
    // With thousands of small rings, those that were outgrown would leave as many holes in memory.
    this.capacity = maxEntries <= GROWTH * MIN_ENTRIES ? maxEntries : MIN_ENTRIES;
    this.view = new DataView(new ArrayBuffer(this.capacity * ENTRY_BYTES));
  }

  /** The oldest entries go if there are more. */
  limit(maxEntries: number): void {
    this.maxEntries = maxEntries;
    if (this.capacity > this.maxEntries) this.resize(this.maxEntries);
  }

  push(id: number, state: Entry, burden: Burden): void {
    if (this.length === this.capacity) this.makeRoom(state);
    const at = this.offsetOf(this.length++);
    const { view } = this;
    view.setFloat64(at + AT.count, state.count, true);
    view.setFloat64(at + AT.copies, state.copies, true);
    view.setFloat64(at + AT.late, state.late, true);
    view.setFloat64(at + AT.time, state.timeMs, true);
    view.setInt32(at + AT.id, id, true);
    view.setInt32(at + AT.digest, state.digest, true);
    view.setInt32(at + AT.order, state.order, true);
    view.setFloat32(at + AT.load, burden.load, true);
    view.setInt32(at + AT.length, burden.ipLength | (state.isCopy ? IS_COPY : 0), true);
  }

  /** The entries from that index on, for another ring to `append`. */
  bytesFrom(index: number): Uint8Array {
    const bytes = new Uint8Array((this.length - index) * ENTRY_BYTES);
    this.copyNewest(this.length - index, bytes);
    return bytes;
  }

  append(bytes: Uint8Array, newest: Entry): void {
    for (let at = 0; at < bytes.length; at += ENTRY_BYTES) {
      if (this.length === this.capacity) this.makeRoom(newest);
      const into = new Uint8Array(this.view.buffer, this.offsetOf(this.length++));
      into.set(bytes.subarray(at, at + ENTRY_BYTES));
    }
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
    const at = this.offsetOf(index);
    return {
      ipLength: this.view.getInt32(at + AT.length, true) & ~IS_COPY,
      load: this.view.getFloat32(at + AT.load, true),
    };
  }

  /** The index of the first entry with a greater count, or `length`. */
  indexAfterCount(count: number): number {
    return this.search(AT.count, count);
  }

  /** The index of the first entry with a later time, or `length`. */
  indexAfterTime(timeMs: number): number {
    return this.search(AT.time, timeMs);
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
    const { view } = this;
    const at = this.offsetOf(index);
    return {
      id: view.getInt32(at + AT.id, true),
      isCopy: (view.getInt32(at + AT.length, true) & IS_COPY) !== 0,
      count: view.getFloat64(at + AT.count, true),
      copies: view.getFloat64(at + AT.copies, true),
      digest: view.getInt32(at + AT.digest, true),
      order: view.getInt32(at + AT.order, true),
      late: view.getFloat64(at + AT.late, true),
      timeMs: view.getFloat64(at + AT.time, true),
    };
  }

  private field(index: number, offset: number): number {
    return this.view.getFloat64(this.offsetOf(index) + offset, true);
  }

  private offsetOf(index: number): number {
    return ((this.first + index) & (this.capacity - 1)) * ENTRY_BYTES;
  }

  private makeRoom({ timeMs }: Entry): void {
    if (this.capacity < this.maxEntries && timeMs - this.field(1, AT.time) < HISTORY_MS) {
      this.resize(Math.min(GROWTH * this.capacity, this.maxEntries));
    } else {
      this.first = (this.first + 1) & (this.capacity - 1);
      this.length--;
    }
  }

  private resize(capacity: number): void {
    const bytes = new Uint8Array(capacity * ENTRY_BYTES);
    const length = Math.min(this.length, capacity);
    this.copyNewest(length, bytes);
    this.view = new DataView(bytes.buffer);
    this.capacity = capacity;
    this.length = length;
    this.first = 0;
  }

  private copyNewest(length: number, into: Uint8Array): void {
    const all = new Uint8Array(this.view.buffer);
    const oldest = this.offsetOf(this.length - length);
    const upToEnd = all.subarray(oldest, oldest + length * ENTRY_BYTES);
    into.set(upToEnd);
    into.set(all.subarray(0, length * ENTRY_BYTES - upToEnd.length), upToEnd.length);
  }
}
