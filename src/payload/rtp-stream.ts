import type { Datagram } from '../packet/datagram.ts';
import { rtpPayloadType, rtpSequence, rtpSsrc, rtpTimestamp } from '../packet/rtp.ts';
import { isTestPacket, TEST_CLOCK_HZ } from '../packet/test-packet.ts';
import { RtpClock } from './rtp-clock.ts';
import { Sequence } from './sequence.ts';
import type { Arrival, Run, StreamView } from './tracker.ts';

/** The sequence of one RTP source, whose timestamps help to tell loss from a restart. */
export class RtpStream extends Sequence {
  ssrc: number;
  readonly clock: RtpClock;
  private readonly firstSeq: number;

  constructor(first: Datagram) {
    super(rtpSequence(first), first.timeMs);
    this.ssrc = rtpSsrc(first);
    const hz = isTestPacket(first) ? TEST_CLOCK_HZ : undefined;
    this.clock = new RtpClock(rtpPayloadType(first), rtpTimestamp(first), first.timeMs, hz);
    this.firstSeq = this.highest;
  }

  get known(): StreamView['known'] {
    const { forgottenTo, firstInDoubt = this.highest + 1 } = this.gaps;
    return { from: Math.max(this.firstSeq, forgottenTo), to: firstInDoubt };
  }

  get jitterTicks(): number {
    return this.clock.jitterTicks;
  }

  /** The signed distance from the highest sequence number, the short way round the wrap. */
  stepTo(datagram: Datagram): number {
    return ((rtpSequence(datagram) - this.highest) << 16) >> 16;
  }

  take(datagram: Datagram, isCopy: boolean): Arrival {
    const step = this.stepTo(datagram);
    const timestamp = rtpTimestamp(datagram);
    if (step <= 0 && isCopy) return 'duplicate';
    if (step !== 1 && this.clock.isBrokenBy(timestamp, datagram.timeMs)) return 'stray';
    const arrival = this.accept(step, datagram.timeMs);
    if (arrival !== 'stray' && arrival !== 'duplicate') this.clock.note(timestamp, datagram.timeMs);
    return arrival;
  }

  /** Takes packets that each follow on from the one before. */
  takeInOrder(run: Run): void {
    this.clock.noteAll(run);
    this.highest += run.to - run.from;
    this.lastMs = run.timeMsOf(run.to - 1);
  }
}
