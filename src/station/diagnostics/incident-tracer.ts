import { randomBytes } from 'node:crypto';
import { type ProbeResult, tracerouteOrder } from '../../hierarchy/diagnostic-orders.ts';
import { keyOf } from '../../packet/flow.ts';
import { meaningOf } from '../../packet/icmp-meaning.ts';
import type { Incident } from '../../report/incident.ts';
import type { Log } from '../../system/log.ts';
import { messageOf } from '../../system/problem.ts';
import type { Directory } from '../directory.ts';
import type { StationStore } from '../store.ts';
import type { IncidentEvent } from '../store/events.ts';
import { compare, treeBaseline } from './comparison.ts';
import { type Aim, type Crossing, crossingsOf } from './crossings.ts';
import type { DiagnosticDesk } from './desk.ts';
import type { DiagnosticView } from './views.ts';

/** One fault can open many incidents, and routers answer only so many probes. */
const MOST = { atOnce: 4, waiting: 50 };
/** The tree of this long before an incident began has nothing of it. */
const BEFORE_MS = 2000;
/** Quicker to give up than RFC 4560's, and gets past two silent hops. */
const OPTIONS = { timeoutMs: 1000, probesPerHop: 2, maxFailures: 6 };

interface Sources {
  store: StationStore;
  directory: Pick<Directory, 'contactOf' | 'tracesIncidents'>;
  desk: DiagnosticDesk;
  log: Log;
}

/** Has the agents on both sides of each new incident trace once, where they allow it. */
export class IncidentTracer {
  private readonly waiting = new Map<string, Incident>();
  private readonly tracing = new Set<string>();
  private isClosed = false;

  constructor(private readonly sources: Sources) {
    sources.store.events.on('event', this.hear);
  }

  /** What is under way ends with the desk. */
  close(): void {
    this.isClosed = true;
    this.waiting.clear();
    this.sources.store.events.off('event', this.hear);
  }

  private readonly hear = ({ type, incident }: IncidentEvent): void => {
    const { id, location } = incident;
    const sides = [location.upstream ?? [], location.downstream].flat();
    // A trace after the fault has gone would pass for evidence about it.
    if (type === 'cleared') this.waiting.delete(id);
    else if (
      this.waiting.size < MOST.waiting &&
      !this.tracing.has(id) &&
      sides.some((agent) => this.sources.directory.tracesIncidents(agent))
    )
      this.waiting.set(id, incident);
    this.next();
  };

  private next(): void {
    for (const [id, incident] of this.waiting) {
      if (this.tracing.size >= MOST.atOnce) return;
      this.waiting.delete(id);
      this.tracing.add(id);
      void this.followUp(incident)
        .catch((error: unknown) =>
          this.sources.log.warn(`cannot trace for the incident ${id}: ${messageOf(error)}`),
        )
        .finally(() => {
          this.tracing.delete(id);
          this.next();
        });
    }
  }

  private async followUp(incident: Incident): Promise<void> {
    const { store, directory } = this.sources;
    const earlier = await store.diagnostics.list({ incidents: [incident.id] }, Infinity);
    if (earlier.some(({ across }) => across)) return;
    const beforeMs = Date.parse(incident.start) - BEFORE_MS;
    const [flow] = incident.flows;
    const tree = flow && (await store.trees.treeAt(keyOf(flow), beforeMs));
    if (!store.catalogue.open.has(incident.id)) return;
    const crossings = crossingsOf(incident, {
      contactOf: (agent) => directory.contactOf(agent),
      pathOf: (agent) => tree?.get(agent)?.status.path,
    });
    await Promise.all(
      crossings
        .filter(({ from }) => directory.tracesIncidents(from))
        .map((crossing) => this.cross(crossing, incident.id, new Date(beforeMs).toISOString())),
    );
  }

  private async cross({ from, aims }: Crossing, incident: string, before: string): Promise<void> {
    for (const aim of aims) {
      if (this.isClosed) return;
      const order = tracerouteOrder.parse({
        operation: 'traceroute',
        target: aim.target,
        ...OPTIONS,
      });
      const { failure } = await this.sources.desk.run(
        randomBytes(6).toString('hex'),
        { from, order, incident },
        (view) => asEvidence(view, aim, before),
      );
      if (failure?.status !== 'refused') return;
    }
  }
}

/** A filter's answer has crossed the place too. So has "no route to the source", but that may be the very fault. */
function answerFromBeyond(
  { address, icmp, timeMs }: ProbeResult,
  { target, addresses }: Aim,
): { address: string; time: string } | undefined {
  if (address === null || ![target, ...addresses].includes(address)) return undefined;
  const isForAnother = address !== target && !addresses.includes(target);
  if (isForAnother && icmp && meaningOf(address, icmp) === 'unreachable') return undefined;
  return { address, time: new Date(timeMs).toISOString() };
}

function asEvidence(view: DiagnosticView, aim: Aim, before: string): DiagnosticView {
  const { traceroute: trace } = view;
  const [answer = null] = (trace?.hops ?? [])
    .flatMap(({ probes }) => probes)
    .flatMap((probe) => answerFromBeyond(probe, aim) ?? []);
  const across = { to: aim.to, answer };
  // The flow's path of a moment ago is worth more than a trace of any age.
  const change = trace?.ending && aim.path && compare(treeBaseline(aim.path, before), trace);
  return change && change.verdict !== 'unknown'
    ? { ...view, across, traceroute: { ...trace, change } }
    : { ...view, across };
}
