import type { Watch } from '../detect/watch.ts';
import { MAX_HOPS } from './limits.ts';
import type { Lineage } from './messages.ts';
import { filled, joined, type Path } from './path.ts';
import type { Route } from './route.ts';

/** What this agent knows of one flow's path: what parents have told it, and what traces have shown. */
export class Bearings {
  /** None until the flow has needed a trace. */
  route: Route | undefined;
  private arrival: Pick<Watch, 'ttl' | 'senderMac'> & { inlet: Watch };
  private inherited: Path = [];
  private traced: Path = [];
  private routeMovedMs = -Infinity;
  /** A trace from before this time shows a way that the flow may have left. */
  private forgottenMs = -Infinity;

  constructor(inlet: Watch) {
    this.arrival = { inlet, ttl: inlet.ttl, senderMac: inlet.senderMac };
  }

  /** Parents know their own links best, so traces count only for so many hops below those. */
  path(tracedHops: number): Path {
    return filled(this.traced.slice(0, tracedHops), this.inherited).slice(0, MAX_HOPS);
  }

  inherit(lineage: Lineage): void {
    this.inherited = joined({ ttl: this.arrival.ttl, path: this.inherited }, lineage);
  }

  /** `elsewhere`: the flow surely comes another way. `other-sender`: it may. */
  followInlet(inlet: Watch, nowMs: number): 'elsewhere' | 'other-sender' | undefined {
    const { ttl, senderMac } = inlet;
    const isElsewhere = inlet !== this.arrival.inlet || ttl !== this.arrival.ttl;
    if (!isElsewhere && senderMac === this.arrival.senderMac) return undefined;
    this.arrival = { inlet, ttl, senderMac };
    this.route?.doubt(nowMs);
    return isElsewhere ? 'elsewhere' : 'other-sender';
  }

  /** Takes in what traces have newly shown, if anything. */
  followRoute(): 'moved' | 'learnt' | undefined {
    const { route } = this;
    if (!route || route.hops === this.traced || route.checkedMs < this.forgottenMs)
      return undefined;
    const hasMoved = route.movedMs !== this.routeMovedMs;
    if (hasMoved) this.inherited = [];
    this.traced = route.hops;
    this.routeMovedMs = route.movedMs;
    return hasMoved ? 'moved' : 'learnt';
  }

  forget(nowMs: number): void {
    this.forgottenMs = nowMs;
    this.route?.doubt(nowMs);
    this.inherited = this.traced = [];
  }
}
