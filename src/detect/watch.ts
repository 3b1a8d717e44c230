import { Interest } from '../control/interest.ts';
import type { Lan } from '../control/lan.ts';
import { formatMac, isInSubnet } from '../packet/address.ts';
import type { Datagram } from '../packet/datagram.ts';
import { type Flow, type FlowKey, keyOf } from '../packet/flow.ts';
import { Payload } from '../payload/payload.ts';
import type { SequenceCounts } from '../payload/tracker.ts';
import type { Circumstances } from './clues.ts';
import { laneOf } from './flow-table.ts';
import { type Checkpoint, type Excerpt, Ledger } from './ledger.ts';
import { Mirror } from './mirror.ts';
import { DUPLICATE_WINDOW_MS, isCopyAge, RecentPackets } from './recent-packets.ts';
import { Rhythm } from './rhythm.ts';
import type { Tap } from './tap.ts';
import { Traffic } from './traffic.ts';

/** A new TTL is believed after so many packets in a row, so that two paths don't make it flap. */
const TTL_CHANGE_PACKETS = 8;
/** After a leave, a gap in the sequence that follows such a pause is the leave's doing. */
const LEAVE_PAUSE_MS = 20;
const FORWARDERS_MEMORY_MS = 5000;

/** What the upper end of a stretch has to offer. */
export type Vantage = Pick<
  Watch,
  'key' | 'ledger' | 'tap' | 'quietMs' | 'interest' | 'sequence' | 'circumstances'
> & {
  /** Whether its copies may have been made on a branch that the lower tap is not on. */
  readonly hasOwnCopies?: boolean;
};

/** Everything that one tap knows of one flow. */
export class Watch {
  readonly flow: Flow;
  readonly key: FlowKey;
  readonly ledger: Ledger;
  readonly traffic: Traffic;
  readonly payload: Payload;
  readonly interest: Interest;
  readonly mirror: Mirror;
  ttl: number;
  senderMac: number;
  /** Packets that the capture had already shown on another of its wires, VLANs or directions. */
  resighted = 0;
  /** Copies that came from another device than their originals. */
  rivalCopies = 0;

  private readonly rhythm = new Rhythm();
  private readonly recent = new RecentPackets();
  private lastWay = 0;
  private otherTtlPackets = 0;
  private readonly rival = { mac: 0, firstMac: 0, timeMs: -Infinity };

  constructor(
    readonly tap: Tap,
    lan: Lan,
    first: Datagram,
    /** Gives a number that no ledger of this agent has had. */
    private readonly newEpoch: () => number,
  ) {
    this.flow = first.flow();
    this.key = keyOf(this.flow);
    this.ttl = first.ttl;
    this.senderMac = first.senderMac;
    this.traffic = new Traffic(first);
    this.payload = new Payload(first);
    this.mirror = new Mirror(!tap.outgoing);
    const isSourceLocal = tap.addresses().some((cidr) => isInSubnet(this.flow.source, cidr));
    this.interest = new Interest(lan, this.flow, tap.outgoing, isSourceLocal);
    this.interest.review(first.timeMs, first.timeMs);
    this.ledger = new Ledger(newEpoch(), Math.max(first.timeMs, tap.sight.sinceMs), tap.entryRate);
  }

  get firstMs(): number {
    return this.traffic.firstMs;
  }

  get lastMs(): number {
    return this.traffic.lastMs;
  }

  /** How long the tap has been looking and seen nothing. */
  get quietMs(): number {
    return this.tap.sight.horizonMs - this.ledger.latest.timeMs;
  }

  /** Whether the flow has paused for longer than it does by itself. */
  get isSilent(): boolean {
    return !this.payload.isSignalling && this.rhythm.isSilence(this.quietMs);
  }

  /** Whether it is a running stream, rather than a few packets now and then. */
  get isStreaming(): boolean {
    return !this.payload.isSignalling && this.rhythm.isSteady && !this.isSilent;
  }

