import { release, type } from 'node:os';
import { DIAGNOSTIC_HOLD_MS } from '../../hierarchy/diagnostic-limits.ts';
import { NO_FINDINGS, type Progress } from '../../hierarchy/diagnostic-messages.ts';
import type { DiagnosticOrder } from '../../hierarchy/diagnostic-orders.ts';
import type { Reply, Request } from '../../hierarchy/messages.ts';
import { version } from '../../system/version.ts';
import type { HostOperations } from './host-operations.ts';
import type { Follower } from './operations.ts';

/** Those that run, and those whose findings are still held. */
const MAX_HELD = 500;

interface Held {
  progress: Progress;
  stopping: AbortController;
  hold: NodeJS.Timeout;
}

/** The operations that stations have asked for. Each lasts only while its station asks after it. */
export class Requests {
  private readonly held = new Map<string, Held>();

  constructor(private readonly operations: HostOperations) {}

  /** Returns no reply to a request that is none of these. */
  answer(request: Request, station: string): Reply | undefined {
    if (request.type !== 'diagnose' && request.type !== 'diagnosis') return undefined;
    const key = `${station} ${request.id}`;
    const held = this.held.get(key);
    if (request.type === 'diagnose')
      return { progress: held?.progress ?? this.begin(key, request.order, station) };
    if (!held) return { progress: null };
    held.hold.refresh();
    if (request.stops) this.drop(key);
    return { progress: { ...held.progress, probes: held.progress.probes.slice(request.has) } };
  }

  close(): void {
    for (const key of this.held.keys()) this.drop(key);
  }

  private begin(key: string, order: DiagnosticOrder, station: string): Progress {
    const system = { name: type(), release: release(), hpmm: version() };
    const progress: Progress = { ...NO_FINDINGS, probes: [], system, isOver: false };
    if (this.held.size >= MAX_HELD) {
      const text = 'it is asked too often; wait some seconds';
      return { ...progress, isOver: true, failure: { status: 'maxConcurrentLimitReached', text } };
    }
    const stopping = new AbortController();
    const hold = setTimeout(() => this.drop(key), DIAGNOSTIC_HOLD_MS);
    this.held.set(key, { progress, stopping, hold });
    void this.carryOut(order, {
      asker: `the station at ${station}`,
      signal: stopping.signal,
      aimed: (aim) => (progress.aim = aim),
      probed: (result) => progress.probes.push(result),
    }).then((last) => Object.assign(progress, last, { isOver: true }));
    return progress;
  }

  private async carryOut(order: DiagnosticOrder, follower: Follower): Promise<Partial<Progress>> {
    const { operations } = this;
    switch (order.operation) {
      case 'ping':
        return { failure: await operations.ping(order, follower) };
      case 'traceroute':
        return { failure: await operations.traceroute(order, follower) };
      case 'mtrace':
        return operations.mtrace(order, follower);
      case 'lookup': {
        const { failure, ...lookup } = await operations.lookup(order, follower);
        return { failure, lookup };
      }
    }
  }

  private drop(key: string): void {
    const held = this.held.get(key);
    clearTimeout(held?.hold);
    held?.stopping.abort();
    this.held.delete(key);
  }
}
