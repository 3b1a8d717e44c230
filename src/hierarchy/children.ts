import type { Damage } from '../detect/damage.ts';
import type { Checkpoint } from '../detect/ledger.ts';
import { Stretch } from '../detect/stretch.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Agents } from '../report/finding.ts';
import { MAX_LISTED_AGENTS } from '../report/incident.ts';
import { ChildClock } from './child-clock.ts';
import { KEEP_ALIVE_MS } from './limits.ts';
import type { Account, ReplyTo, RequestOf, Verdict } from './messages.ts';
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
  subtree: Agents;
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
  subtreeOf(flow: FlowKey): Agents {
    const subtrees = this.deliveriesOf(flow).map(({ subtree }) => subtree);
    return unionOf([{ names: [this.self], count: 1 }, ...subtrees]);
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
    const { flow, excerpt } = account;
    const delivery = this.takeOn(name, child, account);
    if (!delivery) return this.refuse(child, flow);
    const { stretch } = delivery;
    const found = stretch.compare(excerpt, child.clock);
    // Traffic overrules all other evidence: who misses packets that the child got is not upstream.
    if (stretch.isOvertaken) return this.refuse(child, flow);

    for (const damage of found) {
      this.onDamage(delivery, damage, nowMs);
      this.damagedMs.set(stretch.upstream.tap.name, nowMs);
      // An outage is plain to see, and needs no haste once it is known.
      if (damage.kind !== 'outage') delivery.damagedMs = nowMs;
    }
    let wants: Verdict['wants'] = stretch.isExact ? 'checkpoints' : 'excerpts';
    if (nowMs - delivery.damagedMs < SCRUTINY_MS) wants = 'urgently';
    // A stretch that has settled nothing must not send the child back over what another has judged.
    const after = stretch.settledCountIn(excerpt.epoch) || undefined;
    return { flow, wants, after, bits: stretch.upstream.ledger.bits };
  }

  private takeOn(name: string, child: Child, account: Account): Delivery | undefined {
    const { flow, position, subtree, countsDrops } = account;
    const passage = this.passages.get(flow);
    if (!passage || subtree.names.includes(this.self)) return undefined;
    const outlet = passage.outletTo(position);
    const upstream = outlet ?? passage.inlet;

    const before = child.deliveries.get(flow);
    const delivery = {
      child: name,
      stretch: before?.stretch.upstream === upstream ? before.stretch : new Stretch(upstream),
      subtree,
      isDirect: outlet !== undefined,
      countsDrops,
      damagedMs: before?.damagedMs ?? -Infinity,
    };
    if (JSON.stringify(before?.subtree) !== JSON.stringify(subtree)) this.version++;
    child.deliveries.set(flow, delivery);
    return delivery;
  }

  /** No verdict means that the checkpoint holds. */
  private check(child: Child, checkpoint: Checkpoint & { flow: FlowKey }): Verdict | undefined {
    const { flow } = checkpoint;
    const stretch = child.deliveries.get(flow)?.stretch;
    if (stretch?.glance(checkpoint, child.clock)) return undefined;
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
