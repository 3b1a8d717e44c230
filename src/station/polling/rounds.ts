import { ROUND_MS } from '../../hierarchy/poll-limits.ts';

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
 * Almeroth. The estimate pools all settled rounds, where theirs goes by the last alone.
 */
export class Rounds {
  private readonly issued: Issued[] = [];
  private readonly lots: number[] = [];

  constructor(private readonly settings: RoundsSettings) {}

  /** When the last answers are in. It is not known before the last round. */
  get endMs(): number {
    const last = this.issued.at(-1);
    return last?.cut === 1 ? last.settledMs : Infinity;
  }

  /** The next round, if it is due. No more than `unheard` agents can still answer. */
  next(unheard: number, nowMs: number): { number: number; cut: number } | undefined {
    const { perRound, guess, spreadMs, windowMs } = this.settings;
    const last = this.issued.at(-1);
    if (!last) return this.issue(Math.min(perRound / guess, 1), nowMs, windowMs + spreadMs);
    if (last.cut === 1 || nowMs - last.issuedMs < ROUND_MS) return undefined;

    const settled = this.issued.filter(({ settledMs }) => settledMs <= nowMs);
    const settledCut = settled.at(-1)?.cut ?? 0;
    const answers = this.lots.filter((lot) => lot < settledCut).length;
    // A round takes long to cross deep trees. The surer the estimate, the more are on their way at once.
    const underWay = this.issued.length - settled.length;
    if (underWay > 0 && (underWay + 1) * perRound > answers) return undefined;

    // With one more, a round that nobody answers does not claim that nobody will.
    const toCome = Math.min(((answers + 1) / settledCut) * (1 - last.cut), unheard);
    // Equal shares leave no thin round at the end.
    const rounds = Math.round(toCome / perRound);
    return this.issue(rounds > 1 ? last.cut + (1 - last.cut) / rounds : 1, nowMs, spreadMs);
  }

  /** Takes an agent's first answer. */
  count(round: number, lot: number): void {
    const issued = this.issued[round - 1];
    if (issued) issued.answers++;
    this.lots.push(lot);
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
