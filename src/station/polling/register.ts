import { type Outcome, readMark, ticketOf } from '../../hierarchy/poll-marks.ts';
import type { Excess } from '../../hierarchy/poll-messages.ts';
import { flowOf } from '../../packet/flow.ts';
import { naturally } from '../../system/text.ts';
import type { PollView, Reason } from './view.ts';

type Findings = Pick<PollView, 'agents' | 'over' | 'within' | 'unknown' | 'pending'>;

/** What one poll knows of each agent. None counts as healthy without its own mark. */
export class Register {
  readonly pending: Set<string>;
  private readonly byTicket: Map<number, string>;
  private readonly excesses = new Map<string, Excess>();
  private readonly others = new Map<string, readonly (Outcome | Reason)[]>();

  constructor(poll: number, asked: readonly string[], excused: ReadonlyMap<string, Reason>) {
    this.pending = new Set(asked);
    this.byTicket = new Map(asked.map((agent) => [ticketOf(agent, poll), agent]));
    for (const [agent, reason] of excused) this.others.set(agent, [reason]);
  }

  /** An agent's own word overrules a mark, which has come through others. Returns whether it is news. */
  noteExcess(agent: string, excess: Excess): boolean {
    if (this.excesses.has(agent)) return false;
    this.excesses.set(agent, excess);
    this.pending.delete(agent);
    this.others.delete(agent);
    return true;
  }

  noteMarks(marks: readonly number[]): void {
    for (const { ticket, outcomes } of marks.map(readMark)) {
      const agent = this.byTicket.get(ticket);
      if (agent === undefined || this.excesses.has(agent)) continue;
      this.pending.delete(agent);
      this.others.set(agent, outcomes.length > 0 ? outcomes : ['no-traffic']);
    }
  }

  giveUp(agent: string, reason: Reason): void {
    if (this.pending.delete(agent)) this.others.set(agent, [reason]);
  }

  findings(): Findings {
    const { excesses, others, pending } = this;
    const over = [...excesses]
      .map(([agent, { flow, lost, expected, flows, isConfirmed }]) => ({
        agent,
        flow: flowOf(flow),
        loss: Number((lost / expected).toPrecision(4)),
        lost,
        expected,
        flows,
        ...(!isConfirmed && { unconfirmed: true as const }),
      }))
      .sort((a, b) => b.loss - a.loss || naturally(a.agent, b.agent));
    const unknown = [...others]
      .map(([agent, outcomes]) => ({
        agent,
        reasons: outcomes.filter((each) => each !== 'within'),
        partly: outcomes.includes('within'),
      }))
      .filter(({ reasons }) => reasons.length > 0)
      .sort((a, b) => naturally(a.agent, b.agent));
    return {
      agents: excesses.size + others.size + pending.size,
      over,
      within: others.size - unknown.length,
      unknown,
      pending: pending.size,
    };
  }
}
