import type { Datagram } from '../packet/datagram.ts';
import { readIexTp, readMoldUdp64 } from '../packet/feeds.ts';
import { hasRtcpHeader, parseRtcp } from '../packet/rtcp.ts';
import { parseSap, SAP_PORT } from '../packet/sap.ts';
import { CounterTracker } from './counter-tracker.ts';
import { MessageFeed } from './message-feed.ts';
import type { RtpStream } from './rtp-stream.ts';
import { RtpTracker } from './rtp-tracker.ts';
import type { Arrival, Run, Tracker, TrackerView } from './tracker.ts';
import { TransportStream } from './transport-stream.ts';

const TRIAL_PACKETS = 128;
/** After a failed trial packets pass unexamined, ever more of them, which keeps random payloads cheap. */
const REST_PACKETS = { first: 512, most: 65_536 };
/** So many packets in a row that don't fit mean that the sender has changed its format. */
const MAX_FOREIGN = 64;

/** PTP numbers each type of message apart, in one field. */
const PTP_PORTS = [319, 320];

/** How many more flows may be searched for a counter now. A search keeps some 20 kB of samples. */
export interface Searches {
  left: number;
}

/** Finds out what a flow carries, by letting all trackers try until one has proved itself. */
export class Payload {
  /** Of the one that has proved itself, here or in another thread. */
  tracker: TrackerView | undefined;
  /** How many packets have come after their successors, by their own numbers. It only rises. */
  late = 0;

  private proven: Tracker | undefined;
  /** That of the last packet, if those that follow on need only their times noted. */
  private steady: RtpStream | undefined;
  private candidates: Tracker[] = [];
  /** Packets into the trial; negative while resting. */
  private tried = 0;
  private restPackets = REST_PACKETS.first;
  private foreign = 0;
  private mayHaveCounter: boolean;

  /** What the first packet was, if it only talked about streams. A stream may yet share its port (RFC 5761). */
  private readonly signalling: 'sap' | 'rtcp' | undefined;

  constructor(
    first: Datagram,
    private readonly searches: Searches,
  ) {
    this.mayHaveCounter = !PTP_PORTS.includes(first.port);
    if (first.port === SAP_PORT && parseSap(first.payload())) this.signalling = 'sap';
    else if (hasRtcpHeader(first) && parseRtcp(first.payload())) this.signalling = 'rtcp';
  }

  get protocol(): string {
    return this.tracker?.protocol ?? this.signalling ?? 'opaque';
  }

  get isSignalling(): boolean {
    return this.signalling !== undefined && !this.tracker;
  }

  /** How many of the next packets it is not going to read. */
  get unread(): number {
    return this.tracker ? 0 : Math.max(-this.tried, 0);
  }

  /** Whether the RTP packets that follow on from the last one need only their times noted. */
  get isSteadyRtp(): boolean {
    return this.steady !== undefined;
  }

  note(datagram: Datagram, isCopy: boolean): Arrival {
    const tracker = this.proven;
    if (!tracker) {
      if (++this.tried > 0) this.try(datagram, isCopy);
      return 'fits';
    }
    const arrival = tracker.note(datagram, isCopy);
    const isSteady = arrival === 'next' && tracker instanceof RtpTracker && !tracker.isReadWithin;
    this.steady = isSteady ? tracker.streams[0] : undefined;
    if (arrival === 'late') this.late++;
    this.foreign = arrival === 'foreign' ? this.foreign + 1 : 0;
    if (!tracker.isProven || this.foreign >= MAX_FOREIGN) {
      this.mayHaveCounter &&= tracker.isProven;
      this.tracker = this.proven = undefined;
      this.tried = this.foreign = 0;
    }
    return arrival;
  }

  /** Takes packets that are `unread`, or that follow on in steady RTP. */
  noteForetold(run: Run): void {
    if (this.steady) this.steady.takeInOrder(run);
    else this.tried += run.to - run.from;
  }

  resynchronise(): void {
    this.steady = undefined;
    for (const tracker of this.proven ? [this.proven] : this.candidates) tracker.resynchronise();
  }

  endTrial(): void {
    if (this.candidates.at(-1) instanceof CounterTracker) this.searches.left++;
    this.candidates = [];
  }

  private try(datagram: Datagram, isCopy: boolean): void {
    if (this.tried === 1) this.candidates = this.newCandidates();
    for (const candidate of this.candidates) candidate.note(datagram, isCopy);
    this.tracker = this.proven = this.candidates.find(({ isProven }) => isProven);
    if (!this.tracker && this.tried < TRIAL_PACKETS) return;
    this.endTrial();
    this.tried = -this.restPackets;
    this.restPackets = Math.min(2 * this.restPackets, REST_PACKETS.most);
  }

  private newCandidates(): Tracker[] {
    const isSearched = this.mayHaveCounter && !this.signalling && this.searches.left > 0;
    if (isSearched) this.searches.left--;
    return [
      new RtpTracker(),
      new TransportStream(),
      new MessageFeed('iex-tp', readIexTp),
      new MessageFeed('moldudp64', readMoldUdp64),
      ...(isSearched ? [new CounterTracker()] : []),
    ];
  }
}
