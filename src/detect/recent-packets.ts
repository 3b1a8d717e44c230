import type { Datagram } from '../packet/datagram.ts';

/** A copy that comes this soon after its original may be the network's doing. */
export const DUPLICATE_WINDOW_MS = 250;

/**
 * Twice the duplicate window. Whatever one tap takes for a duplicate, a tap above it then knows to
 * be a repeat if it saw it too, however the delay between them varies.
 */
const MEMORY_MS = 2 * DUPLICATE_WINDOW_MS;

const WAYS = 4;
const SLOT_WORDS = 3; // id, idCheck, time
const SET_WORDS = WAYS * SLOT_WORDS;
const MIN_SETS = 4;
/** 384 KiB. Above some 10,000 packets a second in one flow, the memory gets shorter instead. */
const MAX_SETS = 8192;

/** Remembers every packet of one flow for a moment: a set-associative cache that sizes itself. */
export class RecentPackets {
  private slots = new Int32Array(MIN_SETS * SET_WORDS);
  private setMask = MIN_SETS - 1;

  /** Notes the packet. Returns how many milliseconds ago its like was seen, or -1. */
  note({ id, idCheck, timeMs }: Datagram): number {
    return this.put(id, idCheck, timeMs | 0);
  }

  /** `time` is in milliseconds modulo 2^32. */
  private put(id: number, check: number, time: number): number {
    const { slots } = this;
    const set = (check & this.setMask) * SET_WORDS;
    let oldest = set;
    let oldestAgeMs = -1;
    for (let slot = set; slot < set + SET_WORDS; slot += SLOT_WORDS) {
      const ageMs = slots[slot] === 0 ? 0x7fffffff : Math.abs((time - (slots[slot + 2] ?? 0)) | 0);
      if (slots[slot] === id && slots[slot + 1] === check) {
        slots[slot + 2] = time;
        return ageMs;
      }
      if (ageMs > oldestAgeMs) {
        oldest = slot;
        oldestAgeMs = ageMs;
      }
    }
    if (oldestAgeMs < MEMORY_MS && this.setMask + 1 < MAX_SETS) {
      this.grow();
      return this.put(id, check, time);
    }
    slots[oldest] = id;
    slots[oldest + 1] = check;
    slots[oldest + 2] = time;
    return -1;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(old.length * 2);
    this.setMask = this.setMask * 2 + 1;
    for (let slot = 0; slot < old.length; slot += SLOT_WORDS) {
      const id = old[slot] ?? 0;
      if (id !== 0) this.put(id, old[slot + 1] ?? 0, old[slot + 2] ?? 0);
    }
  }
}
