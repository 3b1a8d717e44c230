import type { Datagram } from '../packet/datagram.ts';
import { doubled } from './flow-table.ts';
import type { Load } from './load.ts';
import { isCopyAge } from './recent-packets.ts';

/** With thousands of flows, a flow's objects are in no cache, and fetching them costs as much as 20 packets. */
const RUN_PACKETS = 64;
const LENGTH_BITS = 8;
const LENGTH_MASK = 2 ** LENGTH_BITS - 1;
/** The 32-bit words of a packet. Its time takes the first two. */
const WORD = { id: 2, load: 3, ipLength: 4, payloadLength: 5, marks: 6, timestamp: 7, count: 8 };
/** Beside the IPv4 identification, which takes the low 16 bits. */
const MARK = { isRepeat: 0x1_0000, isCopy: 0x2_0000 };

/**
 * The packets of one interface that have yet to be counted, queued by their rows in the flow table.
 * A flow counts a whole run at once: when its queue is full, or when someone asks how it stands.
 */
export class Runs {
  /** After `take`: the packets of that run are numbered from `from` up to but not including `to`. */
  from = 0;
  to = 0;

  /** For each row: how many packets are queued, and above that how often `age` has been called since the last. */
  private lengths = new Int32Array(1);
  private words = new Int32Array(RUN_PACKETS * WORD.count);
  private floats = new Float32Array(this.words.buffer);
  private doubles = new Float64Array(this.words.buffer);

  makeRoomFor(row: number): void {
    if (row < this.lengths.length) return;
    this.lengths = doubled(this.lengths);
    this.words = doubled(this.words);
    this.floats = new Float32Array(this.words.buffer);
    this.doubles = new Float64Array(this.words.buffer);
  }

  /** Returns whether the queue is now full. `timestamp` is RTP's, where that has yet to be looked at. */
  add(
    row: number,
    datagram: Datagram,
    repeatAgeMs: number,
    load: Load,
    timestamp: number,
  ): boolean {
    const { words, lengths } = this;
    const length = (lengths[row] ?? 0) & LENGTH_MASK;
    const at = (row * RUN_PACKETS + length) * WORD.count;
    const marks = repeatAgeMs < 0 ? 0 : MARK.isRepeat | (isCopyAge(repeatAgeMs) ? MARK.isCopy : 0);
    this.doubles[at >> 1] = datagram.timeMs;
    this.floats[at + WORD.load] = load.priorBitsPerSecond;
    words[at + WORD.id] = datagram.id;
    words[at + WORD.ipLength] = datagram.ipLength;
    words[at + WORD.payloadLength] = datagram.payloadLength;
    words[at + WORD.marks] = marks | (datagram.family === 4 ? datagram.ipId : 0);
    words[at + WORD.timestamp] = timestamp;
    lengths[row] = length + 1;
    return length + 1 === RUN_PACKETS;
  }

  /** Where the next packet of that row will go. */
  endOf(row: number): number {
    return (row * RUN_PACKETS + ((this.lengths[row] ?? 0) & LENGTH_MASK)) * WORD.count;
  }

  /** Reads such places into the cache. The shorter this loop, the more of its misses overlap. */
  touch(ends: Int32Array, count: number): number {
    const { words } = this;
    let touched = 0;
    for (let index = 0; index < count; index++) touched ^= words[ends[index] ?? 0] ?? 0;
    return touched;
  }

  /** Empties a queue. Returns whether it held anything, which can then be read until the next call. */
  take(row: number): boolean {
    const length = (this.lengths[row] ?? 0) & LENGTH_MASK;
    if (length === 0) return false;
    this.from = row * RUN_PACKETS;
    this.to = this.from + length;
    this.lengths[row] = (this.lengths[row] ?? 0) - length;
    return true;
  }

  /** Returns the rows that have now had no packet for so many calls. */
  age(calls: number): number[] {
    const { lengths } = this;
    const rows: number[] = [];
    for (let row = 0; row < lengths.length; row++) {
      const value = lengths[row] ?? 0;
      if (value >> LENGTH_BITS === calls) rows.push(row);
      if (value >> LENGTH_BITS <= calls) lengths[row] = value + (1 << LENGTH_BITS);
    }
    return rows;
  }

  timeMsOf(packet: number): number {
    return this.doubles[packet * (WORD.count >> 1)] ?? 0;
  }

  /** The tap's rate just before it, in bits a second. */
  loadOf(packet: number): number {
    return this.floats[packet * WORD.count + WORD.load] ?? 0;
  }

  idOf(packet: number): number {
    return this.words[packet * WORD.count + WORD.id] ?? 0;
  }

  ipLengthOf(packet: number): number {
    return this.words[packet * WORD.count + WORD.ipLength] ?? 0;
  }

  payloadLengthOf(packet: number): number {
    return this.words[packet * WORD.count + WORD.payloadLength] ?? 0;
  }

  timestampOf(packet: number): number {
    return this.words[packet * WORD.count + WORD.timestamp] ?? 0;
  }

  /** 0 in IPv6. */
  ipIdOf(packet: number): number {
    return this.marksOf(packet) & 0xffff;
  }

  /** Whether its like was seen before, soon or late. */
  isRepeat(packet: number): boolean {
    return (this.marksOf(packet) & MARK.isRepeat) !== 0;
  }

  isCopy(packet: number): boolean {
    return (this.marksOf(packet) & MARK.isCopy) !== 0;
  }

  private marksOf(packet: number): number {
    return this.words[packet * WORD.count + WORD.marks] ?? 0;
  }
}
