import type { Datagram } from '../packet/datagram.ts';
import { DeliveryIndex } from './delivery-index.ts';
import type { Arrival, Details, Tracker } from './tracker.ts';

const SYNC = 0x47;
/** A packet's length, and its length with Reed-Solomon parity. */
const PLAIN_BYTES = 188;
const PROTECTED_BYTES = 204;
const NULL_PID = 0x1fff;
/** So many packets in a row must start with the sync byte, over at least two datagrams. */
const PROOF_PACKETS = 8;
/** Beside a PID's continuity counter: its last packet was already a repeat. */
const REPEATED = 0x10;

/** Whether whole packets follow a header of `skipped` bytes. */
export function startsTransportStream(skipped: number, datagram: Datagram): boolean {
  const { bytes, payloadAt, payloadLength, capturedLength } = datagram;
  if (skipped >= capturedLength || bytes.getUint8(payloadAt + skipped) !== SYNC) return false;
  const length = payloadLength - skipped;
  return length % PLAIN_BYTES === 0 || length % PROTECTED_BYTES === 0;
}

/** An MPEG transport stream (ISO/IEC 13818-1). Its 4-bit counters show damage, but can't count datagrams. */
export class TransportStream implements Tracker {
  readonly protocol = 'mpegts';
  isProven = false;
  lastErrorMs = -Infinity;

  private inSync = 0;
  private errors = 0;
  /** A snap length has hidden some packets, whose counters would seem to be missing. */
  private isCutShort = false;
  private readonly counters = new Map<number, number>();
  private readonly index = new DeliveryIndex();

  get isPlausible(): boolean {
    return this.isProven || this.inSync > 0;
  }

  note(datagram: Datagram): Arrival {
    return this.noteAfter(0, datagram);
  }

  /** Takes a payload that starts with a header of `skipped` bytes. */
  noteAfter(skipped: number, datagram: Datagram): Arrival {
    const { bytes, payloadAt, payloadLength, capturedLength } = datagram;
    const length = payloadLength - skipped;
    const stride = length % PLAIN_BYTES === 0 ? PLAIN_BYTES : PROTECTED_BYTES;
    const start = payloadAt + skipped;
    const end = payloadAt + capturedLength;
    if (!startsTransportStream(skipped, datagram)) {
      this.inSync = 0;
      return 'foreign';
    }
    this.isProven ||= this.inSync >= PROOF_PACKETS - 1;
    this.isCutShort ||= capturedLength < payloadLength - stride + 6;
    let missing = 0;
    for (let at = start; at + 6 <= end; at += stride) {
      this.inSync = bytes.getUint8(at) === SYNC ? this.inSync + 1 : 0;
      if (this.inSync > 0) missing += this.check(bytes, at);
    }
    if (missing > 0 && !this.isCutShort) this.lastErrorMs = datagram.timeMs;
    this.index.note(datagram.timeMs, length, missing);
    return missing > 0 && !this.isCutShort ? 'ahead' : 'fits';
  }

  resynchronise(): void {
    this.counters.clear();
    this.index.restart();
  }

  counts(): undefined {
    return undefined;
  }

  details(): Details {
    const { delayFactorMs, mediaLossRate } = this.index.worst();
    if (this.isCutShort) return { continuityErrors: null, delayFactorMs, mediaLossRate: null };
    return { continuityErrors: this.errors, delayFactorMs, mediaLossRate };
  }

  /** Returns how many packets of this PID are missing before this one (section 2.4.3.3). */
  private check(bytes: DataView, at: number): number {
    const header = bytes.getUint32(at);
    const pid = (header >> 8) & 0x1fff;
    const isCorrupt = (header & 0x80_0000) !== 0;
    if (pid === NULL_PID || isCorrupt) return 0;

    const hasAdaptation = (header & 0x20) !== 0 && bytes.getUint8(at + 4) > 0;
    const isAnnounced = hasAdaptation && (bytes.getUint8(at + 5) & 0x80) !== 0;
    if (isAnnounced) this.counters.delete(pid);
    // Only a packet with a payload is counted.
    if ((header & 0x10) === 0) return 0;

    const counter = header & 0xf;
    const before = this.counters.get(pid);
    // A packet may be sent twice, but not three times.
    const isRepeat = before === counter;
    this.counters.set(pid, isRepeat ? counter | REPEATED : counter);
    const missing = before === undefined || isRepeat ? 0 : (counter - before - 1) & 0xf;
    if (missing > 0) this.errors++;
    return missing;
  }
}
