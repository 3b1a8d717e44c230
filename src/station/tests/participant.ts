import type { ReplyTo, RequestOf } from '../../hierarchy/messages.ts';
import type { Clock } from '../../system/clock.ts';
import { messageOf } from '../../system/problem.ts';
import type { Ask } from '../ask.ts';

type Call = RequestOf<'test-send' | 'test-join' | 'test-count'>;
type Accepted<R extends Call> = Exclude<ReplyTo<R['type']>, { refusal: string }>;

/** Crystals that nothing steers stay within this of each other. */
const DRIFT = 100e-6;
/** An agent relates the kernel's stamps to its own clock this well. */
const STAMP_MS = 1;

/** How far an agent's clock is ahead of the station's. */
export interface Lead {
  ms: number;
  uncertaintyMs: number;
}

/** An agent in one test, as the station sees it. */
export class Participant {
  /** Why its last request came to nothing. */
  trouble: string | undefined;
  /** Whether it has refused, or been silent beyond the hold time. It is asked no more. */
  isOut = false;
  /** Whether it has agreed to send or to receive. */
  hasPart = false;
  askedMs = -Infinity;
  private heardMs: number;
  private readonly readings: (Lead & { atMs: number })[] = [];

  constructor(
    readonly name: string,
    private readonly holdMs: number,
    private readonly means: { ask: Ask; clock: Pick<Clock, 'now'> },
    /** Whether its last request has gone unanswered. */
    public isSilent: boolean,
  ) {
    if (isSilent) this.trouble = 'it does not answer';
    this.heardMs = means.clock.now();
  }

  async ask<R extends Call>(request: R): Promise<Accepted<R> | undefined> {
    if (this.isOut) return undefined;
    const { ask, clock } = this.means;
    const askedMs = (this.askedMs = clock.now());
    const reply: ReplyTo<Call['type']> | Error | undefined = await ask<Call>(
      this.name,
      request,
    ).catch((error: unknown) => new Error(messageOf(error)));
    const nowMs = clock.now();
    this.isSilent = reply === undefined || reply instanceof Error;
    if (reply === undefined || reply instanceof Error) {
      this.trouble = silenceText(reply?.message);
      this.isOut = nowMs - this.heardMs > this.holdMs;
      return undefined;
    }
    this.trouble = 'refusal' in reply ? reply.refusal : undefined;
    this.isOut = this.trouble !== undefined;
    this.hasPart ||= !this.isOut;
    this.heardMs = nowMs;
    if ('nowMs' in reply) {
      const [atMs, uncertaintyMs] = [(askedMs + nowMs) / 2, (nowMs - askedMs) / 2];
      this.readings.push({ atMs, ms: reply.nowMs - atMs, uncertaintyMs });
    }
    return this.isOut ? undefined : (reply as Accepted<R>);
  }

  /** From the exchange that leaves the least doubt. The two ways may be as unequal as they like. */
  leadAt(timeMs: number): Lead | undefined {
    const doubt = ({ uncertaintyMs, atMs }: (typeof this.readings)[number]): number =>
      uncertaintyMs + Math.abs(timeMs - atMs) * DRIFT + STAMP_MS / 2;
    const [best] = this.readings.toSorted((a, b) => doubt(a) - doubt(b));
    return best && { ms: best.ms, uncertaintyMs: doubt(best) };
  }
}

function silenceText(reason: string | undefined): string {
  if (reason === undefined) return 'it is down';
  // So an agent refuses a request of a type that it doesn't know.
  if (reason.startsWith('it refused: type:')) return 'its hpmm has no tests; upgrade it';
  return `it does not answer (${reason})`;
}
