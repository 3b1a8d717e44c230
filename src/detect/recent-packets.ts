import type { Datagram } from '../packet/datagram.ts';

/** A copy that comes this soon after its original may be the network's doing. */
export const DUPLICATE_WINDOW_MS = 250;

/**
 * Twice the duplicate window. Whatever one tap takes for a duplicate, a tap above it then knows to
 * be a repeat if it saw it too, however the delay between them varies.
 */
const MEMORY_MS = 2 * DUPLICATE_WINDOW_MS;

/** Whether a packet whose like was seen that long ago, or with -1 never, is a copy of it. */
export function isCopyAge(ageMs: number): boolean {
  return ageMs >= 0 && ageMs <= DUPLICATE_WINDOW_MS;
}

const SLOT = { id: 0, check: 1, time: 2, way: 3, earlier: 4, words: 5 };
const MIN_SLOTS = 16;
/** 768 KiB. Above 65,000 packets a second in one flow, the memory gets shorter instead. */
const MAX_SLOTS = 32_768;

/**
 * Remembers every packet of one flow for a moment: a ring that grows until it covers `MEMORY_MS`.
 * Packets are numbered modulo 2^32, and each names the last before it with a like hash. A number
 * that has left the ring ends such a chain, so nothing is ever unlinked.
 */
export class RecentPackets {
  /** After `note` has found a repeat: the `way` that the first of its kind came. */
  firstWay = 0;
  private slots = new Int32Array(MIN_SLOTS * SLOT.words);
  /** For each hash, the number of the last packet that had it. */
  private heads = new Int32Array(MIN_SLOTS);
  private number = 0;

  /** Notes the packet. Returns how many milliseconds ago its like was seen, or -1. */
  note({ id, idCheck, timeMs }: Datagram, way: number): number {
    const time = timeMs | 0;
    const like = this.find(id, idCheck);
    const ageMs = like < 0 ? -1 : this.ageAt(like, time);
    this.firstWay = isCopyAge(ageMs) ? (this.slots[like + SLOT.way] ?? 0) : way;

    const oldest = this.offsetOf(this.number + 1);
    const isTooSmall = this.slots[oldest] !== 0 && this.ageAt(oldest, time) < MEMORY_MS;
    if (isTooSmall && this.heads.length < MAX_SLOTS) this.grow();
    this.append(id, idCheck, time, this.firstWay);
    return ageMs;
  }

  /** The offset of the newest such packet, or -1. */
  private find(id: number, check: number): number {
    const { slots, heads } = this;
    let number = heads[check & (heads.length - 1)] ?? 0;
    for (let nearest = 0; ;) {
      const distance = (this.number - number) | 0;
      if (distance < nearest || distance >= heads.length) return -1;
      const at = this.offsetOf(number);
      if (slots[at] === id && slots[at + SLOT.check] === check) return at;
      nearest = distance + 1;
      number = slots[at + SLOT.earlier] ?? 0;
    }
  }

  private append(id: number, check: number, time: number, way: number): void {
    const { slots, heads } = this;
    const hash = check & (heads.length - 1);
    this.number = (this.number + 1) | 0;
    const at = this.offsetOf(this.number);
    slots[at] = id;
    slots[at + SLOT.check] = check;
    slots[at + SLOT.time] = time;
    slots[at + SLOT.way] = way;
    slots[at + SLOT.earlier] = heads[hash] ?? 0;
    heads[hash] = this.number;
  }

  private grow(): void {
    const old = this.slots;
    const first = this.offsetOf(this.number + 1);
    this.slots = new Int32Array(2 * old.length);
    this.heads = new Int32Array(2 * this.heads.length);
    this.number = 0;
    for (let passed = 0; passed < old.length; passed += SLOT.words) {
      const at = (first + passed) % old.length;
      this.append(
        old[at] ?? 0,
        old[at + SLOT.check] ?? 0,
        old[at + SLOT.time] ?? 0,
        old[at + SLOT.way] ?? 0,
      );
    }
  }

  /** Times are milliseconds modulo 2^32. */
  private ageAt(at: number, time: number): number {
    return Math.abs((time - (this.slots[at + SLOT.time] ?? 0)) | 0);
  }

  private offsetOf(number: number): number {
    return (number & (this.heads.length - 1)) * SLOT.words;
  }
}
