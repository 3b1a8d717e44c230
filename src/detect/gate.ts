import { ADDRESS_WORDS, type Datagram } from '../packet/datagram.ts';

/** A new flow costs as much as hundreds of packets. Beyond this pace, it waits for a later packet. */
const PACE = { aMs: 4, atOnce: 400 };
/** So many flows are watched from their first packets, and none in a flood. */
const ON_SIGHT = { aMs: 0.025, atOnce: 1000 };
/** The rest of the table is kept for flows that have lasted. */
const ON_SIGHT_SHARE = 0.75;
/** How long any other has to keep sending. */
const LASTING_MS = 2000;
/** Each that gets in so adds this for the next. A flood's own flows end sooner or later, and a real one outlasts them. */
const LONGER_MS = { usual: 1, inFlood: 10 };
/** A flow that pauses for longer starts afresh, and may lose its slot. */
const PAUSE_MS = 2500;
/** All is as usual again this long after the last new flow had to wait. */
const EBB_MS = 10_000;

const SLOT = { print: 0, firstMs: 1, lastMs: 2, words: 3 };
/** 3 MiB. */
const SLOT_BITS = 18;

/** `later`: it will get in if it keeps sending. `crowded`: so it may, but there are too many flows. */
export type Entry = 'now' | 'later' | 'crowded';

/** So many a millisecond, and so many at once. */
class Allowance {
  private left: number;
  private timeMs = -Infinity;

  constructor(
    private readonly aMs: number,
    private readonly atOnce: number,
  ) {
    this.left = atOnce;
  }

  has(timeMs: number): boolean {
    if (timeMs > this.timeMs) {
      this.left = Math.min(this.left + (timeMs - this.timeMs) * this.aMs, this.atOnce);
      this.timeMs = timeMs;
    }
    return this.left >= 1;
  }

  take(): void {
    this.left--;
  }
}

/**
 * Decides when a new flow of one interface gets a watch, so that a flood of them costs neither
 * memory nor messages. Those that wait are known only by a fingerprint, and nothing is allocated.
 */
export class Gate {
  private readonly pace = new Allowance(PACE.aMs, PACE.atOnce);
  private readonly onSight: Allowance;
  /** Made when the first flow has to wait. Times are milliseconds modulo 2^32. */
  private slots: Int32Array | undefined;
  /** The flows that have begun to wait, less those that could have been taken on sight since. */
  private strangers = 0;
  private strangerMs = -Infinity;
  private floodMs = -Infinity;
  private lastingMs = LASTING_MS;

  constructor(
    private readonly maxFlows: number,
    onSight = ON_SIGHT.atOnce,
  ) {
    this.onSight = new Allowance(ON_SIGHT.aMs, onSight);
  }

  /** For a packet of a flow that has no watch, where so many others have. */
  entryFor(datagram: Datagram, lane: number, flows: number): Entry {
    const { timeMs } = datagram;
    const isFlood = timeMs - this.floodMs < EBB_MS;
    const isCrowded = isFlood || flows >= ON_SIGHT_SHARE * this.maxFlows;
    const isOnSight = !isCrowded && this.onSight.has(timeMs);
    if (timeMs - this.strangerMs >= EBB_MS) this.lastingMs = LASTING_MS;
    if (!isOnSight && this.note(datagram, lane) < this.lastingMs)
      return isCrowded ? 'crowded' : 'later';
    if (flows >= this.maxFlows) return 'crowded';
    if (!this.pace.has(timeMs)) return 'later';

    this.pace.take();
    if (isOnSight) this.onSight.take();
    else this.lastingMs += isFlood ? LONGER_MS.inFlood : LONGER_MS.usual;
    return 'now';
  }

  /** Returns how long the packet's flow is known to have been sending. */
  private note(datagram: Datagram, lane: number): number {
    const slots = (this.slots ??= new Int32Array(SLOT.words << SLOT_BITS));
    const time = datagram.timeMs | 0;
    const print = hashOf(datagram, lane, 0x85ebca6b) | 1;
    const at = this.slotFor(slots, hashOf(datagram, lane, 0x9e3779b1), print, time);
    if (at < 0) return 0;
    const isKnown = slots[at] === print;
    if (!isKnown) this.meetStranger(datagram.timeMs);
    if (!isKnown || !isFresh(slots, at, time)) slots[at + SLOT.firstMs] = time;
    slots[at] = print;
    slots[at + SLOT.lastMs] = time;
    return (time - (slots[at + SLOT.firstMs] ?? 0)) | 0;
  }

  /** The offset of the flow's own slot, else of a free one of its pair, else -1. A flow that sends keeps its slot. */
  private slotFor(slots: Int32Array, hash: number, print: number, time: number): number {
    const first = (hash >>> (33 - SLOT_BITS)) * 2 * SLOT.words;
    const second = first + SLOT.words;
    if (slots[first] === print) return first;
    if (slots[second] === print || slots[second] === 0) return second;
    if (!isFresh(slots, first, time)) return first;
    return isFresh(slots, second, time) ? -1 : second;
  }

  /** More of them than the table could hold are a flood. */
  private meetStranger(timeMs: number): void {
    const drained = Math.max(timeMs - this.strangerMs, 0) * ON_SIGHT.aMs;
    this.strangers = Math.max(this.strangers - drained, 0) + 1;
    this.strangerMs = timeMs;
    if (this.strangers <= this.maxFlows) return;
    this.strangers = this.maxFlows;
    this.floodMs = timeMs;
  }
}

function isFresh(slots: Int32Array, at: number, time: number): boolean {
  return slots[at] !== 0 && Math.abs((time - (slots[at + SLOT.lastMs] ?? 0)) | 0) < PAUSE_MS;
}

function hashOf({ addresses, port }: Datagram, lane: number, factor: number): number {
  let hash = Math.imul(port, factor) ^ lane;
  for (let word = 0; word < ADDRESS_WORDS; word++)
    hash = Math.imul((hash ^ (hash >>> 15)) + (addresses[word] ?? 0), factor);
  return hash;
}
