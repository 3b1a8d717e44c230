import type { Observer } from '../detect/observer.ts';
import type { FlowStatus } from '../hierarchy/messages.ts';
import { isSamePlace } from '../hierarchy/same-place.ts';
import type { Seat } from '../hierarchy/seat.ts';
import type { FlowKey } from '../packet/flow.ts';
import { hasOwnFigures, isNews, statusOf } from './status.ts';

/** The status of each flow, as it was when it last had anything to tell. */
export class StatusBoard {
  readonly statuses = new Map<FlowKey, FlowStatus>();
  private readonly reviewed = new Set<FlowKey>();
  private copy: ReadonlyMap<FlowKey, FlowStatus> | undefined;

  constructor(private readonly observer: Observer) {}

  /** A copy of the statuses. It is the same one until a flow's place has changed. */
  get places(): ReadonlyMap<FlowKey, FlowStatus> {
    return (this.copy ??= new Map(this.statuses));
  }

  review(seats: readonly Seat[], ended: readonly FlowKey[]): void {
    const { statuses, reviewed } = this;
    for (const seat of seats) {
      const status = statusOf(seat, this.observer);
      const before = statuses.get(status.flow);
      const [hasMoved, hasNews] = [!isSamePlace(status, before), isNews(status, before, false)];
      if (hasMoved) this.copy = undefined;
      if (hasNews) reviewed.add(status.flow);
      // Others' figures are never asked for, and keeping each status would fill the heap.
      if (hasMoved || hasNews || hasOwnFigures(status)) statuses.set(status.flow, status);
    }
    for (const flow of ended) {
      statuses.delete(flow);
      reviewed.add(flow);
      this.copy = undefined;
    }
  }

  /** The flows that have had news since the last call. */
  takeReviewed(): FlowKey[] {
    const flows = [...this.reviewed];
    this.reviewed.clear();
    return flows;
  }
}
