import { ADDRESS_WORDS, type Datagram } from '../packet/datagram.ts';

/** Words in a row: all that IPv4 needs, so that many rows share a cache line. */
const ROW = { next: 0, port: 1, lane: 2, source: 3, group: 4, words: 5 };
export const NO_ROW = -1;

/**
 * Finds the row of a packet's flow and lane, without allocating. Rows are numbered from 0 and used
 * again, so other tables can keep what they know of a flow under the same number.
 */
export class FlowTable<T> {
  private words = new Int32Array(ROW.words);
  /** For each row, its whole addresses. */
  private addresses = new Int32Array(ADDRESS_WORDS);
  /** For each hash, the first row of its chain. */
  private heads = new Int32Array(4).fill(NO_ROW);
  /** A hash's top bits choose its chain. They keep groups that are numbered in a row apart. */
  private shift = 30;
  private readonly contents: (T | undefined)[] = [];
  private readonly rows = new Map<T, { row: number; hash: number }>();
  private readonly free: number[] = [];

  get size(): number {
    return this.rows.size;
  }

  find(datagram: Datagram, lane: number): number {
    const row = this.heads[hashOf(datagram, lane) >>> this.shift] ?? NO_ROW;
    const isFirst = row === NO_ROW || this.matches(row, datagram, lane);
    return isFirst ? row : this.findAfter(row, datagram, lane);
  }

  /** The row that `find` tries first, or 0. It is seldom another flow's. */
  guess(datagram: Datagram, lane: number): number {
    const row = this.heads[hashOf(datagram, lane) >>> this.shift] ?? 0;
    return row & ~(row >> 31);
  }

  /** Reads a row into the cache. */
  touch(row: number): number {
    return this.words[row * ROW.words + ROW.lane] ?? 0;
  }

  at(row: number): T | undefined {
    return row === NO_ROW ? undefined : this.contents[row];
  }

  /** Returns the new row. */
  add(datagram: Datagram, lane: number, make: (row: number) => T): number {
    const row = this.free.pop() ?? this.contents.length;
    if (row * ROW.words === this.words.length) this.grow();
    const hash = hashOf(datagram, lane);
    const { addresses } = datagram;
    const words = [NO_ROW, portOf(datagram), lane, addresses[0] ?? 0, addresses[4] ?? 0];
    this.words.set(words, row * ROW.words);
    this.addresses.set(addresses, row * ADDRESS_WORDS);
    this.link(row, hash);
    const value = (this.contents[row] = make(row));
    this.rows.set(value, { row, hash });
    return row;
  }

  remove(values: Iterable<T>): void {
    for (const value of values) {
      const { row } = this.rows.get(value) ?? {};
      if (row === undefined) continue;
      this.rows.delete(value);
      this.contents[row] = undefined;
      this.free.push(row);
    }
    this.relink();
  }

  /** The oldest first. */
  values(): Iterable<T> {
    return this.rows.keys();
  }

  private findAfter(row: number, datagram: Datagram, lane: number): number {
    do row = this.words[row * ROW.words + ROW.next] ?? NO_ROW;
    while (row !== NO_ROW && !this.matches(row, datagram, lane));
    return row;
  }

  private matches(row: number, datagram: Datagram, lane: number): boolean {
    const { words } = this;
    const { addresses } = datagram;
    const at = row * ROW.words;
    return (
      words[at + ROW.group] === addresses[4] &&
      words[at + ROW.source] === addresses[0] &&
      words[at + ROW.port] === portOf(datagram) &&
      words[at + ROW.lane] === lane &&
      (datagram.family === 4 || this.hasAddresses(row, addresses))
    );
  }

  private hasAddresses(row: number, addresses: Int32Array): boolean {
    for (let word = 0; word < ADDRESS_WORDS; word++)
      if (this.addresses[row * ADDRESS_WORDS + word] !== addresses[word]) return false;
    return true;
  }

  private grow(): void {
    this.words = doubled(this.words);
    this.addresses = doubled(this.addresses);
    this.heads = new Int32Array(2 * this.heads.length);
    this.shift--;
    this.relink();
  }

  private relink(): void {
    this.heads.fill(NO_ROW);
    for (const { row, hash } of this.rows.values()) this.link(row, hash);
  }

  private link(row: number, hash: number): void {
    const head = hash >>> this.shift;
    this.words[row * ROW.words + ROW.next] = this.heads[head] ?? NO_ROW;
    this.heads[head] = row;
  }
}

/** A copy with room for as much again. */
export function doubled(words: Int32Array): Int32Array<ArrayBuffer> {
  const copy = new Int32Array(2 * words.length);
  copy.set(words);
  return copy;
}

/** VLAN and direction in one number: what tells the taps of an interface apart. */
export function laneOf({ vlan, outgoing }: Datagram): number {
  return (vlan << 1) | (outgoing ? 1 : 0);
}

function portOf({ port, family }: Datagram): number {
  return (family << 16) | port;
}

/** Of an IPv6 address it takes the first and the last word. */
function hashOf({ addresses, port }: Datagram, lane: number): number {
  const source = (addresses[0] ?? 0) ^ (addresses[3] ?? 0);
  const group = (addresses[4] ?? 0) ^ (addresses[7] ?? 0);
  return Math.imul(
    group + Math.imul(source ^ Math.imul((lane << 16) ^ port, 0xc2b2ae35), 0x85ebca6b),
    0x9e3779b1,
  );
}
