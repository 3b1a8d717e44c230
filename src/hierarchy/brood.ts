import type { Damage } from '../detect/damage.ts';
import type { Checkpoint } from '../detect/ledger.ts';
import type { Skew } from '../detect/stretch.ts';
import { MAX_LISTED_AGENTS } from '../report/limits.ts';
import { admit, lineageFor, wayOf } from './admission.ts';
import { Delivery, depthOf, type Standing, type Tie, unionOf } from './delivery.ts';
import type { Account, Fellows, Subtree, Verdict } from './messages.ts';
import type { Passage } from './passage.ts';
import { trunkTtl } from './path.ts';
import { StandIn } from './stand-in.ts';

/** A new child that may have a nearer parent gets this long to go there, with its ledger unjudged. */
const PASSING_MS = 3500;

export interface BroodSetting {
  self: string;
  /** Whether the children have no other parent to turn to. */
  areAppointed: boolean;
  isPresent(child: string): boolean;
  /** Whether it has more flows here than each of its keep-alives vouches for. */
  takesTurns: (child: string) => boolean;
  /** Whether a sibling may lie on that child's path, and could judge its ledger. */
  hasNearer(brood: Brood, delivery: Delivery): boolean;
  newEpoch(): number;
  onDamage(brood: Brood, delivery: Delivery, damage: Damage, nowMs: number): void;
  /** Agents may have come or gone. */
  onChange(): void;
}

/** This agent's children in the tree of one flow. */
export class Brood {
  /** There is one while there are wards. */
  standIn: StandIn | undefined;
  /** Most agents have no children, and a map for each of their flows adds up. */
  private deliveries: Map<string, Delivery> | undefined;

  constructor(
    readonly passage: Passage,
    private readonly setting: BroodSetting,
  ) {}

  get(child: string): Delivery | undefined {
    return child === this.setting.self ? this.standIn?.own : this.deliveries?.get(child);
  }

  /** Whether that agent is a child, and present. */
  has(child: string): boolean {
    return (this.deliveries?.has(child) ?? false) && this.setting.isPresent(child);
  }

  /** The deliveries to the children that are present. */
  present(tie?: Tie): Delivery[] {
    return [...(this.deliveries?.values() ?? [])].filter(
      (delivery) =>
        delivery.tie === (tie ?? delivery.tie) && this.setting.isPresent(delivery.child),
    );
  }

  /** This agent and all below it. */
  get subtree(): Subtree {
    const below = this.present('below');
    const own = { names: [this.setting.self], count: 1 };
    return { ...unionOf([own, ...below.map(({ agents }) => agents)]), depth: depthOf(below) };
  }

  /** Those that this agent speaks for, and the time up to which all of them have agreed with it. */
  get fellows(): { fellows: Fellows; agreedMs: number } | undefined {
    const agreeing = this.present('fellow').filter(({ agreedMs }) => agreedMs > -Infinity);
    if (agreeing.length === 0) return undefined;
    return {
      fellows: {
        first: agreeing.flatMap(({ first }) => first).slice(0, MAX_LISTED_AGENTS),
        all: unionOf(agreeing.map(({ agents }) => agents)),
        trunkTtl: trunkTtl([this.passage.position, ...agreeing.map(({ trunk }) => trunk)]),
      },
      agreedMs: Math.min(...agreeing.map(({ agreedMs }) => agreedMs)),
    };
  }

  /** Whether the children beside this agent can't wait for their turns to show the flow. */
  isHurried(nowMs: number): boolean {
    if (this.standIn) return this.standIn.needsWards(nowMs);
    return this.passage.isEscalating && this.present('fellow').length > 0;
  }

  /** Whether choosing that agent as parent would make a loop. */
  isAbove(name: string): boolean {
    return this.present('below').some(({ agents }) => agents.names.includes(name));
  }

