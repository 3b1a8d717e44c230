import { HEARTBEAT_MS, MAX_FLOWS_PER_MESSAGE, MAX_WARNINGS } from '../hierarchy/limits.ts';
import type { Contact, FlowStatus } from '../hierarchy/messages.ts';
import type { Endpoint, Outbox } from '../hierarchy/outbox.ts';
import type { PimRouters } from '../hierarchy/survey-messages.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Warning } from '../report/warning.ts';
import { subjectOf } from '../report/warnings.ts';
import { hasOwnFigures, isNews } from './status.ts';

const RETRY_MS = 1000;

/** What an agent has to tell a station, beside incidents. */
export interface Standing {
  flows: ReadonlyMap<FlowKey, FlowStatus>;
  warnings: readonly Warning[];
  unmetJoins: readonly string[];
  pimRouters?: PimRouters;
}

/** Keeps one station's directory up to date: changes at once, and otherwise a slow heartbeat. */
export class Registration {
  /** Tells the station's present run from its others. */
  run = 0;
  /** What the station has acknowledged, the oldest first. None until it has taken a first list. */
  private told: Map<FlowKey, FlowStatus> | undefined;
  /** The flows of which it may not have the latest. */
  private readonly pending = new Set<FlowKey>();
  private toldSummary = '';
  private refreshAtMs = -Infinity;
  private heartbeatAtMs = -Infinity;
  private retryAtMs = -Infinity;

  constructor(
    readonly station: Endpoint,
    private readonly outbox: Outbox,
  ) {}

  /** The station may have restarted: the connection has dropped, or a parent says so. */
  doubt(): void {
    this.heartbeatAtMs = -Infinity;
  }

  /** `reviewed` are the flows that have had news since the last call. */
  update(contact: Contact, standing: Standing, reviewed: readonly FlowKey[], nowMs: number): void {
    const { flows: statuses, pimRouters = [] } = standing;
    for (const flow of reviewed) this.pending.add(flow);
    if (nowMs < this.retryAtMs) return;
    const warnings = standing.warnings.slice(0, MAX_WARNINGS);
    const unmetJoins = standing.unmetJoins.slice(0, MAX_FLOWS_PER_MESSAGE);
    const isRefresh = nowMs >= this.refreshAtMs;
    const isHeartbeat = nowMs >= this.heartbeatAtMs || (isRefresh && warnings.length > 0);
    if (isRefresh) this.refreshAtMs = nowMs + HEARTBEAT_MS;
    const told = this.told ?? new Map<FlowKey, FlowStatus>();
    const { flows, gone } = this.changes(statuses, told, isRefresh);
    const summary = JSON.stringify([contact, warnings.map(subjectOf), unmetJoins, pimRouters]);
    if (!isHeartbeat && flows.length + gone.length === 0 && summary === this.toldSummary) return;

    this.retryAtMs = Infinity;
    this.heartbeatAtMs = Infinity;
    const request = {
      type: 'status' as const,
      contact,
      isFirst: !this.told,
      flows,
      gone,
      warnings,
      unmetJoins,
      isWatched: [...statuses.values()].some(({ parent }) => parent !== null),
      takesPolls: true,
      ...(pimRouters.length > 0 && { pimRouters }),
    };
    this.outbox.send(this.station, request, (reply, repliedMs) => {
      this.retryAtMs = reply ? repliedMs : repliedMs + RETRY_MS;
      if (!reply?.isKnown) {
        // Unanswered changes may have arrived all the same. Only a fresh list is sure to be right.
        this.told = undefined;
        this.doubt();
        return;
      }
      this.run = reply.run;
      this.heartbeatAtMs = Math.min(this.heartbeatAtMs, nowMs + reply.heartbeatMs);
      for (const flow of [...gone, ...flows.map(({ flow }) => flow)]) told.delete(flow);
      for (const status of flows) told.set(status.flow, status);
      this.told = told;
      this.toldSummary = summary;
    });
  }

  /** As many as a message holds. The rest stay pending, and figures are refreshed in turn. */
  private changes(
    statuses: Standing['flows'],
    told: Standing['flows'],
    isRefresh: boolean,
  ): { flows: FlowStatus[]; gone: FlowKey[] } {
    const { pending } = this;
    const [flows, gone] = [new Set<FlowStatus>(), [] as FlowKey[]];
    const isFull = (): boolean => flows.size + gone.length >= MAX_FLOWS_PER_MESSAGE;
    if (!this.told) {
      pending.clear();
      for (const flow of statuses.keys()) pending.add(flow);
    }
    for (const flow of pending) {
      if (isFull()) break;
      pending.delete(flow);
      const status = statuses.get(flow);
      if (status && isNews(status, told.get(flow), false)) flows.add(status);
      else if (!status && told.has(flow)) gone.push(flow);
    }
    for (const [flow, before] of isRefresh ? told : []) {
      if (isFull()) break;
      const status = hasOwnFigures(before) ? statuses.get(flow) : undefined;
      if (status && isNews(status, before, true)) flows.add(status);
    }
    return { flows: [...flows], gone };
  }
}
