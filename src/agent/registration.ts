import { HEARTBEAT_MS, MAX_FLOWS_PER_MESSAGE, MAX_WARNINGS } from '../hierarchy/limits.ts';
import type { Contact, FlowStatus } from '../hierarchy/messages.ts';
import type { Endpoint, Outbox } from '../hierarchy/outbox.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Warning } from '../report/warning.ts';
import { subjectOf } from '../report/warnings.ts';

const RETRY_MS = 1000;

/** What an agent has to tell a station, beside incidents. */
export interface Standing {
  flows: ReadonlyMap<FlowKey, FlowStatus>;
  warnings: readonly Warning[];
  unmetJoins: readonly string[];
}

/** Keeps one station's directory up to date: changes at once, and otherwise a slow heartbeat. */
export class Registration {
  /** Tells the station's present run from its others. */
  run = 0;
  /** What the station has acknowledged. None until it has taken a first list. */
  private told: Map<FlowKey, FlowStatus> | undefined;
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

  update(contact: Contact, standing: Standing, nowMs: number): void {
    if (nowMs < this.retryAtMs) return;
    const { flows: statuses } = standing;
    const warnings = standing.warnings.slice(0, MAX_WARNINGS);
    const unmetJoins = standing.unmetJoins.slice(0, MAX_FLOWS_PER_MESSAGE);
    const isRefresh = nowMs >= this.refreshAtMs;
    const isHeartbeat = nowMs >= this.heartbeatAtMs || (isRefresh && warnings.length > 0);
    const isWatched = [...statuses.values()].some(({ parent }) => parent !== null);
    if (isRefresh) this.refreshAtMs = nowMs + HEARTBEAT_MS;
    const told = this.told ?? new Map<FlowKey, FlowStatus>();
    const flows = [...statuses.values()]
      .filter((status) => isNews(status, told.get(status.flow), isRefresh))
      .slice(0, MAX_FLOWS_PER_MESSAGE);
    const gone = [...told.keys()]
      .filter((flow) => !statuses.has(flow))
      .slice(0, MAX_FLOWS_PER_MESSAGE);
    const summary = JSON.stringify([contact, warnings.map(subjectOf), unmetJoins]);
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
      isWatched,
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
      for (const status of flows) told.set(status.flow, status);
      for (const flow of gone) told.delete(flow);
      this.told = told;
      this.toldSummary = summary;
    });
  }
}

/** The station shows a flow's figures as its root has them, so only the root keeps them fresh. */
function isNews(status: FlowStatus, told: FlowStatus | undefined, isRefresh: boolean): boolean {
  if (!told) return true;
  const facts = [
    'ttl',
    'parent',
    'evidence',
    'protocol',
    'isSilent',
    'isStreaming',
    'name',
  ] as const;
  if (facts.some((fact) => status[fact] !== told[fact])) return true;
  if (status.path !== told.path || status.pair?.otherLeg !== told.pair?.otherLeg) return true;
  if (isRefresh && status.pair?.lostOnBoth !== told.pair?.lostOnBoth) return true;
  if (status.parent !== null) return false;
  if (status.receivers.length !== told.receivers.length) return true;
  if (status.packetsPerSecond > 0 && told.packetsPerSecond === 0) return true;
  return isRefresh && JSON.stringify(status) !== JSON.stringify(told);
}
