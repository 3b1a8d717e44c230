import { setTimeout as sleep } from 'node:timers/promises';
import { dropOldest } from '../control/drop-oldest.ts';
import type { Reading, ReplyTo, RequestOf } from '../hierarchy/messages.ts';
import { type FlowKey, flowOf } from '../packet/flow.ts';
import type { Clock } from '../system/clock.ts';
import type { ReadingView } from './views.ts';

/** However many look at the same figures, an agent is asked for them no more often. */
const FRESH_MS = 1000;
/** One slow agent doesn't hold up the figures of the others. */
const PATIENCE_MS = 1500;
const LOSS_WINDOW_MS = 10_000;
const MAX_REMEMBERED = 5000;

/** One flow at an agent or, with none, all of them. */
export interface Wanted {
  agent: string;
  flow: FlowKey | undefined;
}

export interface Readings {
  read(wanted: readonly Wanted[]): Promise<ReadingView[]>;
}

type Ask = (agent: string, request: RequestOf<'read'>) => Promise<ReplyTo<'read'> | undefined>;

/** Fetches figures from agents. It asks only when it is asked, so nobody looking means no traffic. */
export class Meter implements Readings {
  private readonly asked = new Map<string, { answeredMs: number; reply: ReturnType<Ask> }>();
  private readonly earlier = new Map<string, (Reading & { timeMs: number })[]>();

  constructor(
    private readonly ask: Ask,
    private readonly clock: Pick<Clock, 'now'>,
  ) {}

  read(wanted: readonly Wanted[]): Promise<ReadingView[]> {
    const impatience = sleep(PATIENCE_MS, undefined, { ref: false });
    const views = wanted.map(async ({ agent, flow }): Promise<ReadingView> => {
      const flows = wanted.flatMap((each) => (each.agent === agent && each.flow) || []);
      const reply = await Promise.race([this.replyOf(agent, flows), impatience]);
      const reading = flow ? reply?.flows.find((each) => each.flow === flow) : reply?.total;
      return {
        agent,
        flow: flow ? flowOf(flow) : null,
        figures: reading ? this.figuresOf(`${agent} ${flow ?? ''}`, reading) : null,
      };
    });
    return Promise.all(views);
  }

  private replyOf(agent: string, flows: FlowKey[]): ReturnType<Ask> {
    const key = [agent, ...flows].join(' ');
    const known = this.asked.get(key);
    if (known && this.clock.now() - known.answeredMs < FRESH_MS) return known.reply;
    const reply = this.ask(agent, { type: 'read', flows })
      .catch(() => undefined)
      .finally(() => (asked.answeredMs = this.clock.now()));
    const asked = { answeredMs: Infinity, reply };
    this.asked.set(key, asked);
    dropOldest(this.asked, MAX_REMEMBERED);
    return reply;
  }

  private figuresOf(key: string, reading: Reading): ReadingView['figures'] {
    const { packets, numbered, lost, packetsPerSecond, bitsPerSecond, jitterMs } = reading;
    const timeMs = this.clock.now();
    // Counts fall when the agent restarts, or a flow ends.
    const earlier = (this.earlier.get(key) ?? []).filter(
      (each) => timeMs - each.timeMs <= LOSS_WINDOW_MS && each.packets <= packets,
    );
    const [first] = earlier;
    if (earlier.at(-1)?.packets !== packets) earlier.push({ ...reading, timeMs });
    this.earlier.set(key, earlier);
    dropOldest(this.earlier, MAX_REMEMBERED);

    const newlyLost = Math.max((lost ?? NaN) - (first?.lost ?? NaN), 0);
    const share = newlyLost / (newlyLost + numbered - (first?.numbered ?? NaN));
    const lostShare = Number.isNaN(share) ? null : share;
    return { packets, numbered, lost, lostShare, packetsPerSecond, bitsPerSecond, jitterMs };
  }
}
