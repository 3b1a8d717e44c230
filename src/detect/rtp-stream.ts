import type { Datagram } from '../packet/datagram.ts';
import { rtpPayloadType, rtpSequence, rtpSsrc, rtpTimestamp } from '../packet/rtp.ts';
import { RtpClock } from './rtp-clock.ts';
import { REORDER_WINDOW_MS, SequenceGaps } from './sequence-gaps.ts';

/** `stray`: no part of this sequence, as after a restart of the sender. */
export type Arrival = 'next' | 'ahead' | 'late' | 'duplicate' | 'stray';

/** A step of this size, either way, needs no explanation (as MAX_MISORDER in RFC 3550 A.1). */
const SMALL_STEP = 100;
/** A larger step forward is loss only if the flow could have sent that much at this many times its rate. */
const BURST_FACTOR = 4;
/** A video frame leaves in one burst, so even a step without a pause may skip this much of the flow. */
const BURST_MS = 100;

/** One unbroken run of RTP sequence numbers. */
export class RtpStream {
  ssrc: number;
  lastMs: number;
  readonly gaps = new SequenceGaps();
  readonly clock: RtpClock;

  private readonly firstMs: number;
  /** Sequence numbers here are unwrapped. */
  private lowest: number;
  private highest: number;

  constructor(first: Datagram) {
    this.ssrc = rtpSsrc(first);
    this.lowest = this.highest = rtpSequence(first);
    this.firstMs = this.lastMs = first.timeMs;
    this.clock = new RtpClock(rtpPayloadType(first), rtpTimestamp(first), first.timeMs);
  }

  isContinuedBy(datagram: Datagram): boolean {
    return this.stepTo(datagram) === 1;
  }

  /** `isCopy`: the very same bytes were just seen. */
  accept(datagram: Datagram, isCopy: boolean): Arrival {
    const step = this.stepTo(datagram);
    const arrival = step > 0 ? this.advance(datagram, step) : this.look(datagram, step, isCopy);
    if (arrival !== 'stray' && arrival !== 'duplicate') {
      this.clock.note(rtpTimestamp(datagram), datagram.timeMs);
      this.lastMs = datagram.timeMs;
    }
    return arrival;
  }

  /** The signed distance from the highest sequence number, the short way round the wrap. */
  private stepTo(datagram: Datagram): number {
    return ((rtpSequence(datagram) - this.highest) << 16) >> 16;
  }

  private advance(datagram: Datagram, step: number): Arrival {
    if (step > 1) {
      if (!this.couldHaveSent(datagram, step)) return 'stray';
      this.gaps.open(this.highest + 1, this.highest + step, datagram.timeMs);
    }
    this.highest += step;
    return step === 1 ? 'next' : 'ahead';
  }

  private couldHaveSent(datagram: Datagram, packets: number): boolean {
    if (this.clock.isBrokenBy(rtpTimestamp(datagram), datagram.timeMs)) return false;
    const packetsPerMs = (this.highest - this.lowest) / Math.max(this.lastMs - this.firstMs, 1);
    const windowMs = datagram.timeMs - this.lastMs + BURST_MS;
    return packets <= SMALL_STEP + BURST_FACTOR * packetsPerMs * windowMs;
  }

  /** Judges a packet from behind the highest sequence number. */
  private look(datagram: Datagram, step: number, isCopy: boolean): Arrival {
    const sequence = this.highest + step;
    if (isCopy) return 'duplicate';
    if (this.clock.isBrokenBy(rtpTimestamp(datagram), datagram.timeMs)) return 'stray';
    if (this.gaps.fill(sequence)) return 'late';
    // A sender that restarts from a fixed number pauses first.
    if (step < -SMALL_STEP || datagram.timeMs - this.lastMs > REORDER_WINDOW_MS) return 'stray';
    if (sequence >= this.lowest) return 'duplicate';
    this.lowest = sequence;
    return 'late';
  }
}
