import type { Watch } from '../detect/watch.ts';
import {
  type Candidate,
  type Choice,
  chooseParent,
  isClearGain,
  isProof,
} from './choose-parent.ts';
import type { Evidence } from './messages.ts';
import type { Passage } from './passage.ts';

/** How long a new flow waits for proof of a parent, before it makes do with less or with none. */
const PATIENCE_MS = 3000;
/** An orphan waits longer: its parent may be restarting, and has the exact place if it returns. */
const ORPHAN_PATIENCE_MS = 10_000;
/** It waits longer still to call itself the root, which blames the source for all that it sees. */
const ORPHAN_ROOT_MS = 30_000;
/** A parent that turned out not to be upstream is not tried again for this long. */
const SHUN_MS = 300_000;

/** Asking slows down with the time since anything changed. */
const ASK_MS = { soonest: 200, slowest: 30_000, share: 0.25 };

/** `unwatched`: it has a parent, but that one is not there at present. */
export type Appointment = Choice | 'root' | 'unwatched';

/** This agent's seat in the tree of one flow: who its parent is, and when to look for a better one. */
export class Seat {
  /** Kept while the parent doesn't answer, for it may come back. */
  choice: Choice | undefined;
  /** Since when this agent has been the root, once it is sure that it is. */
  rootSinceMs: number | undefined;
  isAsking = false;
  askAtMs: number;

  private orphanedMs: number | undefined;
  private unsettledMs: number;
  private readonly shunnedUntilMs = new Map<string, number>();
  private place: { inlet: Watch; ttl: number };

  constructor(
    readonly passage: Passage,
    private readonly self: string,
    private readonly foundMs: number,
    private readonly hasConfiguredParent: boolean,
  ) {
    this.askAtMs = this.unsettledMs = foundMs;
    this.place = { inlet: passage.inlet, ttl: passage.inlet.ttl };
    if (passage.isSource) this.rootSinceMs = passage.inlet.firstMs;
  }

  get parent(): Choice | undefined {
    return this.orphanedMs === undefined ? this.choice : undefined;
  }

  get evidence(): Evidence {
    return this.parent?.evidence ?? (this.rootSinceMs === undefined ? 'seeking' : 'root');
  }

  /** Whether no better parent can turn up. */
  get isContent(): boolean {
    const best = this.hasConfiguredParent ? 'configured' : 'forwarder';
    return this.passage.isSource || this.evidence === best;
  }

  /** Whether the neighbours have had their chance, so that the station should be asked. */
  needsDirectory(nowMs: number): boolean {
    return nowMs - this.unsettledMs >= PATIENCE_MS / 3;
  }

  /** Something has changed that may bring a better parent. */
  unsettle(nowMs: number): void {
    this.unsettledMs = Math.max(this.unsettledMs, nowMs - PATIENCE_MS / 3);
    this.askAtMs = Math.min(this.askAtMs, nowMs);
  }

  /** Gives the parent up if the flow now arrives another way. */
  followFlow(nowMs: number): void {
    const { inlet } = this.passage;
    if (inlet === this.place.inlet && inlet.ttl === this.place.ttl) return;
    this.place = { inlet, ttl: inlet.ttl };
    if (this.choice) this.orphan(nowMs);
    this.choice = undefined;
    this.unsettle(nowMs);
  }

  /** Takes the place that is given, in place of an election. */
  appoint(appointment: Appointment): void {
    this.orphanedMs = undefined;
    this.rootSinceMs = appointment === 'root' ? this.foundMs : undefined;
    // Each new choice is a new attachment, as is needed after a dismissal.
    this.choice = typeof appointment === 'string' ? undefined : (this.choice ?? { ...appointment });
  }

  /** The parent has stopped answering. */
  orphan(nowMs: number): void {
    if (this.orphanedMs !== undefined) return;
    this.orphanedMs = nowMs;
    this.unsettle(nowMs);
  }

  /** The parent answers. */
  reunite(): void {
    this.orphanedMs = undefined;
  }

  /** The parent doesn't have the flow, or has found that it is not upstream. */
  dismiss(nowMs: number): void {
    if (this.choice && !isProof(this.choice.evidence)) {
      this.shunnedUntilMs.set(this.choice.candidate.name, nowMs + SHUN_MS);
    }
    this.choice = undefined;
    this.orphan(nowMs);
  }

  /** Takes the best of the candidates so far. `isFinal`: all who were asked have had their say. */
  consider(candidates: readonly Candidate[], isFinal: boolean, nowMs: number): void {
    const choice = chooseParent(
      { name: this.self, ttl: this.passage.inlet.ttl, isSource: false },
      candidates.filter(({ name }) => (this.shunnedUntilMs.get(name) ?? 0) <= nowMs),
    );
    const isOrphan = this.orphanedMs !== undefined;
    const waitedMs = nowMs - (this.orphanedMs ?? this.foundMs);
    const isPatient = !isFinal || waitedMs < (isOrphan ? ORPHAN_PATIENCE_MS : PATIENCE_MS);
    const { parent } = this;

    if (choice && (isProof(choice.evidence) || !isPatient)) {
      if (parent && !isClearGain(choice, parent)) return;
      this.choice = choice;
      this.rootSinceMs = this.orphanedMs = undefined;
    } else if (!parent && !isPatient && (!isOrphan || waitedMs >= ORPHAN_ROOT_MS)) {
      this.choice = this.orphanedMs = undefined;
      this.rootSinceMs ??= isOrphan ? nowMs : this.foundMs;
    }
  }

  finishAsking(nowMs: number): void {
    this.isAsking = false;
    if (this.askAtMs !== Infinity) return;
    const pauseMs = (nowMs - this.unsettledMs) * ASK_MS.share;
    this.askAtMs = nowMs + Math.min(Math.max(pauseMs, ASK_MS.soonest), ASK_MS.slowest);
  }

  beginAsking(): void {
    this.isAsking = true;
    this.askAtMs = Infinity;
  }
}
