import { ABSENT_MS } from './limits.ts';
import type { Peer } from './messages.ts';
import type { Answer, Outbox } from './outbox.ts';

/** So many knocks in a row go unanswered only if nothing gets through, however lossy the way. */
const SILENT_KNOCKS = 14;
/** The time between knocks: while none is answered and nothing is decided, and otherwise. */
const KNOCK_MS = { urgent: 100, calm: 1000 };
/** Those beyond the peer are asked with every so many urgent knocks, and only a few of them. */
const BEYOND = { everyKnocks: 2, peers: 3 };
/** An agent whose host still takes connections for it may only be stalled. It gets this long. */
const HUNG_MS = 10_000;

/** `alive`: it runs, and has only stopped talking to us. `cut`: neither it nor anyone beyond it answers. */
export type Fate = 'alive' | 'down' | 'cut';

/** Finds out why an agent has fallen silent. */
export class Inquiry {
  fate: Fate | undefined;
  /** Whether its host has said that it is not running. */
  isRefused = false;
  /** Whether an agent beyond it runs and can be reached. */
  hasAgentBeyond = false;

  private answer: Answer | undefined;
  private silentKnocks = 0;
  private isOpenBeyond = false;
  private knocks = 0;
  private knockedMs = -Infinity;
  /** When the newest knock was sent that got an answer. */
  private answeredMs = -Infinity;
  /** Since when its host has taken connections. */
  private acceptedMs = Infinity;

  constructor(
    private readonly peer: Peer,
    /** Agents that can only be reached by way of the peer's link. */
    private readonly beyond: readonly Peer[],
    private readonly outbox: Outbox,
    private readonly heardMs: number,
  ) {}

  tick(nowMs: number): void {
    if (this.fate === 'alive') return;
    const isUrgent = !this.fate && (this.answer !== 'accepted' || this.silentKnocks > 0);
    if (nowMs - this.knockedMs >= (isUrgent ? KNOCK_MS.urgent : KNOCK_MS.calm) - 1)
      this.knock(nowMs);

    if (this.silentKnocks >= SILENT_KNOCKS) {
      this.fate ??= this.isOpenBeyond ? 'down' : 'cut';
    } else if (this.answer === 'refused' && nowMs - this.heardMs >= ABSENT_MS) {
      this.fate = 'down';
      this.isRefused = true;
    } else if (this.silentKnocks === 0 && nowMs - this.acceptedMs >= HUNG_MS) {
      this.fate = 'down';
    }
  }

  private knock(nowMs: number): void {
    const { peer, outbox } = this;
    this.knockedMs = nowMs;
    // A refusal that has been heard needs no haste. It only has to last.
    if (this.answer !== 'refused' || this.fate || this.knocks % 5 === 0) {
      outbox.knock(peer, (answer, answeredMs) => this.note(answer, nowMs, answeredMs));
    }
    if (this.answer === 'accepted' && nowMs - this.heardMs >= ABSENT_MS) {
      outbox.send(peer, { type: 'ask', flows: [] }, (reply) => {
        if (reply?.name === peer.name) this.fate = 'alive';
      });
    }
    const isBeyondDue = this.knocks++ % BEYOND.everyKnocks === 0 && this.answer !== 'accepted';
    if (!isBeyondDue || this.fate || this.hasAgentBeyond) return;
    for (const other of this.beyond.slice(0, BEYOND.peers)) {
      outbox.knock(other, (answer) => {
        this.isOpenBeyond ||= answer !== 'silent';
        this.hasAgentBeyond ||= answer === 'accepted';
      });
    }
  }

  private note(answer: Answer, sentMs: number, nowMs: number): void {
    if (answer === 'silent') {
      if (sentMs > this.answeredMs) this.silentKnocks++;
      return;
    }
    this.answeredMs = Math.max(this.answeredMs, sentMs);
    this.answer = answer;
    this.silentKnocks = 0;
    this.acceptedMs = answer === 'accepted' ? Math.min(this.acceptedMs, nowMs) : Infinity;
  }
}
