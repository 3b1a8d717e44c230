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
/** 28 MiB. Above two million packets a second, the memory gets shorter instead. */
const MAX_SLOTS = 2 ** 20;
const NO_SLOT = -1;

/** A link holds a packet's number in its low bits, and above them the signs of all in its chain. */
const NUMBER_BITS = 22;
const NUMBER_MASK = 2 ** NUMBER_BITS - 1;
/** The 120 ways to set three of those ten bits. */
const SIGNS = Array.from({ length: 2 ** (32 - NUMBER_BITS) }, (_, bits) => bits).filter(
  (bits) => bits.toString(2).replaceAll('0', '').length === 3,
);
const SIGN_TABLE = Int32Array.from(
  { length: 256 },
  (_, byte) => (SIGNS[byte % SIGNS.length] ?? 0) << NUMBER_BITS,
);

/**
 * Remembers every packet of an interface for a moment: a ring that grows until it covers `MEMORY_MS`.
 * Packets are numbered, and each links to the last before it with a like hash. A number that has
 * left the ring ends such a chain, so nothing is ever unlinked. Each packet also has a sign of
 * three bits, and a chain whose signs lack one of them is not read, which spares a cache miss.
 */
export class RecentPackets {
  /** After `note` has found a repeat: the `way` that the first of its kind came. */
  firstWay = 0;
  private slots = new Int32Array(MIN_SLOTS * SLOT.words);
  /** For each hash, the link to the last packet that had it. */
  private heads = new Int32Array(2 * MIN_SLOTS);
  private capacity = MIN_SLOTS;
  private number = 0;
  /** How many of the newest packets are in no chain yet. */
  private unlinked = 0;

  /** Notes a packet of the flow with that number. Returns how many milliseconds ago its like was seen, or -1. */
  note(datagram: Datagram, way: number, flow = 0): number {
    const at = this.append(datagram, way, flow);
    this.link();
    const { slots } = this;
    const link = slots[at + SLOT.earlier] ?? 0;
    const check = slots[at + SLOT.check] ?? 0;
    const like =
      (signOf(datagram.id) & ~link) === 0 ? this.find(link, datagram.id, check) : NO_SLOT;
    const ageMs = like === NO_SLOT ? -1 : this.ageAt(like, datagram.timeMs | 0);
    this.firstWay = slots[at + SLOT.way] = isCopyAge(ageMs) ? (slots[like + SLOT.way] ?? 0) : way;
    return ageMs;
  }

  /** Notes a packet that is known to be new, which is far cheaper. Returns its offset. */
  append(datagram: Datagram, way: number, flow: number): number {
    const time = datagram.timeMs | 0;
    if (this.isFullAt(time)) this.grow();
    const { slots, capacity } = this;
    const number = (this.number + 1) & NUMBER_MASK;
    const at = this.offsetOf(number);
    this.number = number;
    if (this.unlinked < capacity) this.unlinked++;
    slots[at] = datagram.id;
    slots[at + SLOT.check] = datagram.idCheck ^ Math.imul(flow, 0x9e3779b1);
    slots[at + SLOT.time] = time;
    slots[at + SLOT.way] = way;
    return at;
  }

  /** Whether the next slot holds a packet that should still be remembered. */
  private isFullAt(time: number): boolean {
    const at = this.offsetOf(this.number + 1);
    return this.ageAt(at, time) < MEMORY_MS && this.slots[at] !== 0 && this.capacity < MAX_SLOTS;
  }

  private link(): void {
    const { slots, heads } = this;
    for (let back = this.unlinked - 1; back >= 0; back--) {
      const number = (this.number - back) & NUMBER_MASK;
      const at = this.offsetOf(number);
      const check = slots[at + SLOT.check] ?? 0;
      const link = (slots[at + SLOT.earlier] = this.headOf(check));
      heads[check & (heads.length - 1)] = (link & ~NUMBER_MASK) | signOf(slots[at] ?? 0) | number;
    }
    this.unlinked = 0;
  }

  /** Without its signs if its packet has left the ring. It does not branch, for that would often be guessed wrong. */
  private headOf(check: number): number {
    const link = this.heads[check & (this.heads.length - 1)] ?? 0;
    const onesIfKept = (this.distanceTo(link) - this.capacity) >> 31;
    return link & (onesIfKept | NUMBER_MASK);
  }

  /** The offset of the newest such packet. */
  private find(link: number, id: number, check: number): number {
    const { slots } = this;
    for (let nearest = 1; ;) {
      const distance = this.distanceTo(link);
      if (distance < nearest || distance >= this.capacity) return NO_SLOT;
      const at = this.offsetOf(link);
      if (slots[at] === id && slots[at + SLOT.check] === check) return at;
      nearest = distance + 1;
      link = slots[at + SLOT.earlier] ?? 0;
    }
  }

  private grow(): void {
    const { slots, capacity } = this;
    const oldest = this.offsetOf(this.number + 1);
    this.slots = new Int32Array(2 * slots.length);
    this.slots.set(slots.subarray(oldest));
    this.slots.set(slots.subarray(0, oldest), slots.length - oldest);
    this.heads = new Int32Array(2 * this.heads.length);
    this.capacity *= 2;
    this.number = capacity - 1;
    this.unlinked = capacity;
  }

  private distanceTo(link: number): number {
    return (this.number - link) & NUMBER_MASK;
  }

  /** Times are milliseconds modulo 2^32. */
  private ageAt(at: number, time: number): number {
    const ageMs = (time - (this.slots[at + SLOT.time] ?? 0)) | 0;
    return ageMs < 0 ? -ageMs : ageMs;
  }

  private offsetOf(number: number): number {
    return (number & (this.capacity - 1)) * SLOT.words;
  }
}

function signOf(id: number): number {
  return SIGN_TABLE[id >>> 24] ?? 0;
}
