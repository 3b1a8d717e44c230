import type { Datagram } from '../packet/datagram.ts';
import { rtpSequence, rtpSsrc } from '../packet/rtp.ts';
import { doubled } from './flow-table.ts';

/** `rtp`: the next in its stream. `unread`: a payload that nobody is going to look at. */
export type Forecast = 'rtp' | 'unread';

/** The 32-bit words of a row. The sender's MAC address takes the first two. */
const WORD = { ttl: 2, way: 3, unread: 4, rtpStart: 5, ssrc: 6, sequence: 7, count: 8 };
/** No TTL is, so a row that has it foretells nothing. */
const NO_TTL = -1;
/** RTP's first two bytes less the marker bit, which any packet may have. */
const RTP_START_MASK = 0xff7f;

/**
 * What each flow's next packet will be if nothing happens, by its row in the flow table. Nearly all
 * packets are just that, and are queued without a look at their flow's objects.
 */
export class Forecasts {
  private words = new Int32Array(WORD.count);
  private doubles = new Float64Array(this.words.buffer);

  makeRoomFor(row: number): void {
    if (row * WORD.count === this.words.length) {
      this.words = doubled(this.words);
      this.doubles = new Float64Array(this.words.buffer);
    }
    this.withdraw(row);
  }

  /** Foretells packets from the same sender: so many unread ones or, with 0, those that follow this one in RTP. */
  make(row: number, datagram: Datagram, way: number, unread: number): void {
    const { words } = this;
    const at = row * WORD.count;
    this.doubles[at >> 1] = datagram.senderMac;
    words[at + WORD.ttl] = datagram.ttl;
    words[at + WORD.way] = way;
    words[at + WORD.unread] = unread;
    if (unread > 0) return;
    words[at + WORD.rtpStart] = rtpStartOf(datagram);
    words[at + WORD.ssrc] = rtpSsrc(datagram);
    words[at + WORD.sequence] = rtpSequence(datagram);
  }

  /** Reads a row into the cache. */
  touch(row: number): number {
    return this.words[row * WORD.count + WORD.ttl] ?? 0;
  }

  isMade(row: number): boolean {
    return this.touch(row) !== NO_TTL;
  }

  withdraw(row: number): void {
    this.words[row * WORD.count + WORD.ttl] = NO_TTL;
  }

  /** The forecast that this packet fulfils, if any. */
  of(row: number, datagram: Datagram, way: number): Forecast | undefined {
    const { words } = this;
    const at = row * WORD.count;
    const isFromSender =
      words[at + WORD.ttl] === datagram.ttl &&
      words[at + WORD.way] === way &&
      this.doubles[at >> 1] === datagram.senderMac;
    if (!isFromSender) return undefined;
    if (words[at + WORD.unread] !== 0) return 'unread';
    const isNext =
      datagram.capturedLength >= 12 &&
      rtpSequence(datagram) === (((words[at + WORD.sequence] ?? 0) + 1) & 0xffff) &&
      rtpStartOf(datagram) === words[at + WORD.rtpStart] &&
      rtpSsrc(datagram) === words[at + WORD.ssrc];
    return isNext ? 'rtp' : undefined;
  }

  /** Goes on to the packet after the one that was foretold. */
  advance(row: number): void {
    const { words } = this;
    const at = row * WORD.count;
    const unread = words[at + WORD.unread] ?? 0;
    if (unread === 0) words[at + WORD.sequence] = (words[at + WORD.sequence] ?? 0) + 1;
    else if (unread === 1) this.withdraw(row);
    else words[at + WORD.unread] = unread - 1;
  }
}

function rtpStartOf({ bytes, payloadAt }: Datagram): number {
  return bytes.getUint16(payloadAt) & RTP_START_MASK;
}
