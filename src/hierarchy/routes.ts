import type { Outbox } from './outbox.ts';
import { Route } from './route.ts';
import type { Seat } from './seat.ts';

/** However many sources there are, an agent starts no more traces than this allows. */
const PACE = { gapMs: 200, atOnce: 4 };
/** Every flow is looked at within this time, so a route that none has named is unused. */
const UNUSED_MS = 60_000;

/** Traces the way to each source for which some flow needs it, and no further than it is needed. */
export class Routes {
  private readonly routes = new Map<string, { route: Route; usedMs: number }>();
  private tracedMs = -Infinity;

  constructor(private readonly outbox: Outbox) {}

  tick(seats: Iterable<Seat>, nowMs: number): void {
    const wanted = new Map<Route, number>();
    for (const seat of seats) {
      const hops = seat.wantedHops(nowMs);
      if (hops === 0 && !seat.bearings.route) continue;
      const route = (seat.bearings.route = this.routeOf(seat, nowMs));
      if (hops > 0) wanted.set(route, Math.max(hops, wanted.get(route) ?? 0));
    }
    for (const [key, { usedMs }] of this.routes)
      if (nowMs - usedMs > UNUSED_MS) this.routes.delete(key);

    if (wanted.size === 0 || nowMs - this.tracedMs < PACE.gapMs) return;
    if ([...this.routes.values()].filter(({ route }) => route.isTracing).length >= PACE.atOnce)
      return;
    if ([...wanted].some(([route, hops]) => route.pursue(hops, this.outbox, nowMs)))
      this.tracedMs = nowMs;
  }

  private routeOf({ passage: { inlet } }: Seat, nowMs: number): Route {
    const { source, group } = inlet.flow;
    const key = `${inlet.tap.name} ${source}`;
    const route =
      this.routes.get(key)?.route ?? new Route({ source, group, interface: inlet.tap.name });
    this.routes.set(key, { route, usedMs: nowMs });
    return route;
  }
}
