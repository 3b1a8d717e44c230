import { hostOf } from '../../src/packet/address.ts';
import type { Flow } from '../../src/packet/flow.ts';
import { type Node, type Plan, type Port, portsOf } from '../topology.ts';
import { joinPrune } from './control-frames.ts';
import type { Routes, Step } from './routes.ts';
import type { Timeline } from './timeline.ts';

/** What a router takes to pass a join or a prune on. */
const SIGNAL_MS = 2;
/** RFC 7761 section 4.11. */
const REFRESH_MS = 60_000;

/** Where one source's flows go: to every leaf, on a tree that PIM rebuilds when a route moves. */
export class Distribution {
  readonly flows: Flow[] = [];
  private tree: ReadonlyMap<Node, Step>;
  private wanted: Step[];
  /** For each router, the ports that it forwards by, and who has joined there. */
  private readonly joined = new Map<Node, Map<Port, Set<Port>>>();
  /** The joins that have been heard, and so must be repeated. The first tree is built unheard. */
  private readonly spoken = new Map<Port, Step>();

  constructor(
    readonly source: Node,
    private readonly plan: Plan,
    private readonly routes: Routes,
    private readonly timeline: Timeline,
    private readonly say: (port: Port, frame: Buffer) => void,
  ) {
    this.tree = routes.treeOf(source);
    this.wanted = this.wantedSteps();
    for (const step of this.wanted.toReversed()) this.membersAt(step.feeder).add(step.inlet);
    // A source sends onto its own links, whoever listens.
    for (const port of source === plan.source ? source.downlinks : portsOf(source).slice(0, 1))
      this.membersAt(port).add(port);
    timeline.after(REFRESH_MS, () => this.refresh());
  }

  /** A router forwards only what comes by its way to the source. */
  isInlet(port: Port): boolean {
    return this.tree.get(port.node)?.inlet === port;
  }

  outletsOf(node: Node): Iterable<Port> {
    return this.joined.get(node)?.keys() ?? [];
  }

  /** A route has moved. Joins and prunes climb the new and the old branch, one router at a time. */
  follow(): void {
    const before = this.wanted;
    this.tree = this.routes.treeOf(this.source);
    this.wanted = this.wantedSteps();
    for (const [index, step] of without(this.wanted, before).entries())
      this.timeline.after(index * SIGNAL_MS, () => this.join(step));
    for (const [index, step] of without(before, this.wanted).entries())
      this.timeline.after(index * SIGNAL_MS, () => this.prune(step));
  }

  /** The steps that have a receiver below them, the furthest first. */
  private wantedSteps(): Step[] {
    const feeding = new Set<Node>();
    return [...this.tree].reverse().flatMap(([node, step]) => {
      const isLeaf = portsOf(node).every((port) => port !== port.link.upper);
      if (!isLeaf && node !== this.plan.source && !feeding.has(node)) return [];
      feeding.add(step.feeder.node);
      return [step];
    });
  }

  private join(step: Step): void {
    if (without([step], this.wanted).length > 0) return;
    this.membersAt(step.feeder).add(step.inlet);
    this.signal('join', step);
  }

  private prune(step: Step): void {
    if (without([step], this.wanted).length === 0) return;
    const { inlet, feeder } = step;
    const members = this.membersAt(feeder);
    members.delete(inlet);
    this.signal('prune', step);
    if (members.size === 0) this.joined.get(feeder.node)?.delete(feeder);
    // On a LAN, one of those that still want the flow overrides the prune.
    const other = [...members].find((port) => port !== feeder);
    if (other) this.signal('join', { inlet: other, feeder });
  }

  private refresh(): void {
    for (const step of this.spoken.values()) this.signal('join', step);
    this.timeline.after(REFRESH_MS, () => this.refresh());
  }

  private signal(action: 'join' | 'prune', step: Step): void {
    const { inlet, feeder } = step;
    if (action === 'join') this.spoken.set(inlet, step);
    else this.spoken.delete(inlet);
    for (const flow of this.flows)
      this.say(inlet, joinPrune(hostOf(inlet.address), hostOf(feeder.address), action, flow));
  }

  private membersAt(feeder: Port): Set<Port> {
    const outlets = this.joined.get(feeder.node) ?? new Map<Port, Set<Port>>();
    const members = outlets.get(feeder) ?? new Set<Port>();
    this.joined.set(feeder.node, outlets.set(feeder, members));
    return members;
  }
}

function without(steps: readonly Step[], others: readonly Step[]): Step[] {
  const feeders = new Map(others.map(({ inlet, feeder }) => [inlet, feeder]));
  return steps.filter(({ inlet, feeder }) => feeders.get(inlet) !== feeder);
}