  examine(child: string, { excerpt, ...standing }: Account, skew: Skew, nowMs: number): Verdict {
    const { passage, setting } = this;
    const admission = admit(passage, standing, this.deliveries?.get(child));
    const lineage = lineageFor(passage, standing, admission);
    const refusal = (isOverruled = false): Verdict => {
      this.drop(child);
      return { flow: passage.key, wants: 'nothing', bits: 0, lineage, isOverruled };
    };
    if (!admission || standing.subtree.names.includes(setting.self)) return refusal();

    const { tie, outlet, isDirect } = admission;
    const standIn = tie === 'ward' ? this.standInFor(nowMs) : undefined;
    const delivery = this.takeOn(
      child,
      tie,
      standIn?.union ?? outlet ?? passage.inlet,
      standing,
      nowMs,
    );
    Object.assign(delivery, {
      isDirect,
      way: wayOf(standing, lineage),
      toldEdition: passage.edition,
    });

    const tidings = { rootTtl: passage.rootTtl, lineage };
    if (
      tie === 'below' &&
      nowMs - delivery.sinceMs < PASSING_MS &&
      setting.hasNearer(this, delivery)
    )
      return { ...delivery.verdict(excerpt.epoch, false, nowMs), ...tidings };

    const [hadLeft, hadAgreed] = [delivery.leftMs !== undefined, delivery.agreedMs > -Infinity];
    const isContent = standIn?.hear(delivery, excerpt, skew) ?? !excerpt.isFinal;
    const found = delivery.compare(excerpt, skew, nowMs);
    // Traffic overrules all other evidence: who misses packets that the child got is not upstream.
    const isOverruled = tie === 'below' && delivery.stretch.isOvertaken && !setting.areAppointed;
    if (tie === 'fellow' ? delivery.hasParted(nowMs) : isOverruled) return refusal(isOverruled);

    for (const damage of found) setting.onDamage(this, delivery, damage, nowMs);
    if (hadLeft !== (delivery.leftMs !== undefined)) this.followLeaves();
    if (tie === 'fellow' && !hadAgreed) setting.onChange();
    return {
      ...delivery.verdict(excerpt.epoch, isContent, nowMs),
      ...tidings,
    };
  }

  /** No verdict means that the checkpoint holds. */
  check(child: string, checkpoint: Checkpoint, skew: Skew, nowMs: number): Verdict | undefined {
    const { passage, standIn } = this;
    const delivery = this.deliveries?.get(child);
    if (delivery?.toldEdition === passage.edition) {
      if (delivery.tie === 'ward' && delivery.stretch.upstream === standIn?.union)
        return standIn.check(delivery, checkpoint, skew, nowMs);
      if (delivery.tie !== 'ward' && delivery.glance(checkpoint, skew, nowMs)) return undefined;
    }
    return {
      flow: passage.key,
      wants: 'urgently',
      bits: delivery?.stretch.upstream.ledger.bits ?? 0,
    };
  }

  drop(child: string): void {
    if (this.deliveries?.delete(child)) this.setting.onChange();
  }

  tick(nowMs: number): void {
    const { standIn, passage } = this;
    if (!standIn) return;
    passage.stir();
    const wards = this.present('ward');
    if (wards.length === 0 || passage.hasParent || standIn.union.own !== passage.inlet) {
      this.standIn = undefined;
      return;
    }
    for (const damage of standIn.tick(
      wards,
      this.setting.takesTurns,
      () => this.ownStanding(),
      nowMs,
    )) {
      // While this agent's own ledger is short, the union needs every ward's.
      for (const ward of wards) ward.damagedMs = nowMs;
      this.setting.onDamage(this, standIn.own, damage, nowMs);
    }
  }

  private takeOn(
    child: string,
    tie: Tie,
    upstream: Delivery['stretch']['upstream'],
    standing: Standing,
    nowMs: number,
  ): Delivery {
    const before = this.deliveries?.get(child);
    const hops = before?.hops ?? Math.max(this.passage.inlet.ttl - standing.position.ttl, 0);
    const isSame = before?.tie === tie && before.stretch.upstream === upstream;
    if (!isSame || summaryOf(before.standing) !== summaryOf(standing)) this.setting.onChange();
    const delivery = isSame ? before : new Delivery(child, tie, upstream, standing, hops, nowMs);
    delivery.standing = standing;
    (this.deliveries ??= new Map()).set(child, delivery);
    return delivery;
  }

  private standInFor(nowMs: number): StandIn {
    const { setting, passage } = this;
    const newEpoch = (): number => setting.newEpoch();
    passage.stir();
    this.standIn ??= new StandIn(setting.self, passage.inlet, this.ownStanding(), newEpoch, nowMs);
    return this.standIn;
  }

  private ownStanding(): Standing {
    return { ...this.passage.standing, subtree: this.subtree, evidence: 'root' };
  }

  private followLeaves(): void {
    const leaves = this.present('below').map(({ leftMs }) => leftMs ?? Infinity);
    const lastMs = leaves.length > 0 ? Math.max(...leaves) : Infinity;
    this.passage.inlet.interest.leftBelowMs = lastMs < Infinity ? lastMs : undefined;
    this.passage.stir();
  }
}

/** Changes whenever the agents that an account stands for do. */
export function summaryOf({ subtree, fellows }: Pick<Standing, 'subtree' | 'fellows'>): string {
  return JSON.stringify([subtree.count, subtree.depth, subtree.names, fellows]);
}
