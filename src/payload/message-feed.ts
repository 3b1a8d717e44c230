import type { Datagram } from '../packet/datagram.ts';
import type { FeedHeader, FeedReader } from '../packet/feeds.ts';
import { REORDER_WINDOW_MS } from './sequence-gaps.ts';
import { SequenceTally } from './sequence.ts';
import type { Arrival, Details, SequenceCounts, Tracker } from './tracker.ts';

/** So many datagrams must start where their predecessor ended. */
const PROOF_PACKETS = 8;
/** No feed sends more messages than this in a millisecond. A larger step is a restart. */
const MAX_MESSAGES_PER_MS = 10_000;
/** Several times the pause between heartbeats. */
const RESTART_MS = 5000;
/** Holes that a late datagram or a retransmission may still fill. */
const MAX_HOLES = 64;
/** A sender's IPv4 identification counts its datagrams if it has done so this many times in a row. */
const ID_PROOF_PACKETS = 8;

interface Hole {
  from: number;
  to: number;
  openedMs: number;
  /** How much of it is still missing. */
  messages: number;
  datagrams: number;
  isExact: boolean;
}

/** A feed that numbers its messages. Those lost are counted exactly, and their datagrams where possible. */
export class MessageFeed implements Tracker {
  isProven = false;

  private readonly header: FeedHeader = { session: 0, first: 0, messages: 0 };
  private readonly tally = new SequenceTally();
  private inSequence = 0;
  private session: number | undefined;
  private next = 0;
  private lastMs = 0;
  private lastIpId = 0;
  private ipIdRun = 0;
  private holes: Hole[] = [];
  /** The sum of the holes that can no longer be filled. */
  private past = { messages: 0, datagrams: 0, isExact: true, openedMs: -Infinity };
  private lostMessages = 0;

  constructor(
    readonly protocol: string,
    private readonly read: FeedReader,
  ) {}

  note(datagram: Datagram, isCopy: boolean): Arrival {
    if (!this.read(datagram, this.header)) return 'foreign';
    const { session, first, messages } = this.header;
    const { timeMs, ipId } = datagram;
    const step = first - this.next;
    let arrival: Arrival = 'next';
    if (session !== this.session || step > MAX_MESSAGES_PER_MS * (timeMs - this.lastMs + 1))
      arrival = 'stray';
    else if (step < 0) arrival = this.lookBack(timeMs, isCopy);
    else if (step > 0) arrival = this.skip(datagram);
    else this.isProven ||= ++this.inSequence >= PROOF_PACKETS;

    if (arrival === 'stray') this.close(this.holes.length);
    if (arrival === 'stray' || step >= 0) {
      if (arrival === 'next')
        this.ipIdRun = ((ipId - this.lastIpId) & 0xffff) === 1 ? this.ipIdRun + 1 : 0;
      this.session = session;
      this.next = first + messages;
      this.lastMs = timeMs;
      this.lastIpId = ipId;
    }
    return this.tally.count(arrival, timeMs);
  }

  resynchronise(): void {
    this.holes = this.holes.filter(({ openedMs }) => openedMs <= this.lastMs - REORDER_WINDOW_MS);
    this.session = undefined;
  }

  counts(asOfMs: number): SequenceCounts {
    const settled = this.holes.filter(({ openedMs }) => openedMs <= asOfMs - REORDER_WINDOW_MS);
    const { messages, datagrams, isExact, openedMs } = settled.reduce(sum, this.past);
    const counts = this.tally.counts([], asOfMs);
    this.lostMessages = messages;
    const lastDamageMs = Math.max(counts.lastDamageMs, openedMs);
    return { ...counts, lost: datagrams, isLostExact: isExact, lastDamageMs };
  }

  /** As of the last `counts`. */
  details(): Details {
    return { lostMessages: this.lostMessages };
  }

  private skip({ timeMs, ipId }: Datagram): Arrival {
    const { next: from, header } = this;
    const messages = header.first - from;
    const byIpId = (ipId - this.lastIpId - 1) & 0xffff;
    const isCounted = this.ipIdRun >= ID_PROOF_PACKETS && byIpId > 0 && byIpId <= messages;
    const datagrams = isCounted ? byIpId : 1;
    const isExact = isCounted || messages === 1;
    this.holes.push({ from, to: header.first, openedMs: timeMs, messages, datagrams, isExact });
    this.close(this.holes.length - MAX_HOLES);
    return 'ahead';
  }

  private lookBack(timeMs: number, isCopy: boolean): Arrival {
    const { first, messages } = this.header;
    const hole = isCopy
      ? undefined
      : this.holes.find(({ from, to }) => from <= first && first < to);
    if (isCopy && messages > 0) return 'duplicate';
    // Old messages are a retransmission, unless they start from the top or the newer ones have stopped.
    if (!hole)
      return (first <= 1 && !isCopy) || timeMs - this.lastMs > RESTART_MS ? 'stray' : 'fits';
    if (messages === 0) return 'fits';
    hole.messages -= messages;
    hole.datagrams = Math.max(hole.datagrams - 1, 1);
    if (hole.messages <= 0) this.holes.splice(this.holes.indexOf(hole), 1);
    return 'late';
  }

  /** Gives up on the oldest holes. */
  private close(count: number): void {
    if (count > 0) this.past = this.holes.splice(0, count).reduce(sum, this.past);
  }
}

type Missing = Omit<Hole, 'from' | 'to'>;

function sum(a: Missing, b: Missing): Missing {
  return {
    messages: a.messages + b.messages,
    datagrams: a.datagrams + b.datagrams,
    isExact: a.isExact && b.isExact,
    openedMs: Math.max(a.openedMs, b.openedMs),
  };
}
