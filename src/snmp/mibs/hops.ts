/** The path of a trace that repeats, for traceRouteHopsTable and traceRoutePathChange. */
import type { ProbeResult } from '../../hierarchy/diagnostic-orders.ts';
import { MAX_UNSIGNED } from '../values.ts';
import { RoundTrips } from './round-trips.ts';

/** Of a hop that shares its load between routers. */
const MAX_ROUTERS = 16;

export interface Hop {
  /** Its traceRouteHopsHopIndex. */
  number: number;
  /** The first to answer in the latest trace. */
  address: string | null;
  trips: RoundTrips;
}

export class Path {
  /** Of the latest trace. */
  hops: Hop[] = [];
  /** By TTL. It outlasts a hop's silence, which is no change. */
  private readonly known = new Map<
    number,
    { number: number; routers: string[]; lastGoodMs: number | null }
  >();
  private lastNumber = 0;

  /** Returns whether the path has changed: a hop has answered, and from none of its known routers. */
  update(results: readonly ProbeResult[]): boolean {
    const found = [...new Set(results.map(({ hop }) => hop))].map((ttl) => {
      const probes = results.filter(({ hop }) => hop === ttl);
      // An unreachable comes from wherever the probe was given up, and not from this hop.
      const routers = probes.flatMap(
        ({ status, address }) => (status === 'responseReceived' && address) || [],
      );
      return { ttl, probes, routers };
    });
    const change = found.find(({ ttl, routers }) => {
      const before = this.known.get(ttl)?.routers ?? [];
      return (
        before.length > 0 && routers.length > 0 && !routers.some((each) => before.includes(each))
      );
    });
    for (const ttl of this.known.keys()) if (change && ttl >= change.ttl) this.known.delete(ttl);

    this.hops = found.map(({ ttl, probes, routers }) => {
      const before = this.known.get(ttl);
      const number = before?.number ?? (this.lastNumber = (this.lastNumber % MAX_UNSIGNED) + 1);
      const trips = new RoundTrips(before?.lastGoodMs);
      for (const { rttMs, timeMs } of probes) trips.add(rttMs, timeMs);
      const all = [...new Set([...routers, ...(before?.routers ?? [])])];
      this.known.set(ttl, {
        number,
        routers: all.slice(0, MAX_ROUTERS),
        lastGoodMs: trips.lastGoodMs,
      });
      return { number, address: probes.find(({ address }) => address)?.address ?? null, trips };
    });
    this.hops.sort((a, b) => a.number - b.number);
    return change !== undefined;
  }
}
