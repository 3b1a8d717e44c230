/** The latest probes of a row, for its ProbeHistoryTable. */
import type { Failure, ProbeResult } from '../../hierarchy/diagnostic-orders.ts';
import type { Cells } from '../mib.ts';
import type { Oid } from '../oid.ts';
import { dateAndTime, integer, MAX_UNSIGNED, unsigned } from '../values.ts';
import { responseStatus } from './operation.ts';
import { wholeMs } from './round-trips.ts';

export type Probe = Pick<ProbeResult, 'address' | 'rttMs' | 'icmp' | 'timeMs'> &
  Pick<Failure, 'status'>;

export interface Entry extends Pick<Probe, 'address' | 'status' | 'timeMs'> {
  responseMs: number;
  icmpType: number;
}

/** What stands in the history for a test that has failed as a whole. */
export function unsent({ status }: Failure): Probe {
  return { status, address: null, rttMs: null, icmp: null, timeMs: Date.now() };
}

/** Response, Status, LastRC and Time, from that column on. */
export function historyCells(first: number): Cells<Entry> {
  return {
    [first]: ({ responseMs }) => unsigned(responseMs),
    [first + 1]: ({ status }) => responseStatus(status),
    [first + 2]: ({ icmpType }) => integer(icmpType),
    [first + 3]: ({ timeMs }) => dateAndTime(timeMs),
  };
}

export class History {
  /** By their indexes, which is oldest first. */
  readonly entries: [Oid, Entry][] = [];
  private number = 0;

  /** Goes on to the next ProbeHistoryIndex. When that wraps, the history starts afresh. */
  advance(): void {
    this.number = (this.number % MAX_UNSIGNED) + 1;
    if (this.number === 1) this.trim(0);
  }

  /** `rest` is what follows the ProbeHistoryIndex. */
  add(rest: Oid, { address, status, timeMs, rttMs, icmp }: Probe, timeoutMs: number): void {
    const waitedMs = status === 'requestTimedOut' ? timeoutMs : 0;
    const responseMs = rttMs === null ? waitedMs : wholeMs(rttMs);
    this.entries.push([
      [this.number, ...rest],
      { address, status, timeMs, responseMs, icmpType: icmp?.type ?? 0 },
    ]);
  }

  trim(most: number): void {
    this.entries.splice(0, Math.max(this.entries.length - most, 0));
  }
}
