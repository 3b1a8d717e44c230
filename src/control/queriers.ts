import type { Query } from '../packet/membership.ts';
import { dropOldest } from './drop-oldest.ts';

/** The defaults of RFC 3376 section 8. */
const INTERVAL_MS = 125_000;
const ROBUSTNESS = 2;
/** A query may be this late. */
const SLACK_MS = 25_000;
const MAX_QUERIERS = 16;

export interface Querier {
  address: string;
  version: number;
  lastMs: number;
  isOwn: boolean;
}

/** Who sends general queries on one link, for one address family. */
export class Queriers {
  robustness = ROBUSTNESS;
  private intervalMs = INTERVAL_MS;
  private readonly known = new Map<string, Querier>();
  /** When the last few queries were heard, oldest first. */
  private times: number[] = [];

  hear(address: string, query: Query, timeMs: number, isOwn: boolean): void {
    this.robustness = Math.max(query.robustness ?? ROBUSTNESS, ROBUSTNESS);
    this.intervalMs = query.intervalMs ?? INTERVAL_MS;
    this.known.set(`${address} ${query.version}`, {
      address,
      version: query.version,
      lastMs: timeMs,
      isOwn,
    });
    dropOldest(this.known, MAX_QUERIERS);
    this.times = [...this.times.slice(-7), timeMs];
  }

  all(): Querier[] {
    return [...this.known.values()];
  }

  present(nowMs: number): Querier[] {
    return this.all().filter(({ lastMs }) => nowMs - lastMs < this.robustness * this.intervalMs);
  }

  /** Whether a query is overdue, for a tap that has been listening since `sinceMs`. */
  areAbsent(sinceMs: number, nowMs: number): boolean {
    return nowMs - Math.max(sinceMs, this.times.at(-1) ?? -Infinity) > this.intervalMs + SLACK_MS;
  }

  queriesBetween(fromMs: number, toMs: number): number {
    return this.times.filter((timeMs) => timeMs >= fromMs && timeMs <= toMs).length;
  }
}
