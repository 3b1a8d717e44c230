import { Bearings } from './bearings.ts';
import {
  type Candidate,
  type Choice,
  chooseParent,
  isClearGain,
  isProof,
} from './choose-parent.ts';
import type { Fate } from './inquiry.ts';
import { ABSENT_MS, MAX_ANCESTORS, MAX_HOPS, QUIET_MS } from './limits.ts';
import type { Evidence, Lineage, Peer, Verdict } from './messages.ts';
import type { Passage } from './passage.ts';
import type { Path } from './path.ts';

/** How long a flow waits for proof of a parent, before it makes do with less or with none. */
const PATIENCE_MS = 3000;
/** An orphan waits longer to call itself the root, which blames the source for all that it sees. */
const ORPHAN_ROOT_MS = 15_000;
/** So does an agent that may have missed a better one, for not all whom it asked have answered. */
const UNANSWERED_ROOT_MS = 8000;
/** An orphan whose flow has paused this long is on the far side of a partition. */
const STOPPED_MS = 1000;
/** When a partition ends, the parent gets this long to answer again. It has the counts. */
const REUNION_MS = 6000;
/** A parent that has turned a child away is not tried again for this long. */
const SHUN_MS = { usual: 1500, overruled: 30_000 };
/** An agent that has fared otherwise than its neighbour speaks for itself for this long. */
const ALOOF_MS = 300_000;

/** Asking slows down with the time since anything changed. With a parent, it soon ends. */
const ASK_MS = { soonest: 200, slowest: 30_000, share: 0.25, withParent: 2000 };

/** `unwatched`: it has a parent, but that one is not there at present. */
export type Appointment = Choice | 'root' | 'unwatched';

/** How far a round of asking has got. `unanswered`: it is over, and some were never heard. */
export type Stage = 'waiting' | 'unanswered' | 'answered';

/** This agent's seat in the tree of one flow: who its parent is, and when to look for a better one. */
export class Seat {
  /** Kept while the parent is cut off, for it may come back. */
  choice: Choice | undefined;
  /** What the parent has said of the tree above. */
  lineage: Lineage | undefined;
  lineageMs = -Infinity;
  /** When the parent last had the flow, as far as it has said. */
  aboveMs = -Infinity;
  /** Since when this agent has been the root, once it is sure that it is. */
  rootSinceMs: number | undefined;
  /** Agents worth asking that are no neighbours: former ancestors, and one that a parent has named. */
  leads: readonly Peer[] = [];
  readonly bearings: Bearings;
  isAsking = false;
  askAtMs: number;

  private orphanedMs: number | undefined;
  /** No parent is taken before this time. */
  private heldUntilMs = -Infinity;
  private unsettledMs: number;
  private shunnedUntilMs: Map<string, number> | undefined;
  /** Until then, no neighbour is trusted to speak for this agent. */
  private aloofUntilMs = -Infinity;
  private hasNeighbour = false;
  /** Whether the parent that has died was the root, so that one of its orphans is bound to be. */
  private isHeir = false;
  /** The parent that has sent this agent to a deputy. */
  private sender: Choice | undefined;

  constructor(
    readonly passage: Passage,
    private readonly self: string,
    private readonly foundMs: number,
    private readonly hasConfiguredParent: boolean,
  ) {
    const { inlet } = passage;
    this.askAtMs = this.unsettledMs = foundMs;
    this.bearings = new Bearings(inlet);
    if (passage.isSource) this.rootSinceMs = inlet.firstMs;
  }

  get parent(): Choice | undefined {
    return this.orphanedMs === undefined ? this.choice : undefined;
  }

  get evidence(): Evidence {
    return this.parent?.evidence ?? (this.rootSinceMs === undefined ? 'seeking' : 'root');
  }

  /** The parent if the flow passes it, and how many routers lie between. */
  get upstream(): { name: string; routers: number } | undefined {
    const { parent, lineage } = this;
    if (!parent || !lineage?.isUpstream) return undefined;
    return { name: parent.candidate.name, routers: lineage.ttl - this.passage.inlet.ttl };
  }

  /** Whether the parent has said that it still has the flow, well after the last packet came here. */
  get goesOnAbove(): boolean {
    const { lineage, lineageMs, passage } = this;
    return lineage?.isQuiet === false && lineageMs >= passage.inlet.lastMs + QUIET_MS;
  }

  /** Whether no better parent can turn up. */
  get isContent(): boolean {
    const best = this.hasConfiguredParent ? ['configured'] : ['forwarder', 'deputy'];
    return this.passage.isSource || best.includes(this.evidence);
  }

