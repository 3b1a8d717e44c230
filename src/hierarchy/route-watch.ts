import type { Watch } from '../detect/watch.ts';
import { eventFinding, type Finding } from '../report/finding.ts';
import type { Location } from '../report/incident.ts';
import type { Brood } from './brood.ts';
import { firstDifference, type Path } from './path.ts';
import type { Seat } from './seat.ts';

/** A way counts once it has lasted this long, by when the traces and the parent have caught up. */
const STEADY_MS = 1500;

/** How a flow reached this agent for a while. */
interface Approach {
  inlet: Watch;
  senderMac: number;
  ttl: number;
  path: Path;
  /** The agent that was upstream, and how many routers lay between. */
  above: { name: string; routers: number } | undefined;
  sinceMs: number;
}

/**
 * Reports a flow that comes another way than it did, at the router where the two ways part. A move
 * at or above the nearest agent upstream is that agent's to report.
 */
export class RouteWatch {
  private steady: Approach | undefined;
  private latest: Approach | undefined;
  private judged: Approach | undefined;

  constructor(
    private readonly self: string,
    private readonly seat: Seat,
    private readonly brood: Brood,
  ) {}

  findings(nowMs: number): Finding[] {
    const { steady, latest, seat } = this;
    const { inlet, path } = seat.passage;
    const { ttl, senderMac } = inlet;
    const above = seat.upstream;
    const isAsItWas =
      latest?.inlet === inlet &&
      latest.ttl === ttl &&
      latest.senderMac === senderMac &&
      latest.path === path &&
      latest.above?.name === above?.name &&
      latest.above?.routers === above?.routers;
    if (!isAsItWas) this.latest = { inlet, senderMac, ttl, path, above, sinceMs: nowMs };
    if (!isAsItWas || latest === this.judged || nowMs - latest.sinceMs < STEADY_MS) return [];
    // With nothing to go by yet, the old way is kept for comparison.
    if (steady?.inlet === inlet && !above && !path.some(Boolean)) return [];

    // When a sender changes its TTL, the parent may believe it long before this agent does.
    if (steady?.ttl === ttl && steady.above?.name === above?.name)
      this.steady = { ...latest, above: steady.above };
    else this.steady = latest;
    this.judged = latest;
    const isSpokenFor = seat.evidence === 'deputy' || seat.evidence === 'neighbour';
    return steady && !isSpokenFor ? this.compare(steady, this.steady) : [];
  }

  private compare(before: Approach, after: Approach): Finding[] {
    const index = firstDifference(before.path, after.path);
    if (before.inlet !== after.inlet) {
      // A bridge or a bond shows one flow on two interfaces, and from the same sender.
      const hasMoved =
        index === 0 || (before.senderMac !== after.senderMac && before.inlet.quietMs > STEADY_MS);
      // A host, or a router that has left the flow, may go on hearing it on another link.
      const isForwarded = this.seat.passage.outlets.some(({ quietMs }) => quietMs < STEADY_MS);
      return hasMoved && isForwarded ? [this.finding(before, after, 0)] : [];
    }
    // A router may go by several addresses, so one trace against another or the flow must agree.
    const isBorneOut =
      before.ttl !== after.ttl ||
      before.senderMac !== after.senderMac ||
      (this.seat.bearings.route?.movedMs ?? -Infinity) > before.sinceMs;
    if (!isBorneOut) return [];
    const routers = Math.min(before.above?.routers ?? Infinity, after.above?.routers ?? Infinity);
    if (index >= 0 && index <= routers) return [this.finding(before, after, index)];
    const isLonger =
      before.above?.name === after.above?.name && before.above?.routers !== after.above?.routers;
    return isLonger ? [this.finding(before, after, undefined)] : [];
  }

  /** `index` is that of the first hop that differs, if it is known. */
  private finding(before: Approach, after: Approach, index: number | undefined): Finding {
    const { passage } = this.seat;
    const nameOf = ({ path, inlet }: Approach): string | null =>
      index === undefined ? null : (path[index] ?? inlet.tap.name);
    const [from, to] = [nameOf(before), nameOf(after)];
    const location = this.locate(index, after);
    const move = from === null ? `below ${after.above?.name ?? ''}` : `${from} ${to ?? ''}`;
    return eventFinding({
      kind: 'route-change',
      place: `way at ${location.type} ${location.hops.join()}`,
      location,
      affected: this.brood.subtree,
      flow: passage.key,
      fromMs: after.sinceMs,
      toMs: after.sinceMs,
      clue: { code: 'path-moved', from, to, routers: before.ttl - after.ttl },
      timedBond: `moved ${move}`,
    });
  }

  private locate(index: number | undefined, { path, above, inlet }: Approach): Location {
    const { self, brood } = this;
    const here = { upstream: above?.name ?? null, downstream: [self], hops: [], interface: null };
    if (index === 0) {
      if (brood.passage.outlets.length === 0) return { ...here, type: 'segment', upstream: null };
      const downstream = brood.present('below').flatMap(({ first }) => first);
      return { ...here, type: 'router', upstream: self, downstream, interface: inlet.tap.name };
    }
    const router = index === undefined ? null : path[index - 1];
    return router
      ? { ...here, type: 'router', upstream: null, hops: [router] }
      : { ...here, type: 'segment' };
  }
}
