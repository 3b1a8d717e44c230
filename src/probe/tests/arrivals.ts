import type { Reception } from '../../hierarchy/test-messages.ts';
import type { TestPacket } from '../../packet/test-packet.ts';

export interface Counting {
  /** Those with lower numbers only open the way, and are not counted. */
  leadIn: number;
  packets: number;
  window: number;
}

type Counts = Pick<Reception, 'received' | 'duplicates' | 'lostFirst' | 'worstWindow'>;

/** What one receiver has had from one sender. Each packet is known by its number, so order doesn't matter. */
export class Arrivals {
  /** How often each packet has come. */
  private readonly copies: Uint8Array;
  private first: { joinMs: number; isJoinBound: boolean } | undefined;
  private originals = 0;
  private hops = 0;
  private jitterMs = 0;
  private transitMs = { last: 0, mean: 0 };

  constructor(
    private readonly counting: Counting,
    private readonly joinedMs: number,
  ) {
    this.copies = new Uint8Array(counting.packets);
  }

  get figures(): Reception['arrivals'] {
    const { first, hops, jitterMs, transitMs } = this;
    return first && { ...first, hops, jitterMs, transitMs: transitMs.mean };
  }

  note({ number, sentMs, ttl: sentTtl }: TestPacket, ttl: number, arrivedMs: number): void {
    const copies = this.copies[number];
    if (copies === undefined) return;
    this.copies[number] = Math.min(copies + 1, 255);
    if (copies > 0) return;

    const [last, { last: before, mean }] = [arrivedMs - sentMs, this.transitMs];
    // RFC 3550 section 6.4.1.
    if (this.first) this.jitterMs += (Math.abs(last - before) - this.jitterMs) / 16;
    this.transitMs = { last, mean: mean + (last - mean) / ++this.originals };
    this.hops = Math.max(sentTtl - ttl, 0);
    this.first ??= { joinMs: Math.max(arrivedMs - this.joinedMs, 0), isJoinBound: number === 0 };
  }

  /** Of the packets with numbers below `upTo`. */
  countsOf(upTo: number): Counts {
    const { leadIn, window } = this.counting;
    const copies = this.copies.subarray(leadIn, upTo);
    const counts = { received: 0, duplicates: 0, lostFirst: 0, worstWindow: 0 };
    for (let at = 0, inWindow = 0; at < copies.length; at++) {
      const came = copies[at] ?? 0;
      if (came > 0) counts.received++;
      if (came > 1) counts.duplicates += came - 1;
      if (counts.received === 0) counts.lostFirst++;
      inWindow += Number(came === 0) - Number(at >= window && copies[at - window] === 0);
      if (inWindow > counts.worstWindow) counts.worstWindow = inWindow;
    }
    return counts;
  }
}
