/** One poll, from its first round until every agent is accounted for. It has no I/O and no clock. */
import { KEEP_ALIVE_MS } from '../../hierarchy/limits.ts';
import type { ReplyTo, RequestOf } from '../../hierarchy/messages.ts';
import { ROUND_MS } from '../../hierarchy/poll-limits.ts';
import { lotOf, ticketOf } from '../../hierarchy/poll-marks.ts';
import type { Notice, Question } from '../../hierarchy/poll-messages.ts';
import { noticeOf, type Signer } from '../../hierarchy/poll-notice.ts';
import type { Reach } from './reach.ts';
import { Register } from './register.ts';
import { Rounds } from './rounds.ts';
import type { PollView } from './view.ts';

/** For a tick at each end, and the way between. */
const SLACK_MS = 500;
/** While agents are still being heard of, the trees are left to it. A lost keep-alive costs two seconds. */
const LULL_MS = 5000;
/** Requests in a row that an agent may leave unanswered. */
const MAX_MISSES = 5;
const RETRY_MS = 1000;
/** Beyond its window. */
const LONGEST_MS = 3_600_000;

export interface Wish {
  question: Question;
  perRound: number;
  /** How many agents lose more. Without it, all are taken to, so the first round can't be too large. */
  guess?: number | undefined;
}

export interface PollSettings {
  signer: Signer;
  isUp(agent: string, nowMs: number): boolean;
}

/** A request to an agent. `settle` is to be called once, with the reply or with none. */
export interface Call {
  agent: string;
  request: RequestOf<'poll'>;
  settle: (reply: ReplyTo<'poll'> | undefined, nowMs: number) => void;
}

/** The station's dealings with one agent. */
interface Line {
  agent: string;
  /** What it has last acknowledged. */
  told: Notice | undefined;
  marksHeld: number;
  misses: number;
  heardMs: number;
  /** It is not asked before this. */
  freeMs: number;
}

export class Poll {
  private readonly register: Register;
  private readonly rounds: Rounds;
  /** The heads of the branches that get every round. */
  private readonly heads: Line[] = [];
  /** The agents of those branches, and their lots. */
  private readonly followers = new Map<string, number>();
  /** Those of branches so small that asking each agent costs less. They are only told to measure. */
  private minorHeads: Line[] = [];
  /** All, each after its parent. */
  private lines: Line[] = [];
  private readonly measure: Notice;
  private notice: Notice;
  private readonly messages = { answers: 0, replies: 0 };
  private readonly spreadMs: number;
  /** By then the marks of all that were told to measure have come up. */
  private markedMs: number;
  private news: { pending: number; ms: number };
  private isSweeping = false;
  /** Requests to others than `heads` are paced as answers are. */
  private pacedMs: number;

  constructor(
    readonly id: number,
    readonly wish: Wish,
    { branches, excused }: Reach,
    private readonly settings: PollSettings,
    private readonly startMs: number,
  ) {
    const { question, perRound } = wish;
    const asked = branches.flatMap(({ agents }) => agents);
    const mostRounds = asked.length / perRound;
    for (const { agents } of branches) {
      const lines = agents.map(lineTo);
      const isMajor = agents.length >= mostRounds;
      (isMajor ? this.heads : this.minorHeads).push(...lines.slice(0, 1));
      this.lines.push(...lines);
      if (isMajor)
        for (const agent of agents) this.followers.set(agent, lotOf(ticketOf(agent, id)));
    }
    const depth = branches.reduce((most, each) => Math.max(most, each.depth), 0);
    this.spreadMs = depth * KEEP_ALIVE_MS + SLACK_MS;
    this.register = new Register(id, asked, excused);
    const guess = wish.guess ?? this.followers.size;
    this.rounds = new Rounds({ ...question, perRound, guess, spreadMs: this.spreadMs });
    this.notice = this.measure = this.noticeOf({ number: 0, cut: 0 });
    this.markedMs = startMs + question.windowMs + 2 * this.spreadMs;
    this.news = { pending: asked.length, ms: startMs };
    this.pacedMs = startMs - ROUND_MS;
  }

  get isOver(): boolean {
    return this.register.pending.size === 0;
  }

  tick(nowMs: number): Call[] {
    const { register, rounds } = this;
    const { pending } = register;
    if (nowMs - this.startMs > this.wish.question.windowMs + LONGEST_MS)
      for (const agent of pending) register.giveUp(agent, 'unanswered');
    if (this.isOver) return [];
    if (pending.size < this.news.pending) this.news = { pending: pending.size, ms: nowMs };
    this.advance(nowMs);
    this.minorHeads = this.minorHeads.filter(({ told, misses }) => !told && misses < MAX_MISSES);
    const haveTreesSpoken = nowMs >= Math.max(rounds.endMs, this.markedMs, this.news.ms + LULL_MS);
    this.isSweeping ||= haveTreesSpoken && this.minorHeads.length === 0;
    return this.isSweeping
      ? this.sweep(nowMs)
      : [...this.callHeads(nowMs), ...this.callMinorHeads(nowMs)];
  }

