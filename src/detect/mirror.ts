import type { Datagram } from '../packet/datagram.ts';

/** How many packets may come between a packet and its mirror image. */
const LAG_PACKETS = 16;
/** A switch mirrors both directions within this time, unless a queue holds one back. */
const LAG_MS = 5;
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

  /** Of the last packets whose image has yet to come. */
  private readonly prints: number[] = [];
  private lastHidden: number | undefined;
  private originals = 0;
  private hiddenBeforeWindow = 0;
  /** When the images were last keeping up. */
  private evenMs = 0;
  private last = { senderMac: 0, ttl: 0 };

  constructor(isPossible: boolean) {
    this.isPresumed = isPossible;
  }

  get isProven(): boolean {
    return this.hidden >= PROOF_PACKETS;
  }

  /** Call it only while `isPresumed`. */
  hides(datagram: Datagram, isCopy: boolean): boolean {
    const print = printOf(datagram);
    const index = isCopy ? this.prints.indexOf(print) : -1;
    if (index >= 0 && this.isImage(datagram)) {
      this.prints.splice(index, 1);
      this.hidden++;
      this.lastHidden = print;
      return true;
    }
    if (this.prints.push(print) > LAG_PACKETS) this.prints.shift();
    this.last = { senderMac: datagram.senderMac, ttl: datagram.ttl };
    // The capture may have begun between the first packet and its image.
    if (++this.originals - this.hidden <= 2) this.evenMs = datagram.timeMs;
    if (this.isDisproved(datagram.timeMs, index >= 0 || print === this.lastHidden))
      this.isPresumed = false;
    return false;
  }

  private isImage({ senderMac, ttl }: Datagram): boolean {
    return (
      ttl === this.last.ttl - 1 || (ttl === this.last.ttl && senderMac === this.last.senderMac)
    );
  }

  private isDisproved(timeMs: number, isOtherCopy: boolean): boolean {
    if (!this.isProven) {
      const waiting = this.originals - this.hidden;
      return isOtherCopy || waiting > LAG_PACKETS || (waiting > 2 && timeMs - this.evenMs > LAG_MS);
    }
    if (this.originals % WINDOW_PACKETS !== 0) return false;
    const doubled = this.hidden - this.hiddenBeforeWindow;
    this.hiddenBeforeWindow = this.hidden;
    return doubled < WINDOW_PACKETS / 2;
  }
}

/** An id covers only the start of a payload, which a transport stream's stuffing makes alike. */
function printOf({ id, bytes, payloadAt, capturedLength }: Datagram): number {
  let print = id;
  for (let at = 0; at + 4 <= capturedLength; at += 188) {
    print = Math.imul(print, 31) ^ bytes.getInt32(payloadAt + at);
  }
  return print;
}
