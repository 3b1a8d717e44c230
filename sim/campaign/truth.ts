import { type Node, Plan, type Port, portsOf, portsOn } from '../topology.ts';
import type { SufferedFault } from './play.ts';
import type { Scenario, Span } from './scenario.ts';
import { type Site, siteOf, sitesAbove } from './sites.ts';

/** A fault is owed a report once agents have been in a position to see it for this long. */
const NOTICE_MS = 5000;
const STEP_MS = 50;

/** Why no agent could have seen a fault. */
export const EXCUSES = {
  shadow: 'in the shadow of an outage above',
  'no-hit': 'hit no packet',
  'no-agent': 'no live agent below for 5 s',
  'no-reference': 'above all agents, in flows without sequence numbers',
};
export type Excuse = keyof typeof EXCUSES;

/** What the agents of a scenario were in a position to see. It asks the core nothing. */
export class Truth {
  readonly plan: Plan;
  /** Each agent's ports, with the sites above them. */
  private readonly taps: Map<Port, Set<Site>>;

  constructor(
    private readonly scenario: Pick<Scenario, 'topology' | 'agents'>,
    readonly faults: readonly SufferedFault[],
  ) {
    this.plan = new Plan(scenario.topology);
    const ports = Object.keys(scenario.agents).flatMap((name) => portsOf(this.plan.node(name)));
    this.taps = new Map(ports.map((port) => [port, new Set(sitesAbove(port))]));
  }

  siteOf({ at }: SufferedFault): Site {
    return siteOf(at, this.plan);
  }

  wasEverDown(name: string): boolean {
    return this.scenario.agents[name]?.some(({ toMs }) => toMs < Infinity) ?? false;
  }

  /** Whether a tap ran, settled, through all of a fault, and no other outage darkened it meanwhile. */
  isWitness(port: Port, fault: SufferedFault): boolean {
    const outages = this.faults.filter(
      (other) => other !== fault && other.kind === 'outage' && overlap(other, fault),
    );
    return this.isSteady(port.node, fault) && !outages.some((outage) => this.isBelow(port, outage));
  }

  /** The taps that a packet passes before it comes to the fault. */
  tapsAbove(fault: SufferedFault): Port[] {
    const above = new Set(this.sitesBefore(fault));
    return [...this.taps]
      .filter(([, sites]) => [...sites].every((each) => above.has(each)))
      .map(([port]) => port);
  }

  /** Whether the same taps lie below both, of the agents that ran through both. */
  lookAlike(one: SufferedFault, other: SufferedFault): boolean {
    return [...this.taps.keys()]
      .filter(({ node }) => this.isSteady(node, one) && this.isSteady(node, other))
      .every((port) => this.isBelow(port, one) === this.isBelow(port, other));
  }

  excuseFor(fault: SufferedFault): Excuse | undefined {
    const before = this.sitesBefore(fault);
    const outages = this.faults.filter(
      (other) => other !== fault && other.kind === 'outage' && before.includes(this.siteOf(other)),
    );
    if (fault.hits === 0) {
      const isLit = (atMs: number): boolean => !outages.some((outage) => holds(outage, atMs));
      return timeIn(fault, isLit) === 0 ? 'shadow' : 'no-hit';
    }
    const isTapped = (isBelow: boolean, atMs: number): boolean =>
      [...this.taps.keys()].some(
        (port) =>
          this.isBelow(port, fault) === isBelow &&
          this.runsOf(port.node).some((run) => holds(run, atMs)),
      );
    if (timeIn(fault, (atMs) => isTapped(true, atMs)) < NOTICE_MS) return 'no-agent';
    const comparableMs = timeIn(fault, (atMs) => isTapped(true, atMs) && isTapped(false, atMs));
    return fault.numberedHits === 0 && comparableMs < NOTICE_MS ? 'no-reference' : undefined;
  }

  private isBelow(port: Port, fault: SufferedFault): boolean {
    return this.taps.get(port)?.has(this.siteOf(fault)) ?? false;
  }

  private isSteady(node: Node, { fromMs, toMs }: Span): boolean {
    return this.runsOf(node).some((run) => run.fromMs <= fromMs - NOTICE_MS && run.toMs >= toMs);
  }

  private runsOf({ name }: Node): Span[] {
    return this.scenario.agents[name] ?? [];
  }

  private sitesBefore(fault: SufferedFault): Site[] {
    const site = this.siteOf(fault);
    const trails = this.plan.links.flatMap(portsOn).map(sitesAbove);
    const trail = trails.find((sites) => sites.includes(site)) ?? [];
    return trail.slice(0, trail.indexOf(site));
  }
}

export function overlap(one: Span, other: Span): boolean {
  return one.fromMs < other.toMs && other.fromMs < one.toMs;
}

function holds({ fromMs, toMs }: Span, atMs: number): boolean {
  return fromMs <= atMs && atMs < toMs;
}

/** For how much of a span something is so. */
function timeIn({ fromMs, toMs }: Span, isSo: (atMs: number) => boolean): number {
  let totalMs = 0;
  for (let atMs = fromMs; atMs < toMs; atMs += STEP_MS) if (isSo(atMs)) totalMs += STEP_MS;
  return totalMs;
}
