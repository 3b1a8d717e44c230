import type { Circumstances } from '../detect/clues.ts';
import type { Damage } from '../detect/damage.ts';
import { isExcused } from '../detect/excuses.ts';
import type { Checkpoint } from '../detect/ledger.ts';
import { Stretch } from '../detect/stretch.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Agents } from '../report/finding.ts';
import { MAX_LISTED_AGENTS } from '../report/incident.ts';
import { ChildClock } from './child-clock.ts';
import { KEEP_ALIVE_MS } from './limits.ts';
import type { Account, ReplyTo, RequestOf, Subtree, Verdict } from './messages.ts';
import type { Passage } from './passage.ts';

/** A child is absent after three missed keep-alives. Nobody waits for it, or lists it as affected. */
const ABSENT_MS = 3.5 * KEEP_ALIVE_MS;
/** Until then its counts are kept, so that a child which was only cut off loses none. */
const FORGET_MS = 600_000;
/** How long after damage a flow stays under close comparison, and its fellows out of turns. */
const SCRUTINY_MS = 2000;

/** One flow on its way to one child. */
export interface Delivery {
  child: string;
  stretch: Stretch;
  subtree: Subtree;
  /** How many routers lay between this agent's inlet and the child, when the flow last got there. */
  hops: number;
  circumstances: Circumstances;
  /** When the child's newest packet arrived, on our clock. */
  arrivedMs: number;
  /** Since when it has not wanted the flow, if it doesn't. */
  leftMs: number | undefined;
  toldRootTtl: number;
  /** Whether the upper tap is on the child's own link. */
  isDirect: boolean;
  countsDrops: boolean;
  damagedMs: number;
}

interface Child {
  sinceMs: number;
  heardMs: number;
  isPresent: boolean;
  clock: ChildClock;
  deliveries: Map<FlowKey, Delivery>;
}

/** The parent's side of keep-alives: compares each child's ledgers with this agent's own. */
export class Children {
  /** Rises whenever a subtree may have changed. */
  version = 0;
  private readonly children = new Map<string, Child>();
  /** When damage was last found beyond each of this agent's taps. */
  private readonly damagedMs = new Map<string, number>();

  constructor(
    private readonly self: string,
    private readonly passages: ReadonlyMap<FlowKey, Passage>,
    /** Whether the children have no other parent to turn to. */
    private readonly areAppointed: boolean,
    private readonly onDamage: (delivery: Delivery, damage: Damage, nowMs: number) => void,
  ) {}

  keepAlive(name: string, request: RequestOf<'keep-alive'>, nowMs: number): ReplyTo<'keep-alive'> {
    const child = this.greet(name, request.sinceMs, nowMs);
    child.clock.note(request.sentMs, nowMs);
    for (const flow of request.left) this.drop(child, flow);
    const verdicts = [
      ...request.accounts.map((account) => this.examine(name, child, account, nowMs)),
      ...request.checkpoints.flatMap((checkpoint) => this.check(child, checkpoint) ?? []),
    ];
    return { verdicts, wantsAll: this.isNearDamage(child, nowMs) };
  }

  tick(nowMs: number): void {
    for (const [name, child] of this.children) {
      if (child.isPresent && nowMs - child.heardMs > ABSENT_MS) {
        child.isPresent = false;
        this.version++;
      }
      if (nowMs - child.heardMs > FORGET_MS) this.children.delete(name);
    }
  }

  forget(flow: FlowKey): void {
    for (const child of this.children.values()) this.drop(child, flow);
  }

  /** The deliveries of a flow to the children that are present. */
  deliveriesOf(flow: FlowKey): Delivery[] {
    return [...this.children.values()].flatMap(
      ({ isPresent, deliveries }) => (isPresent ? deliveries.get(flow) : undefined) ?? [],
    );
  }

  deliveryTo(child: string, flow: FlowKey): Delivery | undefined {
    return this.children.get(child)?.deliveries.get(flow);
  }

  /** This agent and all below it. */
  subtreeOf(flow: FlowKey): Subtree {
    const deliveries = this.deliveriesOf(flow);
    const agents = unionOf([
      { names: [this.self], count: 1 },
      ...deliveries.map(({ subtree }) => subtree),
    ]);
    return { ...agents, depth: depthOf(deliveries) };
  }

  private greet(name: string, sinceMs: number, nowMs: number): Child {
    let child = this.children.get(name);
    if (child?.sinceMs !== sinceMs) {
      const clock = new ChildClock();
      child = { sinceMs, heardMs: nowMs, isPresent: false, clock, deliveries: new Map() };
      this.children.set(name, child);
    }
    if (!child.isPresent) this.version++;
    child.isPresent = true;
    child.heardMs = nowMs;
    return child;
  }

