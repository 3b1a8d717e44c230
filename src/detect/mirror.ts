import type { Datagram } from '../packet/datagram.ts';
import { DUPLICATE_WINDOW_MS } from './recent-packets.ts';

/** How many packets may come between a packet and its mirror image. */
const LAG_PACKETS = 16;
/** An image comes within this time, unless a queue holds it back. A second forwarder's copy may too. */
const LAG_MS = { switched: 5, routed: 1 };
/** The share of packets that come twice is judged over so many. */
const WINDOW_PACKETS = 64;
const PROOF_PACKETS = 8;

/**
 * Notices a mirror port that shows both directions: every packet twice, from the very first, from
 * the same sender or from the router one hop on. Doubling that sets in later is the network's doing.
 */
export class Mirror {
  /** Until it is disproved, second sightings are hidden from the ledger. */
  isPresumed: boolean;
  /** How many have been. */
  hidden = 0;

  /** The ids of the last packets whose image has yet to come. */
  private readonly awaited: number[] = [];
  private originals = 0;
  private hiddenBeforeWindow = 0;
  /** When the images were last keeping up. */
  private evenMs = 0;
  private readonly last = { senderMac: 0, ttl: 0 };

  constructor(isPossible: boolean) {
    this.isPresumed = isPossible;
  }

  get isProven(): boolean {
    return this.hidden >= PROOF_PACKETS;
  }

  /** Call it only while `isPresumed`. `repeatAgeMs` is how long ago the same packet was seen, or -1. */
  hides(datagram: Datagram, repeatAgeMs: number): boolean {
    const { awaited, last } = this;
    const index = repeatAgeMs >= 0 ? awaited.indexOf(datagram.id) : -1;
    if (index >= 0 && this.isImage(datagram, repeatAgeMs)) {
      awaited.splice(index, 1);
      this.hidden++;
      return true;
    }
    if (awaited.push(datagram.id) > LAG_PACKETS) awaited.shift();
    last.senderMac = datagram.senderMac;
    last.ttl = datagram.ttl;
    // The capture may have begun between the first packet and its image.
    if (++this.originals - this.hidden <= 2) this.evenMs = datagram.timeMs;
    if (this.isDisproved(datagram.timeMs, index >= 0)) {
      this.isPresumed = false;
      awaited.length = 0;
    }
    return false;
  }

  private isImage({ senderMac, ttl }: Datagram, ageMs: number): boolean {
    const isRouted = ttl === this.last.ttl - 1;
    if (!isRouted && (ttl !== this.last.ttl || senderMac !== this.last.senderMac)) return false;
    return (
      ageMs <= (this.isProven ? DUPLICATE_WINDOW_MS : isRouted ? LAG_MS.routed : LAG_MS.switched)
    );
  }

  private isDisproved(timeMs: number, isOtherCopy: boolean): boolean {
    if (!this.isProven) {
      const waiting = this.originals - this.hidden;
      return (
        isOtherCopy ||
        waiting > LAG_PACKETS ||
        (waiting > 2 && timeMs - this.evenMs > LAG_MS.switched)
      );
    }
    if (this.originals % WINDOW_PACKETS !== 0) return false;
    const doubled = this.hidden - this.hiddenBeforeWindow;
    this.hiddenBeforeWindow = this.hidden;
    return doubled < WINDOW_PACKETS / 2;
  }
}