  /** Whether the neighbours have had their chance, so that the station should be asked. */
  needsDirectory(nowMs: number): boolean {
    const unsettledForMs = nowMs - this.unsettledMs;
    return unsettledForMs >= PATIENCE_MS / 3 && (!this.parent || unsettledForMs <= 2 * PATIENCE_MS);
  }

  /** How many hops of its path only a trace can tell. */
  wantedHops(nowMs: number): number {
    const { evidence, passage, upstream } = this;
    if (passage.isSource || nowMs - this.foundMs < PATIENCE_MS / 3) return 0;
    if (evidence === 'forwarder' || evidence === 'neighbour') return 0;
    if (evidence === 'seeking' && (this.hasNeighbour || nowMs < this.heldUntilMs)) return 0;
    if (evidence === 'deputy' && this.sender?.evidence === 'forwarder') return 0;
    if (upstream) return upstream.routers > 0 ? upstream.routers + 1 : 0;
    return MAX_HOPS;
  }

  /** Something has changed that may bring a better parent. */
  unsettle(nowMs: number): void {
    this.unsettledMs = Math.max(this.unsettledMs, nowMs - PATIENCE_MS / 3);
    this.askAtMs = Math.min(this.askAtMs, nowMs);
    if (!this.isContent) this.passage.stir();
  }

  /** Gives the parent up if the flow now arrives another way, and takes in what traces have shown. */
  followFlow(nowMs: number): void {
    const { inlet } = this.passage;
    const change = this.bearings.followInlet(inlet, nowMs);
    if (change === 'elsewhere' && this.choice) this.leave(nowMs);
    if (change === 'elsewhere') this.forgetWay(nowMs);
    if (change) this.unsettle(nowMs);
    if (this.choice && !this.parent && nowMs - inlet.lastMs >= STOPPED_MS) {
      this.orphanedMs = this.heldUntilMs = nowMs + REUNION_MS;
    }
    this.followRoute(nowMs);
  }

  /** Takes the place that is given, in place of an election. */
  appoint(appointment: Appointment): void {
    this.orphanedMs = undefined;
    this.rootSinceMs = appointment === 'root' ? this.foundMs : undefined;
    // Each new choice is a new attachment, as is needed after a dismissal.
    this.choose(typeof appointment === 'string' ? undefined : (this.choice ?? { ...appointment }));
  }

  /** The parent has gone missing. */
  orphan(fate: Fate, nowMs: number): void {
    const { lineage, passage } = this;
    // A parent beside this agent has no counts to keep for it.
    const isLost =
      fate === 'down' || (!lineage?.isUpstream && nowMs - passage.inlet.lastMs < STOPPED_MS);
    this.isHeir = isLost && lineage?.ancestors.length === 0;
    if (isLost || this.choice?.evidence === 'deputy') this.leave(nowMs);
    else if (this.orphanedMs === undefined) this.orphanedMs = nowMs;
    else return;
    this.unsettle(nowMs);
  }

  /** The parent answers. */
  reunite(): void {
    this.orphanedMs = undefined;
    this.heldUntilMs = -Infinity;
  }

  heed(
    { wants, lineage, referral, rootTtl, isOverruled = !lineage }: Partial<Verdict>,
    nowMs: number,
  ): void {
    const { choice, passage } = this;
    if (!choice) return;
    if (lineage) this.leads = [peerOf(choice), ...lineage.ancestors];
    if (wants === 'nothing') {
      this.dismiss(choice, isOverruled, nowMs);
      return;
    }
    if (rootTtl !== undefined) passage.revise({ rootTtl });
    if (lineage) {
      this.lineage = lineage;
      this.lineageMs = nowMs;
      if (!lineage.isQuiet) this.aboveMs = nowMs;
      this.bearings.inherit(lineage);
      passage.revise({ path: this.path, ancestors: this.leads.slice(0, MAX_ANCESTORS) });
    }
    if (referral?.role === 'nearer') {
      this.leads = [referral, ...this.leads.slice(0, MAX_ANCESTORS + 1)];
      this.askAtMs = nowMs;
      passage.stir();
    } else if (referral) {
      const { name, hosts, port } = referral;
      const sender = this.sender ?? choice;
      const candidate = { ...choice.candidate, name, endpoint: { hosts, port } };
      this.choose({ candidate, evidence: 'deputy' });
      this.sender = sender;
    }
  }

