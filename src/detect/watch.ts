import { Interest } from '../control/interest.ts';
import type { Lan } from '../control/lan.ts';
import { formatMac, isInSubnet } from '../packet/address.ts';
import type { Datagram } from '../packet/datagram.ts';
import { type Flow, type FlowKey, keyOf } from '../packet/flow.ts';
import { isTestPacket } from '../packet/test-packet.ts';
import { Payload } from '../payload/payload.ts';
import type { SequenceCounts } from '../payload/tracker.ts';
import type { Circumstances } from './clues.ts';
import { NO_ROW } from './flow-table.ts';
import type { Intake } from './intake.ts';
import { type Checkpoint, type Excerpt, Ledger } from './ledger.ts';
import { Mirror } from './mirror.ts';
import { DUPLICATE_WINDOW_MS, isCopyAge } from './recent-packets.ts';
import { Sight } from './sight.ts';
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

/** Everything that one tap knows of one flow. Whatever is asked of it, the queued packets are counted first. */
export class Watch {
  readonly flow: Flow;
  readonly key: FlowKey;
  readonly interest: Interest;
  readonly mirror: Mirror;
  /** Whether it is a test's stream, whose end is no fault. A real one may take its address over. */
  isTest: boolean;
  tap: Tap;
  ttl: number;
  senderMac = 0;
  /** Packets that the capture had already shown on another of its wires, VLANs or directions. */
  resighted = 0;
  /** Copies that came from another device than their originals. */
  rivalCopies = 0;
  /** The last of them. */
  rival: { mac: number; firstMac: number; timeMs: number } | undefined;

  /** These lag behind the queue. */
  readonly #ledger: Ledger;
  readonly #traffic: Traffic;
  readonly #payload: Payload;
  /** Whether the queued packets are those of a forecast, which the payload has yet to see. */
  private isForetelling = false;
  /** The time of the last packet that was queued or counted, unless it is foretelling. */
  private notedMs = 0;
  /** How many packets had come late before the queued ones, and still had with them. */
  private late = 0;
  private lastWay = 0;
  private otherTtlPackets = 0;

  constructor(
    private readonly ownTap: Tap,
    lan: Lan,
    first: Datagram,
    private readonly intake: Intake,
    private row: number,
  ) {
    const tap = (this.tap = ownTap);
    this.flow = first.flow();
    this.key = keyOf(this.flow);
    this.isTest = isTestPacket(first);
    this.ttl = first.ttl;
    this.senderMac = first.senderMac;
    this.notedMs = first.timeMs;
    this.mirror = new Mirror(!tap.outgoing);
    const isSourceLocal = tap.addresses().some((cidr) => isInSubnet(this.flow.source, cidr));
    this.interest = new Interest(lan, this.flow, tap.outgoing, isSourceLocal);
    this.interest.review(first.timeMs, first.timeMs);
    const startMs = Math.max(first.timeMs, tap.sight.sinceMs);
    this.#ledger = new Ledger(intake.owner.newEpoch(), startMs, tap.budget.entryRate);
    this.#traffic = new Traffic(first);
    this.#payload = new Payload(first, tap.budget.searches);
  }

  get ledger(): Ledger {
    this.catchUp();
    return this.#ledger;
  }

  get traffic(): Traffic {
    this.catchUp();
    return this.#traffic;
  }

  get payload(): Payload {
    this.catchUp();
    return this.#payload;
  }

  get firstMs(): number {
    return this.#traffic.firstMs;
  }

  get lastMs(): number {
    return this.traffic.lastMs;
  }

  get isResting(): boolean {
    return this.tap !== this.ownTap;
  }

  get hasEnded(): boolean {
    return this.row === NO_ROW;
  }

  /** How long the tap has been looking and seen nothing. */
  get quietMs(): number {
    return this.tap.sight.horizonMs - this.ledger.latest.timeMs;
  }

  /** Whether the flow has paused for longer than it does by itself. */
  get isSilent(): boolean {
    return !this.payload.isSignalling && this.traffic.rhythm.isSilence(this.quietMs);
  }

  /** Whether it is a running stream, rather than a few packets now and then. */
  get isStreaming(): boolean {
    return !this.payload.isSignalling && this.traffic.rhythm.isSteady && !this.isSilent;
  }

  /** Queued packets can't change it, so it counts none. */
  get protocol(): string {
    return this.#payload.protocol;
  }

