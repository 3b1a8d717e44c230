import type { Reply, ReplyTo, Request, RequestOf, RequestType } from './messages.ts';
import type { Path } from './path.ts';

/** Where a request goes. The hosts are one machine's, the likeliest first. */
export interface Endpoint {
  hosts: readonly string[];
  port: number;
}

export function labelOf({ hosts, port }: Endpoint): string {
  return hosts.map((host) => `${host.includes(':') ? `[${host}]` : host}:${port}`).join(' or ');
}

/** A request that the core wants sent. */
export interface Exchange {
  to: Endpoint;
  request: Request;
  /** To be called once: with the reply, or with none if it did not come in time. */
  settle(reply: Reply | undefined, nowMs: number): void;
}

/** `accepted`: a process listens there. `refused`: the host is up, and none does. */
export type Answer = 'accepted' | 'refused' | 'silent';

/** A bare connection to an agent's port, which its host answers even if the agent can't. */
export interface Knock {
  to: Endpoint;
  /** To be called once, within a second. */
  settle(answer: Answer, nowMs: number): void;
}

/** Some of the routers on the way to a source. The nearest is hop 1. */
export interface TraceQuery {
  source: string;
  group: string;
  /** Where the flow arrives. */
  interface: string;
  fromHop: number;
  toHop: number;
}

export interface Traced {
  /** From `fromHop` on, with one element for each hop up to `toHop`, or to the last router. */
  hops: Path;
  /** Whether the source is known to come next. */
  isComplete: boolean;
}

export interface Trace extends TraceQuery {
  /** To be called once, also if nothing answers. */
  settle(traced: Traced, nowMs: number): void;
}

/** All that the core wants sent. */
export interface Errands {
  exchanges: Exchange[];
  knocks: Knock[];
  traces: Trace[];
}

/**
 * Collects errands until the driver takes them. A reply is the acknowledgement. Whoever sends
 * keeps its news until then, and says it again, brought up to date, if no reply comes.
 */
export class Outbox {
  private errands: Errands = { exchanges: [], knocks: [], traces: [] };

  send<T extends RequestType>(
    to: Endpoint,
    request: RequestOf<T> & { type: T },
    settle: (reply: ReplyTo<T> | undefined, nowMs: number) => void,
  ): void {
    this.errands.exchanges.push({ to, request, settle });
  }

  knock(to: Endpoint, settle: Knock['settle']): void {
    this.errands.knocks.push({ to, settle });
  }

  trace(query: TraceQuery, settle: Trace['settle']): void {
    this.errands.traces.push({ ...query, settle });
  }

  take(): Errands {
    const { errands } = this;
    this.errands = { exchanges: [], knocks: [], traces: [] };
    return errands;
  }
}
