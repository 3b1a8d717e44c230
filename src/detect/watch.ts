import type { Datagram } from '../packet/datagram.ts';
import { type Flow, type FlowKey, keyOf } from '../packet/flow.ts';
import { type Checkpoint, type Excerpt, Ledger } from './ledger.ts';
import { RateMeter, type Rates } from './rate-meter.ts';
import { Rhythm } from './rhythm.ts';
import { RtpTracker, type SequenceTotals } from './rtp-tracker.ts';
import type { Tap } from './tap.ts';

/** A new TTL is believed after so many packets in a row, so that two paths don't make it flap. */
const TTL_CHANGE_PACKETS = 8;

/** Everything that one tap knows of one flow. */
export class Watch {
  readonly flow: Flow;
  readonly key: FlowKey;
  readonly ledger: Ledger;
  readonly firstMs: number;
  lastMs: number;
  ttl: number;
  senderMac: number;
  packets = 0;

  private payloadBytes = 0;
  private readonly meter: RateMeter;
  private readonly rhythm = new Rhythm();
  private readonly rtp = new RtpTracker();
  private otherTtlPackets = 0;

  constructor(
    readonly tap: Tap,
    first: Datagram,
    epoch: number,
  ) {
    this.flow = first.flow();
    this.key = keyOf(this.flow);
    this.firstMs = this.lastMs = first.timeMs;
    this.ttl = first.ttl;
    this.senderMac = first.senderMac;
    this.meter = new RateMeter(first.timeMs);
    this.ledger = new Ledger(epoch, Math.max(first.timeMs, tap.sight.sinceMs));
  }

  note(datagram: Datagram): void {
    const { sinceMs } = this.tap.sight;
    if (this.lastMs >= sinceMs) this.rhythm.note(Math.max(datagram.timeMs - this.lastMs, 0));
    this.lastMs = datagram.timeMs;
    this.packets++;
    this.payloadBytes += datagram.payloadLength;
    if (datagram.ttl === this.ttl || ++this.otherTtlPackets >= TTL_CHANGE_PACKETS) {
      this.ttl = datagram.ttl;
      this.senderMac = datagram.senderMac;
      this.otherTtlPackets = 0;
    }
    // The capture may still deliver packets from before or within its last blind spell.
    if (datagram.timeMs >= sinceMs) this.rtp.note(datagram, this.ledger.record(datagram));
  }

  /** Starts afresh after a blind spell. */
  restart(epoch: number): void {
    this.ledger.restart(epoch, this.tap.sight.sinceMs);
    this.rtp.resynchronise();
  }

  /** How long the tap has been looking and seen nothing. */
  get quietMs(): number {
    return this.tap.sight.horizonMs - this.ledger.latest.timeMs;
  }

  /** Whether the flow has paused for longer than it does by itself. */
  get isSilent(): boolean {
    return this.rhythm.isSilence(this.quietMs);
  }

  /** None unless the payload has sequence numbers. */
  sequence(): SequenceTotals | undefined {
    return this.rtp.totals(this.tap.sight.horizonMs);
  }

  rates(): Rates {
    const { packets, payloadBytes: bytes } = this;
    return this.meter.read({ timeMs: this.tap.sight.horizonMs, packets, bytes });
  }

  excerpt(afterCount: number): Excerpt {
    return this.ledger.excerpt(afterCount, this.tap.sight.horizonMs);
  }

  checkpoint(bits: number): Checkpoint {
    return this.ledger.checkpoint(bits, this.tap.sight.horizonMs);
  }
}