  /** Takes the best of the candidates so far. */
  consider(candidates: readonly Candidate[], stage: Stage, nowMs: number): void {
    const isFinal = stage !== 'waiting';
    if (nowMs < this.heldUntilMs) return;
    const choice = chooseParent(
      { name: this.self, ttl: this.passage.inlet.ttl, isSource: false },
      candidates
        .filter(({ name }) => (this.shunnedUntilMs?.get(name) ?? 0) <= nowMs)
        .map((each) => (nowMs < this.aloofUntilMs ? { ...each, isBeside: false } : each)),
    );
    if (choice || isFinal) this.hasNeighbour = choice?.evidence === 'neighbour';
    const isOrphan = this.orphanedMs !== undefined;
    const waitedMs = nowMs - (this.orphanedMs ?? this.foundMs);
    const isPatient = !isFinal || waitedMs < PATIENCE_MS;
    const { parent } = this;

    if (choice && (isProof(choice.evidence) || !isPatient)) {
      if (parent && !isClearGain(choice, parent)) return;
      this.choose(choice);
      this.rootSinceMs = this.orphanedMs = undefined;
    } else if (!parent && !isPatient && waitedMs >= this.rootWaitMs(stage)) {
      // What a root that has died did not live to judge is its heir's.
      const orphanSinceMs = this.isHeir ? nowMs - waitedMs - ABSENT_MS : nowMs;
      this.choose(undefined);
      this.orphanedMs = undefined;
      this.rootSinceMs ??= isOrphan ? orphanSinceMs : this.foundMs;
    }
  }

  finishAsking(nowMs: number): void {
    this.isAsking = false;
    if (this.askAtMs !== Infinity) return;
    const unsettledForMs = nowMs - this.unsettledMs;
    // Whoever turns up later says hello, or is named by the parent.
    if (this.parent && !this.hasConfiguredParent) {
      if (unsettledForMs < PATIENCE_MS) this.askAtMs = nowMs + ASK_MS.withParent;
      return;
    }
    const pauseMs = unsettledForMs * ASK_MS.share;
    this.askAtMs = nowMs + Math.min(Math.max(pauseMs, ASK_MS.soonest), ASK_MS.slowest);
  }

  beginAsking(): void {
    this.isAsking = true;
    this.askAtMs = Infinity;
  }

  /** A neighbour has the same path, and keeps it up to date. */
  private get path(): Path {
    return this.bearings.path(
      this.evidence === 'neighbour' ? 0 : (this.upstream?.routers ?? Infinity),
    );
  }

  private rootWaitMs(stage: Stage): number {
    if (this.orphanedMs !== undefined && !this.isHeir) return ORPHAN_ROOT_MS;
    return stage === 'answered' ? PATIENCE_MS : UNANSWERED_ROOT_MS;
  }

  private choose(choice: Choice | undefined): void {
    if (choice === this.choice) return;
    this.choice = choice;
    this.passage.stir();
    this.isHeir &&= !choice;
    this.lineage = this.sender = undefined;
    this.passage.revise({ hasParent: choice !== undefined, ...(!choice && { ancestors: [] }) });
  }

  /** A deputy's fellows go back to whoever sent them. */
  private leave(nowMs: number): void {
    const { sender } = this;
    this.choose(sender && { ...sender });
    if (!sender) this.orphanedMs ??= nowMs;
  }

  /** The parent doesn't have the flow, is not upstream, or can no longer speak for this agent. */
  private dismiss(
    { candidate: { name }, evidence }: Choice,
    isOverruled: boolean,
    nowMs: number,
  ): void {
    this.leave(nowMs);
    if (evidence === 'deputy') return;
    if (evidence === 'neighbour') this.aloofUntilMs = nowMs + ALOOF_MS;
    else if (evidence === 'ttl' || evidence === 'path')
      (this.shunnedUntilMs ??= new Map()).set(
        name,
        nowMs + (isOverruled ? SHUN_MS.overruled : SHUN_MS.usual),
      );
    if (isProof(evidence)) this.forgetWay(nowMs);
    else this.orphanedMs = nowMs - PATIENCE_MS;
    this.hasNeighbour = false;
    this.unsettle(nowMs);
  }

  private forgetWay(nowMs: number): void {
    this.bearings.forget(nowMs);
    this.passage.revise({ path: [] });
  }

  private followRoute(nowMs: number): void {
    const { passage } = this;
    const news = this.bearings.followRoute();
    if (!news) return;
    if (news === 'moved') this.shunnedUntilMs = undefined;
    const { edition } = passage;
    passage.revise({ path: this.path });
    if (passage.edition !== edition) this.unsettle(nowMs);
  }
}

function peerOf({ candidate: { name, endpoint } }: Choice): Peer {
  return { name, ...endpoint };
}
