import type { Reply, ReplyTo, Request, RequestOf, RequestType } from './messages.ts';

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

/**
 * Collects requests until the driver takes them. A reply is the acknowledgement. Whoever sends
 * keeps its news until then, and says it again, brought up to date, if no reply comes.
 */
export class Outbox {
  private exchanges: Exchange[] = [];

  send<T extends RequestType>(
    to: Endpoint,
    request: RequestOf<T> & { type: T },
    settle: (reply: ReplyTo<T> | undefined, nowMs: number) => void,
  ): void {
    this.exchanges.push({ to, request, settle });
  }

  take(): Exchange[] {
    const { exchanges } = this;
    this.exchanges = [];
    return exchanges;
  }
}
