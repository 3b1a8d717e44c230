import type { Observer } from '../detect/observer.ts';
import type { FlowStatus } from '../hierarchy/messages.ts';
import { isSamePlace } from '../hierarchy/same-place.ts';
import type { Seat } from '../hierarchy/seat.ts';
import type { FlowKey } from '../packet/flow.ts';
import { statusOf } from './status.ts';

/** The status of each flow, as it was when the flow was last looked at. */
export class StatusBoard {
  readonly statuses = new Map<FlowKey, FlowStatus>();
  /** A copy of them, which is made anew when a flow's place has changed. */
  places: ReadonlyMap<FlowKey, FlowStatus> = new Map();

  constructor(private readonly observer: Observer) {}

  /** Returns the flows that may have news. */
  review(seats: Iterable<Seat>, ended: ReadonlySet<FlowKey>): FlowKey[] {
    const { statuses } = this;
    const flows = [...ended];
    let hasMoved = ended.size > 0;
    for (const flow of ended) statuses.delete(flow);
    for (const seat of seats) {
      if (ended.has(seat.passage.key)) continue;
      const status = statusOf(seat, this.observer);
      hasMoved ||= !isSamePlace(status, statuses.get(status.flow));
      statuses.set(status.flow, status);
      flows.push(status.flow);
    }
    if (hasMoved) this.places = new Map(statuses);
    return flows;
  }
}
