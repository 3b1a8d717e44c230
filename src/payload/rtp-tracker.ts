import type { Datagram } from '../packet/datagram.ts';
import { hasRtpHeader, rtpHeaderLength, rtpSsrc, rtpTimestamp } from '../packet/rtp.ts';
import { RtpStream } from './rtp-stream.ts';
import { SequenceTally } from './sequence.ts';
import type { Arrival, Details, SequenceCounts, Tracker } from './tracker.ts';
import { startsTransportStream, TransportStream } from './transport-stream.ts';

/** So many packets must follow their predecessor, with its SSRC and a timestamp that a clock could give. */
const PROOF_PACKETS = 12;
/** Streams followed at once: several SSRCs may share a flow. */
const MAX_STREAMS = 32;

/** RTP (RFC 3550), and the transport stream that it may carry (RFC 2250). */
export class RtpTracker implements Tracker {
  readonly protocol = 'rtp';
  isProven = false;
  /** The most recently used first. */
  streams: RtpStream[] = [];

  private inSequence = 0;
  /** Begun by a stray packet. It replaces its SSRC's stream if the next packet follows on. */
  private restarted: RtpStream | undefined;
  private readonly tally = new SequenceTally();
  private transport: TransportStream | undefined;

  /** Whether what the packets carry has to be read too. */
  get isReadWithin(): boolean {
    return this.transport?.isPlausible ?? false;
  }

  note(datagram: Datagram, isCopy: boolean): Arrival {
    if (!hasRtpHeader(datagram)) return 'foreign';
    const headerLength = rtpHeaderLength(datagram);
    if (headerLength > datagram.payloadLength) return 'foreign';
    const arrival = this.follow(datagram, isCopy);
    if (arrival === 'stray') this.transport?.resynchronise();
    if (startsTransportStream(headerLength, datagram)) this.transport ??= new TransportStream();
    if (arrival !== 'duplicate') this.transport?.noteAfter(headerLength, datagram);
    return this.tally.count(arrival, datagram.timeMs);
  }

  resynchronise(): void {
    for (const stream of this.streams) {
      stream.gaps.forget();
      this.tally.retire(stream);
    }
    this.streams = [];
    this.restarted = undefined;
  }

  counts(asOfMs: number): SequenceCounts {
    return this.tally.counts(this.streams, asOfMs);
  }

  get jitterMs(): number | null {
    return this.streams[0]?.clock.jitterMs ?? null;
  }

  details(): Details {
    return { jitterMs: this.jitterMs, ...(this.transport?.isProven && this.transport.details()) };
  }

  private follow(datagram: Datagram, isCopy: boolean): Arrival {
    const stream = this.streamOf(datagram);
    if (!stream) {
      this.streams = [new RtpStream(datagram)].concat(this.streams);
      for (const oldest of this.streams.splice(MAX_STREAMS)) this.tally.retire(oldest);
      return 'stray';
    }
    if (!this.isProven && stream.stepTo(datagram) === 1) {
      if (stream.clock.couldReach(rtpTimestamp(datagram), datagram.timeMs)) this.inSequence++;
      this.isProven = this.inSequence >= PROOF_PACKETS;
    }
    const arrival = stream.take(datagram, isCopy);
    if (arrival === 'stray') this.noteStray(datagram, stream);
    return arrival;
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
    if (!this.isProven || current.stepTo(datagram) !== 1) return undefined;
    current.ssrc = ssrc;
    return current;
  }

  private noteStray(datagram: Datagram, stream: RtpStream): void {
    const { restarted } = this;
    if (restarted?.ssrc === stream.ssrc && restarted.stepTo(datagram) === 1) {
      restarted.take(datagram, false);
      this.tally.retire(stream);
      this.streams[0] = restarted;
      this.restarted = undefined;
    } else {
      this.restarted = new RtpStream(datagram);
    }
  }
}
