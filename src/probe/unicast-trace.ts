/** Traces the unicast route to a source, which is the way that PIM's joins take. */
import type { Ending } from './ending.ts';
import { mayProbe, type Pace, pollUntil } from './pace.ts';
import { type Probe, type Prober, RECENT_MS } from './prober.ts';

/** Linux sends a host six ICMP errors at once and then one a second, which these rounds outlast. */
const ROUNDS = 3;
const ROUND_PAUSE_MS = 550;
/** No probe goes further beyond the last answer. */
const MOST_SILENT = 3;

export interface UnicastPlan {
  target: string;
  interfaceIndex: number;
  fromHop: number;
  toHop: number;
}

export interface UnicastTrace {
  /** The routers from `fromHop` on, and null for a silent one. */
  hops: (string | null)[];
  ending: Ending;
  /** The error that has `stopped` the trace. */
  obstacle: Probe['answer'];
}

/** One probe at a time, so that none is sent beyond the target to use up its ICMP errors. */
export async function traceUnicast(
  prober: Prober,
  plan: UnicastPlan,
  pace: Pace,
): Promise<UnicastTrace> {
  const progress = new Progress(plan);
  const pause = async (ms: number, isDone: () => boolean): Promise<void> => {
    const look = (): boolean => {
      prober.read();
      return isDone();
    };
    await pollUntil(look, Math.min(ms, pace.deadlineMs - performance.now()));
  };
  const ask = async (ttl: number): Promise<Probe | undefined> => {
    if (!(await mayProbe(pace))) return undefined;
    const probe = prober.send(plan.target, ttl, plan.interfaceIndex);
    progress.probes.push(probe);
    await pause(pace.waitMs, () => probe.answer !== undefined || probe.isInDoubt);
    return probe;
  };

  for (let rounds = ROUNDS; rounds > 0 && !progress.isDone; rounds--) {
    const lastSentMs = progress.probes.at(-1)?.sentMs ?? -Infinity;
    await pause(lastSentMs + ROUND_PAUSE_MS - performance.now(), () => progress.isDone);
    for (let ttl = plan.fromHop; ttl <= plan.toHop; ttl++) {
      if (!progress.lacks(ttl)) continue;
      let probe = await ask(ttl);
      if (probe?.isInDoubt) {
        await pause(RECENT_MS, () => false);
        probe = await ask(ttl);
      }
      if (!probe) return progress.result(true);
      // A silent hop before the target may be the target itself, held back by its rate limit.
      if (probe.answer?.from === plan.target) rounds = ROUNDS;
    }
  }
  return progress.result(false);
}

/** What the probes have shown so far. */
class Progress {
  readonly probes: Probe[] = [];

  constructor(private readonly plan: UnicastPlan) {}

  get isDone(): boolean {
    return !this.ttlsBelow(this.plan.toHop + 1).some((ttl) => this.lacks(ttl));
  }

  lacks(ttl: number): boolean {
    const limit = Math.min(this.endTtl - 1, this.lastAnsweredTtl + MOST_SILENT);
    return ttl <= limit && !this.answerAt(ttl);
  }

  result(isLate: boolean): UnicastTrace {
    const { endTtl, lastAnsweredTtl, plan } = this;
    const end = this.answerAt(endTtl);
    const hops = this.ttlsBelow(Math.min(endTtl, lastAnsweredTtl + 1)).map(
      (ttl) => this.answerAt(ttl)?.from ?? null,
    );
    if (end && end.from !== plan.target) return { hops, ending: 'stopped', obstacle: end };
    const ending = (): Ending => {
      if (end) return isLate && hops.at(-1) === null ? 'no-time' : 'source';
      if (lastAnsweredTtl === plan.toHop) return 'max-hops';
      return isLate ? 'no-time' : 'silence';
    };
    return { hops, ending: ending(), obstacle: undefined };
  }

  private get lastAnsweredTtl(): number {
    return Math.max(
      this.plan.fromHop - 1,
      ...this.probes.flatMap(({ ttl, answer }) => (answer ? ttl : [])),
    );
  }

  /** The lowest TTL whose probe did not run out on its way. */
  private get endTtl(): number {
    const ended = this.probes.filter(({ answer }) => answer && answer.type !== 'expired');
    return Math.min(...ended.map(({ ttl }) => ttl));
  }

  private answerAt(ttl: number): Probe['answer'] {
    return this.probes.find((probe) => probe.ttl === ttl && probe.answer)?.answer;
  }

  private ttlsBelow(limit: number): number[] {
    const { fromHop } = this.plan;
    return Array.from({ length: limit - fromHop }, (_, index) => fromHop + index);
  }
}
