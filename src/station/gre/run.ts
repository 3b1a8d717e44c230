import { randomInt } from 'node:crypto';
import type { GreOrder } from '../../hierarchy/gre-messages.ts';
import { longestMsOf, tunnelsIn, WARM_UP } from '../../hierarchy/gre-plan.ts';
import type { ReplyTo, RequestOf } from '../../hierarchy/messages.ts';
import { Refusal } from '../../http/refusal.ts';
import type { Clock } from '../../system/clock.ts';
import { messageOf } from '../../system/problem.ts';
import { type Notes, resultOf } from './result.ts';
import type { GreProbingView } from './view.ts';

const LOOK_MS = 500;
/** Messages may cross the lossy path too. */
const ATTEMPTS = 5;

type GreRequest = RequestOf<'gre-join' | 'gre-step'>;
type Step = RequestOf<'gre-step'>['step'];

export interface RunSources {
  /** None if the agent is down. */
  ask<R extends GreRequest>(agent: string, request: R): Promise<ReplyTo<R['type']> | undefined>;
  clock: Pick<Clock, 'now'>;
  wallClock: Pick<Clock, 'now'>;
}

export interface GreWish extends GreOrder {
  from: string;
  witness: string | null;
}

/** Takes the agents of one probing through its steps. */
export class GreRun {
  readonly view: GreProbingView;
  /** What the agents know it by. */
  private readonly id = randomInt(2 ** 32);
  private readonly order: GreOrder;
  /** Those that have been asked to join, the witness first. */
  private readonly agents: string[] = [];
  private beginning: Promise<void> | undefined;

  constructor(
    id: string,
    readonly wish: GreWish,
    private readonly sources: RunSources,
  ) {
    const { from, witness, ...order } = wish;
    this.order = order;
    this.view = {
      id,
      state: 'warming',
      start: new Date(sources.wallClock.now()).toISOString(),
      ...{ from, witness, ...order },
      tunnels: [],
      result: null,
      failure: null,
    };
  }

  get isRunning(): boolean {
    return this.view.state === 'warming' || this.view.state === 'counting';
  }

  /** Resolves once the agents have agreed, and goes on from there. */
  begin(): Promise<void> {
    return (this.beginning ??= this.enlist());
  }

  async stop(): Promise<void> {
    if (!this.isRunning) return;
    this.view.state = 'stopped';
    await this.dismiss();
  }

  private async enlist(): Promise<void> {
    const { from, witness } = this.view;
    try {
      if (witness !== null) await this.join(witness, 'witness');
      await this.join(from, 'prober');
    } catch (error) {
      await this.dismiss();
      throw error;
    }
    this.conduct().catch(async (error: unknown) => {
      await this.dismiss();
      if (this.isRunning) Object.assign(this.view, { state: 'failed', failure: messageOf(error) });
    });
  }

  private async join(agent: string, role: RequestOf<'gre-join'>['role']): Promise<void> {
    const { id, order, view } = this;
    this.agents.push(agent);
    const reply = await this.sources
      .ask(agent, { type: 'gre-join', id, role, order })
      .catch((error: unknown) => {
        const fix = 'check that the station can reach it, and that its hpmm has this command';
        throw new Refusal(409, `cannot ask ${agent} (${messageOf(error)}); ${fix}`);
      });
    if (!reply) throw new Refusal(409, `${agent} is down; see hpmm agents`);
    if ('refusal' in reply) throw new Refusal(409, `${agent} refuses: ${reply.refusal}`);
    const tunnels = tunnelsIn(order.inner);
    const names = role === 'prober' ? (['out', 'back'] as const) : (['witness'] as const);
    view.tunnels.unshift(
      ...names.map((name) => {
        const { key, router } = tunnels[name];
        return { name, key, agent, remote: reply.progress.local, address: `${router}/30` };
      }),
    );
  }

  private async conduct(): Promise<void> {
    const { from, witness } = this.view;
    if (await this.warmUp()) {
      for (const agent of this.agents) await this.step(agent, 'count');
      this.view.state = 'counting';
      await this.awaitEnd();
    }
    const prober = await this.step(from, 'end');
    const other = witness === null ? undefined : await this.step(witness, 'end');
    Object.assign(this.view, { state: 'done', result: resultOf(this.order, prober, other) });
  }

  /** Waits for every tunnel to carry probes, and resolves with whether any have come back. */
  private async warmUp(): Promise<boolean> {
    const { clock } = this.sources;
    const { from, witness, method } = this.view;
    for (const untilMs = clock.now() + WARM_UP.ms; ;) {
      await this.pause();
      const { hasHeard, isAnswered } = await this.step(from, 'look');
      const isWitnessed =
        witness === null ||
        (method === 'reflected' ? isAnswered : (await this.step(witness, 'look')).hasHeard);
      if ((hasHeard && isWitnessed) || clock.now() >= untilMs) return hasHeard;
    }
  }

  /** Each look renews an agent's hold. */
  private async awaitEnd(): Promise<void> {
    const { clock } = this.sources;
    const { from, witness } = this.view;
    const untilMs = clock.now() + longestMsOf(this.order);
    while ((await this.step(from, 'look')).phase !== 'over') {
      if (clock.now() > untilMs) throw new Error(`${from} has not ended in time`);
      if (witness !== null) await this.step(witness, 'look');
      await this.pause();
    }
  }

  private async step(agent: string, step: Step): Promise<Notes> {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const reply = await this.tell(agent, step);
      if (!this.isRunning) throw new Error('it was stopped');
      if (reply?.progress) return { ...reply.progress, agent };
      if (reply)
        throw new Error(
          `${agent} has restarted, or has not heard from the station within the hold time; probe again`,
        );
      await this.pause();
    }
    throw new Error(`${agent} no longer answers; see hpmm agents`);
  }

  /** One that is not reached stops at its hold time. */
  private async dismiss(): Promise<void> {
    await Promise.all(this.agents.map((agent) => this.tell(agent, 'end')));
  }

  private tell(agent: string, step: Step): Promise<ReplyTo<'gre-step'> | undefined> {
    return this.sources.ask(agent, { type: 'gre-step', id: this.id, step }).catch(() => undefined);
  }

  private pause(): Promise<void> {
    return new Promise((resolve) => setTimeout(resolve, LOOK_MS).unref());
  }
}