  hear(agent: string, { round, excess }: RequestOf<'poll-answer'>): void {
    this.messages.answers++;
    if (this.register.noteExcess(agent, excess)) this.rounds.count(round);
  }

  view(): Omit<PollView, 'state' | 'start' | 'end'> {
    return {
      id: this.id,
      question: this.wish.question,
      ...this.register.findings(),
      rounds: this.rounds.view(),
      messages: { ...this.messages },
    };
  }

  private advance(nowMs: number): void {
    const { heads, followers, register } = this;
    if (heads.some((head) => this.owesMarks(head, nowMs))) return;
    const countFrom = (cut: number): number =>
      [...register.pending].filter((agent) => (followers.get(agent) ?? -1) >= cut).length;
    const round = this.rounds.next({ areSifted: nowMs >= this.markedMs, countFrom }, nowMs);
    if (round) this.notice = this.noticeOf(round);
  }

  private owesMarks({ heardMs, misses }: Line, nowMs: number): boolean {
    return nowMs >= this.markedMs && heardMs < this.markedMs && misses < MAX_MISSES;
  }

  /** Each gets every round, and after the last is asked for marks until all are in. */
  private callHeads(nowMs: number): Call[] {
    const isCollecting = this.rounds.endMs < Infinity;
    return this.heads
      .filter(({ misses, freeMs }) => misses < MAX_MISSES && nowMs >= freeMs)
      .filter((head) => head.told !== this.notice || isCollecting || this.owesMarks(head, nowMs))
      .map((line) => this.call(line, this.notice));
  }

  private callMinorHeads(nowMs: number): Call[] {
    const due = this.paced(this.minorHeads, nowMs);
    if (due.length > 0) this.markedMs = nowMs + this.wish.question.windowMs + 2 * this.spreadMs;
    return due.map((line) => this.call(line, this.measure));
  }

  /** Asks each agent that is still unheard of. The marks in a reply spare those below it. */
  private sweep(nowMs: number): Call[] {
    const { register, settings } = this;
    this.lines = this.lines.filter(({ agent, misses }) => {
      if (!settings.isUp(agent, nowMs)) register.giveUp(agent, 'down');
      else if (misses >= MAX_MISSES) register.giveUp(agent, 'unanswered');
      return register.pending.has(agent);
    });
    return this.paced(this.lines, nowMs).map((line) => this.call(line, this.measure));
  }

  private paced(lines: readonly Line[], nowMs: number): Line[] {
    const gapMs = ROUND_MS / this.wish.perRound;
    this.pacedMs = Math.max(this.pacedMs, nowMs - ROUND_MS / 2);
    const room = Math.floor((nowMs - this.pacedMs) / gapMs);
    const due = lines.filter(({ freeMs }) => nowMs >= freeMs).slice(0, room);
    this.pacedMs += due.length * gapMs;
    return due;
  }

  private call(line: Line, notice: Notice): Call {
    const { agent, marksHeld, misses } = line;
    const { register } = this;
    line.freeMs = Infinity;
    const settle: Call['settle'] = (reply, nowMs) => {
      line.misses = reply ? 0 : misses + 1;
      line.freeMs = nowMs + Math.min(reply?.leftMs ?? 0, this.wish.question.windowMs) + RETRY_MS;
      if (!reply) return;
      this.messages.replies++;
      line.told = notice;
      line.heardMs = nowMs;
      line.marksHeld = reply.marksHeld;
      if (reply.excess) register.noteExcess(agent, reply.excess);
      register.noteMarks(reply.marks);
      // Its own mark is missing, so it has restarted and numbers them anew.
      if (reply.leftMs === 0 && register.pending.has(agent))
        Object.assign(line, { marksHeld: 0, misses: misses + 1 });
    };
    return { agent, request: { type: 'poll', notice, marksHeld }, settle };
  }

  private noticeOf(round: { number: number; cut: number }): Notice {
    const { id: poll, wish, settings } = this;
    return noticeOf({ poll, question: wish.question, ...round }, settings.signer);
  }
}

function lineTo(agent: string): Line {
  return { agent, told: undefined, marksHeld: 0, misses: 0, heardMs: -Infinity, freeMs: -Infinity };
}
