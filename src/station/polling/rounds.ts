import { ROUND_MS } from '../../hierarchy/poll-limits.ts';

/** Answers that are held up look like none, so no estimate may risk a round of more than so many times the target. */
const WORST_ROUND = 4;

/** The agents that have neither answered nor left a mark. */
export interface Unheard {
  /** Whether the marks are in, which leaves hardly any but those that will answer. */
  areSifted: boolean;
  /** How many have a lot that is at least this. */
  countFrom(cut: number): number;
}

interface Issued {
  cut: number;
  issuedMs: number;
  /** By then its answers are in. */
  settledMs: number;
  answers: number;
}

export interface RoundsSettings {
  perRound: number;
  /** How many agents are expected to answer in all. */
  guess: number;
  /** From a round's issue until the furthest agent's answer. */
  spreadMs: number;
  windowMs: number;
}

/**
 * Sets each round's probability from the answers so far: the multi-round method of Sarac and
 * Almeroth. The estimate pools all rounds, and gives way to a count once the marks are in.
 */
export class Rounds {
  private readonly issued: Issued[] = [];

  constructor(private readonly settings: RoundsSettings) {}

  /** When the last answers are in. It is not known before the last round. */
  get endMs(): number {
    const last = this.issued.at(-1);
    return last?.cut === 1 ? last.settledMs : Infinity;
  }

  /** The next round, if it is due. */
  next(unheard: Unheard, nowMs: number): { number: number; cut: number } | undefined {
    const { perRound, guess, spreadMs, windowMs } = this.settings;
    const last = this.issued.at(-1);
    if (!last) return this.issue(Math.min(perRound / guess, 1), nowMs, windowMs + spreadMs);
    const dueMs = Math.max(last.issuedMs + ROUND_MS, unheard.areSifted ? 0 : last.settledMs);
    if (last.cut === 1 || nowMs < dueMs) return undefined;

    const most = unheard.countFrom(last.cut);
    const answers = this.issued.reduce((sum, round) => sum + round.answers, 0);
    const estimate = Math.max((answers / last.cut) * (1 - last.cut), most / WORST_ROUND);
    const toCome = unheard.areSifted ? most : Math.min(estimate, most);
    // Equal shares leave no thin round at the end.
    const rounds = Math.round(toCome / perRound);
    return this.issue(rounds > 1 ? last.cut + (1 - last.cut) / rounds : 1, nowMs, spreadMs);
  }

  /** Takes an agent's first answer. */
  count(round: number): void {
    const issued = this.issued[round - 1];
    if (issued) issued.answers++;
  }

  view(): { probability: number; answers: number }[] {
    return this.issued.map(({ cut, answers }, at) => {
      const before = this.issued[at - 1]?.cut ?? 0;
      return { probability: Number(((cut - before) / (1 - before)).toPrecision(4)), answers };
    });
  }

  private issue(cut: number, nowMs: number, takesMs: number): { number: number; cut: number } {
    const round = { cut, issuedMs: nowMs, settledMs: nowMs + takesMs, answers: 0 };
    return { number: this.issued.push(round), cut };
  }
}
