import { isLike } from '../detect/likeness.ts';
import { inheritsSilence } from '../hierarchy/choose-parent.ts';
import type { FlowStatus, RequestOf, Whereabouts } from '../hierarchy/messages.ts';
import { type Flow, type FlowKey, flowOf } from '../packet/flow.ts';
import type { Incident } from '../report/incident.ts';
import { severityOf } from '../report/summary.ts';

/** All flows are gone through at most this often, however many agents ask. */
const FRESH_MS = 2000;
/** Agents that miss a flow ask several times within this. */
const BOND_MS = 70_000;

/** For one flow, the agents that know it. */
type Statuses = Map<string, FlowStatus>;

export interface Network {
  /** Of the agents that are up. */
  flows(nowMs: number): Iterable<[agent: string, flows: Iterable<FlowStatus>]>;
  ownersOf(address: string): string[];
}

/** Tells an agent that misses an expected flow how far that gets, and whether an incident says so already. */
export class WhereaboutsDesk {
  /** The open incidents in which receivers get nothing, as the trees have located them. */
  private readonly outages = new Map<string, Incident>();
  /** The name under which all who miss a flow at one place report it, for as long as any of them does. */
  private readonly bonds = new Map<string, { bond: string; askedMs: number }>();
  private byGroup = new Map<string, Map<FlowKey, Statuses>>();
  private reviewedMs = -Infinity;
  private named = 0;

  constructor(private readonly network: Network) {}

  note(incident: Incident): void {
    const { id, state, kind, cause } = incident;
    if (state === 'open' && severityOf(kind) === 'critical' && cause?.code !== 'expected-flow')
      this.outages.set(id, incident);
    else this.outages.delete(id);
  }

  forget(agent: string): void {
    for (const [id, { reportedBy }] of this.outages)
      if (reportedBy === agent) this.outages.delete(id);
  }

  answer(
    from: string,
    missing: NonNullable<RequestOf<'lookup'>['missing']>,
    nowMs: number,
  ): Whereabouts[] {
    if (nowMs - this.reviewedMs >= FRESH_MS) this.review(nowMs);
    return missing.map(({ like: key, path }) => {
      const like = flowOf(key);
      const above = path.flatMap((hop) => this.network.ownersOf(hop ?? ''));
      const seen = this.nearest(like, from, above);
      const place = seen ? `${seen.isAbove && seen.agent}` : '';
      return {
        seen,
        isReported: this.isReported(like, [from, ...above], seen !== undefined),
        bond: this.bondFor(`${key} ${place}`, nowMs),
      };
    });
  }

  /** Of the agents at which it streams: the nearest above the asker, else its source, else any other. */
  private nearest(like: Flow, asker: string, above: readonly string[]): Whereabouts['seen'] {
    // A path leads to one source, so all answers must be for the same flow.
    for (const [flow, statuses] of this.byGroup.get(like.group) ?? []) {
      if (!isLike(flowOf(flow), like)) continue;
      const has = (agent: string): boolean => agent !== asker && streamsAt(agent, statuses);
      const sources = [...statuses].flatMap(([name, { isSource }]) => (isSource ? name : []));
      const upstream = [...above, ...sources].find(has);
      const agent = upstream ?? [...statuses.keys()].find(has);
      if (agent !== undefined)
        return { flow, agent, ttl: statuses.get(agent)?.ttl ?? 0, isAbove: agent === upstream };
    }
    return undefined;
  }

  /** `way` is the asker and the agents above it. */
  private isReported(like: Flow, way: readonly string[], isStreaming: boolean): boolean {
    return [...this.outages.values()].some(
      ({ kind, flows, location: { type, upstream }, affected }) =>
        flows.some((flow) => isLike(flow, like)) &&
        ((kind === 'source-silent' && !isStreaming) ||
          way.some((name) => affected.includes(name) || (type === 'router' && upstream === name))),
    );
  }

  private bondFor(subject: string, nowMs: number): string {
    const bond = this.bonds.get(subject)?.bond ?? `missing ${Math.round(nowMs)} ${++this.named}`;
    this.bonds.set(subject, { bond, askedMs: nowMs });
    return bond;
  }

  private review(nowMs: number): void {
    this.reviewedMs = nowMs;
    for (const [subject, { askedMs }] of this.bonds)
      if (nowMs - askedMs > BOND_MS) this.bonds.delete(subject);
    const byFlow = new Map<FlowKey, Statuses>();
    for (const [agent, statuses] of this.network.flows(nowMs))
      for (const status of statuses)
        byFlow.set(
          status.flow,
          (byFlow.get(status.flow) ?? new Map<string, FlowStatus>()).set(agent, status),
        );
    this.byGroup = new Map();
    for (const [flow, statuses] of byFlow) {
      const { group } = flowOf(flow);
      this.byGroup.set(
        group,
        (this.byGroup.get(group) ?? new Map<FlowKey, Statuses>()).set(flow, statuses),
      );
    }
  }
}

/** Agents don't tell of a silence that begins above them, so their parents have to be asked too. */
export function streamsAt(agent: string, statuses: Pick<Statuses, 'get'>): boolean {
  const way = new Set([agent]);
  // The set grows while it is walked.
  for (const name of way) {
    const status = statuses.get(name);
    if (!status?.isStreaming) return false;
    const { parent, evidence } = status;
    if (parent !== null && statuses.get(parent) && inheritsSilence(evidence)) way.add(parent);
  }
  return true;
}
