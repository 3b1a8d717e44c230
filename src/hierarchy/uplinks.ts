import type { FlowKey } from '../packet/flow.ts';
import type { Choice } from './choose-parent.ts';
import type { Subtree } from './messages.ts';
import type { Outbox } from './outbox.ts';
import type { Seat } from './seat.ts';
import { type Bookmark, type Pace, Uplink } from './uplink.ts';

/** Keeps each flow on the uplink to the parent that its seat has chosen. */
export class Uplinks {
  private readonly byParent = new Map<string, Uplink>();
  private readonly placed = new Map<FlowKey, { choice: Choice | undefined; bookmark: Bookmark }>();

  constructor(
    private readonly outbox: Outbox,
    private readonly subtreeOf: (flow: FlowKey) => Subtree,
    private readonly pace: Pace,
  ) {}

  place(seat: Seat, nowMs: number): void {
    const { choice, passage } = seat;
    const before = this.placed.get(passage.key);
    if (before?.choice === choice) return;
    this.remove(passage.key);
    const bookmark = before?.bookmark ?? { epoch: 0, count: 0 };
    this.placed.set(passage.key, { choice, bookmark });
    if (!choice) return;

    const { name, endpoint } = choice.candidate;
    const uplink =
      this.byParent.get(name) ??
      new Uplink(endpoint, this.outbox, this.subtreeOf, nowMs, this.pace);
    this.byParent.set(name, uplink);
    uplink.endpoint = endpoint;
    uplink.attach(seat, bookmark);
  }

  remove(flow: FlowKey): void {
    const parent = this.placed.get(flow)?.choice?.candidate.name;
    if (parent !== undefined) this.byParent.get(parent)?.detach(flow);
    this.placed.delete(flow);
  }

  reviewSubtrees(): void {
    for (const uplink of this.byParent.values()) uplink.reviewSubtrees();
  }

  tick(nowMs: number): void {
    for (const [parent, uplink] of this.byParent) {
      if (uplink.isSpent) this.byParent.delete(parent);
      else uplink.tick(nowMs);
    }
  }
}
