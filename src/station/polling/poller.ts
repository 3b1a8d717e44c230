/** Runs a station's polls, one at a time, and keeps the last few. */
import { dropOldest } from '../../control/drop-oldest.ts';
import type { RequestOf } from '../../hierarchy/messages.ts';
import type { Signer } from '../../hierarchy/poll-notice.ts';
import { Refusal } from '../../http/refusal.ts';
import type { Clock } from '../../system/clock.ts';
import type { Directory } from '../directory.ts';
import { type Call, Poll, type Wish } from './poll.ts';
import { reachOf } from './reach.ts';
import type { PollView } from './view.ts';
import { questionText } from './words.ts';

const TICK_MS = 100;
const MAX_KEPT = 10;

export interface PollerSettings {
  directory: Pick<Directory, 'pollees' | 'isUp'>;
  signer: Signer;
  clock: Pick<Clock, 'now'>;
  wallClock: Pick<Clock, 'now'>;
  carry(call: Call): void;
  after(ms: number, act: () => void): void;
}

export class Poller {
  private readonly done = new Map<number, PollView>();
  private running: { poll: Poll; start: string } | undefined;
  private lastId = 0;

  constructor(private readonly settings: PollerSettings) {}

  /** Without an id, the latest. */
  viewOf(id = this.lastId): PollView | undefined {
    const { running } = this;
    return running?.poll.id === id ? runningView(running) : this.done.get(id);
  }

  /** Whoever wishes for what is under way shares it. */
  begin(wish: Wish): PollView {
    const { directory, signer, clock, wallClock } = this.settings;
    if (this.running) {
      const { question } = this.running.poll.wish;
      if (JSON.stringify(question) === JSON.stringify(wish.question))
        return runningView(this.running);
      throw new Refusal(
        409,
        `a poll for ${questionText(question)} is running, and a station has one at a time; ask again when it is done`,
      );
    }
    const reach = reachOf(directory.pollees(clock.now()), wish.question);
    if (reach.branches.length + reach.excused.size === 0)
      throw new Refusal(
        404,
        wish.question.group === undefined
          ? 'no agent has registered; start one with hpmm agent'
          : 'no agent sees such a flow; see hpmm flows',
      );
    // Agents take only ever higher ids from their parents, also after the station has restarted.
    this.lastId = Math.max(Math.floor(wallClock.now()), this.lastId + 1);
    const isUp = (agent: string, nowMs: number): boolean => directory.isUp(agent, nowMs);
    const poll = new Poll(this.lastId, wish, reach, { signer, isUp }, clock.now());
    const running = (this.running = { poll, start: this.timeNow() });
    this.tick();
    return this.done.get(poll.id) ?? runningView(running);
  }

  hear(agent: string, answer: RequestOf<'poll-answer'>): void {
    if (answer.poll === this.running?.poll.id) this.running.poll.hear(agent, answer);
  }

  stop(): void {
    this.running = undefined;
  }

  private tick(): void {
    const { running, settings } = this;
    if (!running) return;
    const { poll } = running;
    for (const call of poll.tick(settings.clock.now())) settings.carry(call);
    if (!poll.isOver) {
      settings.after(TICK_MS, () => this.tick());
      return;
    }
    const view = { ...runningView(running), state: 'done' as const, end: this.timeNow() };
    dropOldest(this.done.set(poll.id, view), MAX_KEPT);
    this.running = undefined;
  }

  private timeNow(): string {
    return new Date(this.settings.wallClock.now()).toISOString();
  }
}

function runningView({ poll, start }: { poll: Poll; start: string }): PollView {
  const { id, ...findings } = poll.view();
  return { id, state: 'running', start, end: null, ...findings };
}