  note(datagram: Datagram): void {
    const way = Math.imul(datagram.wire, 0x2545f491) ^ laneOf(datagram);
    const repeatAgeMs = this.recent.note(datagram, way);
    const isCopy = isCopyAge(repeatAgeMs);
    // A file may hold each of its interfaces in batches, so that the second sighting comes long after.
    const isStale = way !== this.lastWay && datagram.timeMs < this.lastMs - DUPLICATE_WINDOW_MS;
    if (isStale || (isCopy && this.recent.firstWay !== way)) {
      this.resighted++;
      return;
    }
    this.lastWay = way;
    if (this.mirror.isPresumed && this.isMirrorImage(datagram, repeatAgeMs)) return;

    const { timeMs } = datagram;
    const { sight, load } = this.tap;
    const pauseMs = this.lastMs >= sight.sinceMs ? Math.max(timeMs - this.lastMs, 0) : 0;
    const isAfterLeave = pauseMs >= LEAVE_PAUSE_MS && this.interest.excuses(timeMs);
    if (isAfterLeave) this.payload.resynchronise();
    if (this.lastMs >= sight.sinceMs) this.rhythm.note(pauseMs);
    this.traffic.note(datagram, isCopy, pauseMs);
    this.noteSender(datagram, isCopy);
    // The capture may still deliver packets from before or within its last blind spell.
    if (timeMs < sight.sinceMs) return;
    this.payload.note(datagram, isCopy);
    this.ledger.record(
      datagram,
      repeatAgeMs,
      this.payload.late,
      load.note(timeMs, datagram.ipLength),
    );
  }

  /** Starts afresh after a blind spell. */
  restart(): void {
    this.ledger.restart(this.newEpoch(), this.tap.sight.sinceMs);
    this.payload.resynchronise();
  }

  /** None unless the payload has sequence numbers. */
  sequence(): SequenceCounts | undefined {
    return this.payload.tracker?.counts(this.tap.sight.settledMs);
  }

  circumstances(): Circumstances {
    const { interest, mirror, rival, lastMs } = this;
    const hasRival = lastMs - rival.timeMs < FORWARDERS_MEMORY_MS;
    return {
      absences: interest.absences,
      isWanted: interest.isWanted,
      isMirrored: mirror.isPresumed && mirror.hidden > 0,
      forwarders: hasRival ? [rival.firstMac, rival.mac].map(formatMac).sort() : [],
      silence: interest.explainSilence(lastMs, this.tap.sight.sinceMs),
    };
  }

  excerpt(afterCount: number): Excerpt {
    const { horizonMs, isClosed } = this.tap.sight;
    return this.ledger.excerpt(afterCount, horizonMs, isClosed);
  }

  checkpoint(bits: number): Checkpoint {
    return this.ledger.checkpoint(bits, this.tap.sight.horizonMs);
  }

  private isMirrorImage(datagram: Datagram, repeatAgeMs: number): boolean {
    const { mirror } = this;
    if (mirror.hides(datagram, repeatAgeMs)) return true;
    // Other taps counted what this one hid.
    if (!mirror.isPresumed && mirror.hidden > 0) {
      this.ledger.restart(this.newEpoch(), Math.max(datagram.timeMs, this.tap.sight.sinceMs));
    }
    return false;
  }

  private noteSender({ ttl, senderMac, timeMs }: Datagram, isCopy: boolean): void {
    if (isCopy && senderMac !== this.senderMac && senderMac !== 0) {
      this.rivalCopies++;
      this.rival.firstMac = this.senderMac;
      this.rival.mac = senderMac;
      this.rival.timeMs = timeMs;
    } else if (ttl === this.ttl || ++this.otherTtlPackets >= TTL_CHANGE_PACKETS) {
      this.ttl = ttl;
      this.senderMac = senderMac;
      this.otherTtlPackets = 0;
    }
  }
}
