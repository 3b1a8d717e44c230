import { ABSENT_MS } from '../hierarchy/limits.ts';
import type { ReplyTo } from '../hierarchy/messages.ts';
import type { Endpoint, Outbox } from '../hierarchy/outbox.ts';
import { MAX_MARKS, ROUND_MS } from '../hierarchy/poll-limits.ts';
import { lotOf, markOf, ticketOf } from '../hierarchy/poll-marks.ts';
import type { Excess, Notice, Receipts, Round } from '../hierarchy/poll-messages.ts';
import { PollWindow, type Taps } from './poll-window.ts';

/** Keep-alives tell of a poll for this long after its window and its latest round. */
const LINGER_MS = 20_000;
/** After these, the station has to ask. */
const MAX_TRIES = 4;
const RETRY_MS = 1000;

export interface PollSetting extends Taps {
  name: string;
  outbox: Outbox;
}

/** The parent that takes this agent's marks. */
interface Carrier {
  name: string;
  heardMs: number;
  /** How many it has acknowledged, and will have with the keep-alive that is on its way. */
  held: number;
  offered: number;
}

/** An agent's part in one poll: it measures, answers when its lot comes up, and hands marks up. */
export class PollPart {
  private readonly ticket: number;
  private readonly measuredAtMs: number;
  private window: PollWindow | undefined;
  private excess: Excess | undefined;
  private answer: { round: number; dueMs: number; tries: number } | undefined;
  private isTold = false;
  /** Its own and those from below, in the order in which they came. */
  private readonly marks = new Set<number>();
  private carrier: Carrier | undefined;
  private roundMs: number;

  /** `parent` has brought the round. None is the station, which then fetches the marks itself. */
  constructor(
    public round: Round,
    public notice: Notice,
    private readonly origin: { station: Endpoint; parent: string | undefined },
    private readonly setting: PollSetting,
    nowMs: number,
  ) {
    this.ticket = ticketOf(setting.name, round.poll);
    this.window = new PollWindow(round.question, setting, nowMs);
    this.measuredAtMs = this.window.endMs;
    this.roundMs = nowMs;
    if (origin.parent !== undefined) this.carrier = carrierOf(origin.parent, nowMs);
    this.draw({ number: 0, cut: 0 }, nowMs);
  }

  isLive(nowMs: number): boolean {
    return nowMs < Math.max(this.roundMs, this.measuredAtMs) + LINGER_MS;
  }

  advance(round: Round, notice: Notice, nowMs: number): void {
    const before = this.round;
    if (round.number <= before.number) return;
    Object.assign(this, { round, notice, roundMs: nowMs });
    this.draw(before, nowMs);
  }

  tick(nowMs: number): void {
    if (this.window && nowMs >= this.window.endMs) {
      const { excess, outcomes } = this.window.close(nowMs);
      this.window = undefined;
      this.excess = excess;
      if (!excess) this.marks.add(markOf(this.ticket, outcomes));
    }
    const { answer, excess, round } = this;
    if (!excess || !answer || this.isTold || nowMs < answer.dueMs) return;
    answer.dueMs = Infinity;
    const request = { type: 'poll-answer', poll: round.poll, round: answer.round, excess } as const;
    this.setting.outbox.send(this.origin.station, request, (reply, repliedMs) => {
      if (!reply && ++answer.tries < MAX_TRIES) answer.dueMs = repliedMs + RETRY_MS;
    });
  }

  gather(marks: readonly number[]): void {
    for (const mark of marks) if (this.marks.size < MAX_MARKS.inAll - 1) this.marks.add(mark);
  }

  /** For the next keep-alive to that parent. */
  receiptFor(parent: string): NonNullable<Receipts>[number] {
    const { carrier, round } = this;
    const receipt = { poll: round.poll, round: round.number, marks: [] };
    if (carrier?.name !== parent || carrier.held === this.marks.size) return receipt;
    const marks = [...this.marks].slice(carrier.held, carrier.held + MAX_MARKS.inKeepAlive);
    carrier.offered = carrier.held + marks.length;
    return { ...receipt, marks };
  }

  /** A parent has answered a keep-alive. */
  hear(parent: string, nowMs: number): void {
    const { carrier } = this;
    if (carrier?.name === parent) Object.assign(carrier, { held: carrier.offered, heardMs: nowMs });
    else if (carrier && nowMs - carrier.heardMs > ABSENT_MS)
      this.carrier = carrierOf(parent, nowMs);
  }

  /** A station that misses the reply asks again, so an excess in it needs no answer beside. */
  replyToStation(marksHeld: number, nowMs: number): ReplyTo<'poll'> {
    const { window, excess, marks } = this;
    this.isTold ||= excess !== undefined;
    return {
      leftMs: window ? Math.max(Math.ceil(window.endMs - nowMs), 1) : 0,
      excess,
      marks: [...marks].slice(marksHeld <= marks.size ? marksHeld : 0),
      marksHeld: marks.size,
    };
  }

  /** Rounds that come all at once, as after a cut, are answered at the pace that they were sent at. */
  private draw(before: Pick<Round, 'number' | 'cut'>, nowMs: number): void {
    const { number, cut } = this.round;
    const lot = lotOf(this.ticket);
    if (this.answer || lot >= cut) return;
    const missedMs = (number - before.number - 1) * ROUND_MS;
    const delayMs = (missedMs * (lot - before.cut)) / (cut - before.cut);
    this.answer = { round: number, dueMs: Math.max(nowMs, this.measuredAtMs) + delayMs, tries: 0 };
  }
}

function carrierOf(name: string, heardMs: number): Carrier {
  return { name, heardMs, held: 0, offered: 0 };
}
