import { type Link, type Node, type Plan, type Port, portsOf, portsOn } from '../topology.ts';

/** One link of a node's way to a source. */
export interface Step {
  /** The node's own port. */
  inlet: Port;
  /** The port that forwards onto that link. */
  feeder: Port;
}

/** The unicast routes of a virtual network: which uplinks are in use, and which cables are cut. */
export class Routes {
  readonly cut = new Set<Port>();
  private readonly moved = new Map<Node, Port>();
  private readonly trees = new Map<Node, Map<Node, Step>>();

  constructor(private readonly plan: Plan) {}

  /** The uplink that is in use. */
  uplinkOf(name: string): Port {
    return this.moved.get(this.plan.node(name)) ?? this.plan.uplinkOf(name);
  }

  /** Moves a node to its other uplink. */
  move(node: Node): void {
    const spare = node.spares.find((port) => port !== port.link.upper);
    if (!spare) throw new Error(`${node.name} has no second uplink; list one under "spares"`);
    const next = this.moved.has(node) ? this.plan.uplinkOf(node.name) : spare;
    const { node: router } = next.link.upper;
    if (router === node || this.way(router).some(({ feeder }) => feeder.node === node))
      throw new Error(`${router.name} lies below ${node.name}, so the route would be a loop`);
    if (!this.moved.delete(node)) this.moved.set(node, spare);
    this.trees.clear();
  }

  /** Every other node's first step towards a source, the nearest nodes first. */
  treeOf(source: Node): ReadonlyMap<Node, Step> {
    const known = this.trees.get(source);
    if (known) return known;
    const tree = new Map<Node, Step>();
    const reached = [source];
    for (const node of reached) {
      for (const feeder of portsOf(node)) {
        if (feeder === tree.get(node)?.inlet || !this.isInUse(feeder)) continue;
        for (const inlet of portsOn(feeder.link)) {
          if (inlet === feeder || !this.isInUse(inlet)) continue;
          tree.set(inlet.node, { inlet, feeder });
          reached.push(inlet.node);
        }
      }
    }
    this.trees.set(source, tree);
    return tree;
  }

  /** From a node to a source, its own link first. */
  way(node: Node, source = this.plan.source): Step[] {
    const tree = this.treeOf(source);
    const steps: Step[] = [];
    for (let step = tree.get(node); step; step = tree.get(step.feeder.node)) steps.push(step);
    return steps;
  }

  /** The port by which unicast leaves one node for another. */
  portTowards(from: Node, to: Node): Port | undefined {
    const down = this.way(to).find(({ feeder }) => feeder.node === from);
    return down?.feeder ?? this.way(from)[0]?.inlet;
  }

  /** Whether unicast gets from a node to an address, given as its port, and back. */
  reaches(from: Node, to: Port): boolean {
    if (this.cut.size === 0 || from === to.node) return true;
    const own = portsOf(from).find(({ link }) => link === to.link);
    return own ? this.joins(own, to) : this.cutAbove(from) === this.cutAbove(to.node);
  }

  /** Whether frames pass between two ports of one link. */
  joins(one: Port, other: Port): boolean {
    return one === other || !(this.cut.has(one) || this.cut.has(other));
  }

  /** How many links lie between a node and a host on that link. */
  distance(from: Node, to: Node | Link): number {
    const linksOf = (node: Node): Link[] => this.way(node).map(({ inlet }) => inlet.link);
    const ours = linksOf(from);
    const theirs = 'upper' in to ? [to, ...linksOf(to.upper.node)] : linksOf(to);
    let shared = 0;
    while (shared < ours.length && ours.at(-1 - shared) === theirs.at(-1 - shared)) shared++;
    const apart = ours.length + theirs.length - 2 * shared;
    const entryOf = (node: Node): Port | undefined => this.way(node).at(-shared)?.inlet;
    // Ways that part on a LAN cross it once.
    const partsOnLan =
      shared > 0 && ('upper' in to ? theirs.length === shared : entryOf(from) !== entryOf(to));
    return apart + Number(partsOnLan);
  }

  private cutAbove(node: Node): Port | undefined {
    return this.way(node).find(({ inlet }) => this.cut.has(inlet))?.inlet;
  }

  private isInUse(port: Port): boolean {
    return port === port.link.upper || port === this.uplinkOf(port.node.name);
  }
}