  private examine(name: string, child: Child, account: Account, nowMs: number): Verdict {
    const { flow, excerpt, circumstances } = account;
    const delivery = this.takeOn(name, child, account);
    if (!delivery) return this.refuse(child, flow);
    const { stretch } = delivery;
    const found = stretch
      .compare(excerpt, child.clock)
      .filter((damage) => !isExcused(damage, stretch.upstream, circumstances, child.clock.ms));
    // Traffic overrules all other evidence: who misses packets that the child got is not upstream.
    if (stretch.isOvertaken && !this.areAppointed) return this.refuse(child, flow);

    for (const damage of found) {
      this.onDamage(delivery, damage, nowMs);
      this.damagedMs.set(stretch.upstream.tap.name, nowMs);
      // An outage is plain to see, and needs no haste once it is known.
      if (damage.kind !== 'outage') delivery.damagedMs = nowMs;
    }
    let wants: Verdict['wants'] = stretch.isExact && !excerpt.isFinal ? 'checkpoints' : 'excerpts';
    if (nowMs - delivery.damagedMs < SCRUTINY_MS) wants = 'urgently';
    // A stretch that has settled nothing must not send the child back over what another has judged.
    const after = stretch.settledCountIn(excerpt.epoch) || undefined;
    return {
      flow,
      wants,
      after,
      bits: stretch.upstream.ledger.bits,
      rootTtl: delivery.toldRootTtl,
    };
  }

  private takeOn(name: string, child: Child, account: Account): Delivery | undefined {
    const { flow, position, subtree, countsDrops, circumstances, excerpt } = account;
    const passage = this.passages.get(flow);
    if (!passage || subtree.names.includes(this.self)) return undefined;
    const outlet = passage.outletTo(position);
    const upstream = outlet ?? passage.inlet;

    const absence = circumstances.absences.at(-1);
    const before = child.deliveries.get(flow);
    const delivery = {
      child: name,
      stretch: before?.stretch.upstream === upstream ? before.stretch : new Stretch(upstream),
      subtree,
      hops: before?.hops ?? Math.max(passage.inlet.ttl - position.ttl, 0),
      circumstances,
      arrivedMs: (excerpt.entries.at(-1)?.timeMs ?? 0) + child.clock.ms,
      leftMs: absence?.toMs === null ? absence.fromMs + child.clock.ms : undefined,
      toldRootTtl: passage.rootTtl,
      isDirect: outlet !== undefined,
      countsDrops,
      damagedMs: before?.damagedMs ?? -Infinity,
    };
    if (JSON.stringify(before?.subtree) !== JSON.stringify(subtree)) this.version++;
    child.deliveries.set(flow, delivery);
    if ((before?.leftMs === undefined) !== (delivery.leftMs === undefined)) {
      const leaves = this.deliveriesOf(flow).map(({ leftMs }) => leftMs ?? Infinity);
      const lastMs = leaves.reduce((latest, leftMs) => Math.max(latest, leftMs));
      passage.inlet.interest.leftBelowMs = lastMs < Infinity ? lastMs : undefined;
    }
    return delivery;
  }

  /** No verdict means that the checkpoint holds. */
  private check(child: Child, checkpoint: Checkpoint & { flow: FlowKey }): Verdict | undefined {
    const { flow } = checkpoint;
    const { stretch, toldRootTtl } = child.deliveries.get(flow) ?? {};
    const isTold = toldRootTtl === this.passages.get(flow)?.rootTtl;
    if (isTold && stretch?.glance(checkpoint, child.clock)) return undefined;
    return { flow, wants: 'urgently', bits: stretch?.upstream.ledger.bits ?? 0 };
  }

  private refuse(child: Child, flow: FlowKey): Verdict {
    this.drop(child, flow);
    return { flow, wants: 'nothing', bits: 0 };
  }

  private drop(child: Child, flow: FlowKey): void {
    if (child.deliveries.delete(flow)) this.version++;
  }

  /** Whether this child or a sibling on the same tap has just shown damage. */
  private isNearDamage(child: Child, nowMs: number): boolean {
    for (const [tap, damagedMs] of this.damagedMs) {
      if (nowMs - damagedMs >= SCRUTINY_MS) this.damagedMs.delete(tap);
    }
    if (this.damagedMs.size === 0) return false;
    return [...child.deliveries.values()].some(({ stretch }) =>
      this.damagedMs.has(stretch.upstream.tap.name),
    );
  }
}

/** The union of sets of agents that have none in common. */
export function unionOf(sets: readonly Agents[]): Agents {
  return {
    names: sets.flatMap(({ names }) => names).slice(0, MAX_LISTED_AGENTS),
    count: sets.reduce((sum, { count }) => sum + count, 0),
  };
}

/** How many routers lie between this agent's inlet and the furthest agent that these lead to. */
export function depthOf(deliveries: readonly Delivery[]): number {
  return Math.min(
    deliveries.reduce((most, { hops, subtree }) => Math.max(most, hops + subtree.depth), 0),
    255,
  );
}
