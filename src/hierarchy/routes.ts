import type { Outbox } from './outbox.ts';
import { Route } from './route.ts';
import type { Seat } from './seat.ts';

/** However many sources there are, an agent starts no more traces than this allows. */
const PACE = { gapMs: 200, atOnce: 4 };

/** Traces the way to each source for which some flow needs it, and no further than it is needed. */
export class Routes {
  private readonly routes = new Map<string, Route>();
  private tracedMs = -Infinity;

  constructor(private readonly outbox: Outbox) {}

  tick(seats: Iterable<Seat>, nowMs: number): void {
    const wanted = new Map<Route, number>();
    const used = new Set<Route>();
    for (const seat of seats) {
      const hops = seat.wantedHops(nowMs);
      if (hops === 0 && !seat.bearings.route) continue;
      const route = (seat.bearings.route = this.routeOf(seat));
      used.add(route);
      if (hops > 0) wanted.set(route, Math.max(hops, wanted.get(route) ?? 0));
    }
    for (const [key, route] of this.routes) if (!used.has(route)) this.routes.delete(key);

    if (wanted.size === 0 || nowMs - this.tracedMs < PACE.gapMs) return;
    if ([...used].filter(({ isTracing }) => isTracing).length >= PACE.atOnce) return;
    if ([...wanted].some(([route, hops]) => route.pursue(hops, this.outbox, nowMs)))
      this.tracedMs = nowMs;
  }

  private routeOf({ passage: { inlet } }: Seat): Route {
    const { source, group } = inlet.flow;
    const key = `${inlet.tap.name} ${source}`;
    const route = this.routes.get(key) ?? new Route({ source, group, interface: inlet.tap.name });
    this.routes.set(key, route);
    return route;
  }
}
