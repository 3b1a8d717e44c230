import { dropOldest } from '../control/drop-oldest.ts';
import { type FlowKey, flowOf, keyOf } from '../packet/flow.ts';
import { causeFrom } from './causes.ts';
import type { Finding } from './finding.ts';
import type { Advice, Incident, IncidentKind, Location } from './incident.ts';
import { MAX_KNOWN_FLOWS, MAX_LISTED_AGENTS, MAX_LISTED_FLOWS } from './limits.ts';
import { hitCount } from './sentences.ts';

/** The part of an incident that adds up from its findings. */
export type Extent = Omit<
  Incident,
  'id' | 'kind' | 'state' | 'start' | 'end' | 'reportedBy' | 'lapsed'
>;

/** Adds findings up into what an incident hit, and how hard. */
export class Tally {
  readonly flows = new Set<FlowKey>();
  private readonly estimatedFlows = new Set<FlowKey>();
  private readonly affected = new Set<string>();
  private readonly downstream = new Set<string>();
  /** Each flow's newest finding has the narrowest place for it. */
  private readonly hops = new Map<FlowKey | undefined, readonly string[]>();
  private flowCount = 0;
  private forgottenFlows = 0;
  private affectedCount = 0;
  private expected = 0;
  private damaged = 0;
  private isConfirmed = false;
  private delayMs = 0;
  private peakBitsPerSecond = 0;
  private cause: Advice | null = null;
  /** A reopened incident keeps its cause only if the new damage has one too. */
  private isCauseStale = false;
  /** For each run of packets, the count up to which they are in `expected`. */
  private readonly countedTo = new Map<string, number>();

  constructor(
    private readonly kind: IncidentKind,
    public location: Location,
  ) {}

  get breadth(): number {
    return this.downstream.size;
  }

  /** Whether these agents are all among the first to show the damage. */
  shows(agents: readonly string[]): boolean {
    return agents.length > 0 && agents.every((name) => this.downstream.has(name));
  }

  /** `isElsewhere`: only its packets belong here, and its place says nothing new. */
  add(finding: Finding, isElsewhere = false): void {
    const { flow, affected, among } = finding;
    if (!isElsewhere) {
      this.location = finding.location;
      // Agents further down were the first to show it only while this one was missing.
      if (finding.location.type === 'link') this.downstream.clear();
      this.hops.delete(undefined);
      this.hops.set(flow, finding.location.hops);
    }
    this.widen(finding.location, affected.names, affected.count);
    this.flows.add(flow);
    if (finding.isExact) this.estimatedFlows.delete(flow);
    else this.estimatedFlows.add(flow);
    this.isConfirmed ||= finding.isConfirmed;
    this.damaged += finding.packets;
    this.delayMs = Math.max(this.delayMs, finding.delayMs ?? 0);
    this.peakBitsPerSecond = Math.max(this.peakBitsPerSecond, finding.peakBitsPerSecond ?? 0);
    if (finding.clue || this.isCauseStale)
      this.cause = finding.clue ? causeFrom(finding.clue) : null;
    this.isCauseStale = false;

    const countedTo = this.countedTo.get(among.run) ?? among.fromCount;
    this.expected += Math.max(0, among.toCount - countedTo);
    this.countedTo.set(among.run, Math.max(countedTo, among.toCount));
    this.forgetOldestFlows();
  }

  /** Takes over what an earlier tally came to. */
  include(extent: Extent): void {
    if (this.hops.size === 0) this.hops.set(undefined, extent.location.hops);
    this.widen(extent.location, extent.affected, extent.affectedCount);
    for (const flow of extent.flows.map(keyOf)) {
      this.flows.add(flow);
      if (extent.estimated) this.estimatedFlows.add(flow);
    }
    this.flowCount = Math.max(this.flowCount, extent.flowCount);
    this.isConfirmed ||= !extent.unconfirmed;
    this.damaged += hitCount(extent.packets);
    this.delayMs = Math.max(this.delayMs, extent.delayMs ?? 0);
    this.peakBitsPerSecond = Math.max(this.peakBitsPerSecond, extent.peakBitsPerSecond ?? 0);
    this.cause ??= extent.cause;
    this.expected += extent.packets.expected;
  }

  /** The healthy packets until the next finding are not to count as expected. */
  pause(): void {
    this.countedTo.clear();
    this.isCauseStale = true;
  }

  extent(): Extent {
    const countOf = (...kinds: IncidentKind[]): number =>
      kinds.includes(this.kind) ? this.damaged : 0;
    const lost = countOf('loss', 'outage', 'source-silent', 'partition');
    return {
      location: {
        ...this.location,
        downstream: listed(this.downstream, MAX_LISTED_AGENTS),
        hops: [...new Set([...this.hops.values()].flat())].slice(0, MAX_LISTED_AGENTS),
      },
      flows: listed(this.flows, MAX_LISTED_FLOWS).map(flowOf),
      flowCount: Math.max(this.flowCount, this.forgottenFlows + this.flows.size),
      affected: listed(this.affected, MAX_LISTED_AGENTS),
      affectedCount: Math.max(this.affectedCount, this.affected.size),
      packets: {
        expected: Math.max(this.expected, lost),
        lost,
        duplicated: countOf('duplicates'),
        reordered: countOf('reordering'),
      },
      estimated: this.estimatedFlows.size > 0,
      unconfirmed: !this.isConfirmed,
      delayMs: this.kind === 'delay' ? Math.round(this.delayMs) : null,
      peakBitsPerSecond: (this.kind === 'loss' && this.peakBitsPerSecond) || null,
      cause: this.cause,
    };
  }

  private forgetOldestFlows(): void {
    this.forgottenFlows += Math.max(0, this.flows.size - MAX_KNOWN_FLOWS);
    for (const byFlow of [this.flows, this.estimatedFlows, this.hops, this.countedTo])
      dropOldest(byFlow, MAX_KNOWN_FLOWS);
  }

  private widen(location: Location, affected: string[], affectedCount: number): void {
    for (const name of location.downstream) this.downstream.add(name);
    for (const name of affected) this.affected.add(name);
    this.affectedCount = Math.max(this.affectedCount, affectedCount);
  }
}

function listed<T extends string>(items: Set<T>, most: number): T[] {
  return [...items].sort().slice(0, most);
}