  /** Takes a packet that was not foretold. `repeatAgeMs` is how long ago its like was seen, or -1. */
  note(datagram: Datagram, way: number, repeatAgeMs: number): void {
    const { intake, row } = this;
    const payload = this.#payload;
    this.stopForetelling();
    const isCopy = isCopyAge(repeatAgeMs);
    const pauseMs = datagram.timeMs - this.notedMs;
    // A file may hold each of its interfaces in batches, so that the second sighting comes long after.
    const isStale = way !== this.lastWay && pauseMs < -DUPLICATE_WINDOW_MS;
    if (isStale || (isCopy && intake.recent.firstWay !== way)) {
      this.resighted++;
      return;
    }
    this.lastWay = way;
    this.isTest = isTestPacket(datagram);
    if (this.mirror.isPresumed && this.isMirrorImage(datagram, repeatAgeMs)) return;

    const { sight, load } = this.tap;
    const hasPaused = pauseMs >= LEAVE_PAUSE_MS && this.notedMs >= sight.sinceMs;
    if (hasPaused && this.interest.excuses(datagram.timeMs)) payload.resynchronise();
    this.notedMs = datagram.timeMs;
    const isUsualSender = this.noteSender(datagram, isCopy);
    // The capture may still deliver packets from before or within its last blind spell.
    const arrival = datagram.timeMs < sight.sinceMs ? 'fits' : payload.note(datagram, isCopy);
    if (arrival === 'late') {
      this.catchUp();
      this.late = payload.late;
    }
    if (!isUsualSender || isCopy || (arrival !== 'next' && arrival !== 'fits'))
      intake.owner.stir(this);
    load.note(datagram);
    if (intake.runs.add(row, datagram, repeatAgeMs, load, 0)) this.catchUp();
    if (isUsualSender && !this.mirror.isPresumed) this.foretell(datagram, way);
  }

  /** Counts the queued packets. */
  catchUp(): void {
    const { runs } = this.intake;
    if (this.hasEnded || !runs.take(this.row)) return;
    const { sinceMs } = this.tap.sight;
    this.#traffic.note(runs, sinceMs);
    this.#ledger.record(runs, this.late, sinceMs);
    if (this.isForetelling) this.#payload.noteForetold(runs);
  }

  /** Starts afresh after a blind spell. */
  restart(): void {
    this.resynchronise();
    this.ledger.restart(this.intake.owner.newEpoch(), this.tap.sight.sinceMs);
  }

  /** The gaps in its sequence that are still in doubt are no loss, nor is one before its next packet. */
  resynchronise(): void {
    this.stopForetelling();
    this.payload.resynchronise();
  }

  /** Its packets are not captured for now, so its own sight stands still. */
  rest(nowMs: number): void {
    this.catchUp();
    this.tap = { ...this.ownTap, sight: new Sight(nowMs, this.tap.sight.countsDrops) };
    this.restart();
  }

  wake(): void {
    this.tap = this.ownTap;
    this.restart();
  }

  /** Gives its row up, for another flow to use. */
  end(): void {
    this.payload.endTrial();
    this.row = NO_ROW;
  }

  /** None unless the payload has sequence numbers. */
  sequence(): SequenceCounts | undefined {
    return this.payload.tracker?.counts(this.tap.sight.settledMs);
  }

  circumstances(): Circumstances {
    const { interest, mirror, rival, lastMs } = this;
    const hasRival = rival && lastMs - rival.timeMs < FORWARDERS_MEMORY_MS;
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

  private foretell(datagram: Datagram, way: number): void {
    const { unread, isSteadyRtp } = this.#payload;
    if (unread === 0 && !isSteadyRtp) return;
    this.catchUp();
    this.isForetelling = true;
    this.intake.forecasts.make(this.row, datagram, way, unread);
  }

  private stopForetelling(): void {
    if (!this.isForetelling) return;
    this.notedMs = this.lastMs;
    this.isForetelling = false;
    this.intake.forecasts.withdraw(this.row);
  }

  private isMirrorImage(datagram: Datagram, repeatAgeMs: number): boolean {
    const { mirror } = this;
    if (mirror.hides(datagram, repeatAgeMs)) return true;
    // Other taps counted what this one hid.
    if (!mirror.isPresumed && mirror.hidden > 0) {
      this.ledger.restart(
        this.intake.owner.newEpoch(),
        Math.max(datagram.timeMs, this.tap.sight.sinceMs),
      );
    }
    return false;
  }

  /** Returns whether the packet came from the usual sender, with the usual TTL. */
  private noteSender({ ttl, senderMac, timeMs }: Datagram, isCopy: boolean): boolean {
    const isUsual = ttl === this.ttl && senderMac === this.senderMac;
    if (isCopy && senderMac !== this.senderMac && senderMac !== 0) {
      this.rivalCopies++;
      this.rival ??= { mac: 0, firstMac: 0, timeMs };
      this.rival.firstMac = this.senderMac;
      this.rival.mac = senderMac;
      this.rival.timeMs = timeMs;
    } else if (ttl === this.ttl || ++this.otherTtlPackets >= TTL_CHANGE_PACKETS) {
      this.ttl = ttl;
      this.senderMac = senderMac;
      this.otherTtlPackets = 0;
    }
    return isUsual;
  }
}
