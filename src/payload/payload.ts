import type { Datagram } from '../packet/datagram.ts';
import { readIexTp, readMoldUdp64 } from '../packet/feeds.ts';
import { hasRtcpHeader, parseRtcp } from '../packet/rtcp.ts';
import { parseSap, SAP_PORT } from '../packet/sap.ts';
import { CounterTracker } from './counter-tracker.ts';
import { MessageFeed } from './message-feed.ts';
import { RtpTracker } from './rtp-tracker.ts';
import type { Tracker } from './tracker.ts';
import { TransportStream } from './transport-stream.ts';

const TRIAL_PACKETS = 128;
/** After a failed trial packets pass unexamined, ever more of them, which keeps random payloads cheap. */
const REST_PACKETS = { first: 512, most: 65_536 };
/** So many packets in a row that don't fit mean that the sender has changed its format. */
const MAX_FOREIGN = 64;

/** PTP numbers each type of message apart, in one field. */
const PTP_PORTS = [319, 320];

/** Finds out what a flow carries, by letting all trackers try until one has proved itself. */
export class Payload {
  /** The one that has proved itself. */
  tracker: Tracker | undefined;
  /** How many packets have come after their successors, by their own numbers. It only rises. */
  late = 0;

  private candidates: Tracker[] = [];
  /** Packets into the trial; negative while resting. */
  private tried = 0;
  private restPackets = REST_PACKETS.first;
  private foreign = 0;
  private mayHaveCounter: boolean;

  /** What the first packet was, if it only talked about streams. A stream may yet share its port (RFC 5761). */
  private readonly signalling: 'sap' | 'rtcp' | undefined;

  constructor(first: Datagram) {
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

  note(datagram: Datagram, isCopy: boolean): void {
    const { tracker } = this;
    if (!tracker) {
      if (++this.tried > 0) this.try(datagram, isCopy);
      return;
    }
    const arrival = tracker.note(datagram, isCopy);
    if (arrival === 'late') this.late++;
    this.foreign = arrival === 'foreign' ? this.foreign + 1 : 0;
    if (tracker.isProven && this.foreign < MAX_FOREIGN) return;
    this.mayHaveCounter &&= tracker.isProven;
    this.tracker = undefined;
    this.tried = this.foreign = 0;
  }

  resynchronise(): void {
    for (const tracker of this.tracker ? [this.tracker] : this.candidates) tracker.resynchronise();
  }

  private try(datagram: Datagram, isCopy: boolean): void {
    if (this.tried === 1) this.candidates = this.newCandidates();
    for (const candidate of this.candidates) candidate.note(datagram, isCopy);
    this.tracker = this.candidates.find(({ isProven }) => isProven);
    if (!this.tracker && this.tried < TRIAL_PACKETS) return;
    this.candidates = [];
    this.tried = -this.restPackets;
    this.restPackets = Math.min(2 * this.restPackets, REST_PACKETS.most);
  }

  private newCandidates(): Tracker[] {
    return [
      new RtpTracker(),
      new TransportStream(),
      new MessageFeed('iex-tp', readIexTp),
      new MessageFeed('moldudp64', readMoldUdp64),
      ...(this.mayHaveCounter && !this.signalling ? [new CounterTracker()] : []),
    ];
  }
}
