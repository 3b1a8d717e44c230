import type { Datagram } from '../packet/datagram.ts';
import { hasRtpHeader, rtpSsrc } from '../packet/rtp.ts';
import { RtpStream } from './rtp-stream.ts';

/** What a flow's own sequence numbers say, since the tap first saw it. */
export interface SequenceTotals {
  lost: number;
  duplicated: number;
  reordered: number;
  jitterMs: number | undefined;
  /** When the newest loss or duplicate happened. */
  lastDamageMs: number;
}

/** A flow is RTP once so many packets of a trial have followed their predecessor. */
const PROOF_PACKETS = 12;
const TRIAL_PACKETS = 64;
/** After a failed trial so many packets pass unexamined, which keeps other payloads cheap. */
const REST_PACKETS = 4096;
/** Streams followed at once: several SSRCs may share a flow. */
const MAX_STREAMS = 8;

/** Finds out whether a flow is RTP, and if so counts its damage. */
export class RtpTracker {
  private isProven = false;
  /** Packets into the trial; negative while resting. */
  private tried = 0;
  private inSequence = 0;

  /** The most recently used first. */
  private streams: RtpStream[] = [];
  /** Begun by a stray packet. It replaces its SSRC's stream if the next packet follows on. */
  private restarted: RtpStream | undefined;
  private lostInPastStreams = 0;
  private duplicated = 0;
  private reordered = 0;
  private lastDamageMs = -Infinity;

  note(datagram: Datagram, isCopy: boolean): void {
    if (!this.isProven && !this.isOnTrial()) return;
    if (!hasRtpHeader(datagram)) return;
    const stream = this.streamOf(datagram);
    if (!stream) {
      this.begin(new RtpStream(datagram));
      return;
    }
    const arrival = stream.accept(datagram, isCopy);
    if (arrival === 'next') {
      this.isProven ||= ++this.inSequence >= PROOF_PACKETS;
    } else if (arrival === 'late') {
      this.reordered++;
    } else if (arrival === 'duplicate') {
      this.duplicated++;
      this.lastDamageMs = datagram.timeMs;
    } else if (arrival === 'stray') {
      this.noteStray(datagram, stream);
    }
  }

  /** After a blind spell: what went missing meanwhile is unknown, not lost. */
  resynchronise(): void {
    for (const stream of this.streams) {
      stream.gaps.forget();
      this.retire(stream);
    }
    this.streams = [];
    this.restarted = undefined;
  }

  /** The totals, for a tap that has seen everything up to `asOfMs`. None unless the flow is RTP. */
  totals(asOfMs: number): SequenceTotals | undefined {
    if (!this.isProven) return undefined;
    let { lostInPastStreams: lost, lastDamageMs } = this;
    for (const { gaps } of this.streams) {
      gaps.settle(asOfMs);
      lost += gaps.lost;
      lastDamageMs = Math.max(lastDamageMs, gaps.lastLossMs);
    }
    const { duplicated, reordered } = this;
    return { lost, duplicated, reordered, jitterMs: this.streams[0]?.clock.jitterMs, lastDamageMs };
  }

  private isOnTrial(): boolean {
    if (++this.tried > TRIAL_PACKETS) {
      this.tried = -REST_PACKETS;
      this.resynchronise();
      this.inSequence = this.lostInPastStreams = this.duplicated = this.reordered = 0;
    }
    return this.tried > 0;
  }

  private streamOf(datagram: Datagram): RtpStream | undefined {
    const ssrc = rtpSsrc(datagram);
    const current = this.streams[0];
    if (!current || current.ssrc === ssrc) return current;
    const index = this.streams.findIndex((stream) => stream.ssrc === ssrc);
    const known = this.streams[index];
    if (known) {
      this.streams.copyWithin(1, 0, index);
      this.streams[0] = known;
      return known;
    }
    // Some cameras change their SSRC in mid-sequence. A plain counter at this offset does so too,
    // which is why it proves nothing.
    if (!this.isProven || !current.isContinuedBy(datagram)) return undefined;
    current.ssrc = ssrc;
    return current;
  }

  private noteStray(datagram: Datagram, stream: RtpStream): void {
    const { restarted } = this;
    if (restarted?.ssrc === stream.ssrc && restarted.isContinuedBy(datagram)) {
      restarted.accept(datagram, false);
      this.retire(stream);
      this.streams[0] = restarted;
      this.restarted = undefined;
    } else {
      this.restarted = new RtpStream(datagram);
    }
  }

  private begin(stream: RtpStream): void {
    this.streams.unshift(stream);
    for (const oldest of this.streams.splice(MAX_STREAMS)) this.retire(oldest);
  }

  private retire({ gaps }: RtpStream): void {
    gaps.settle(Number.MAX_VALUE);
    this.lostInPastStreams += gaps.lost;
    this.lastDamageMs = Math.max(this.lastDamageMs, gaps.lastLossMs);
  }
}
