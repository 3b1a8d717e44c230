/** Arranges the captures of one flow into its tree, from their TTLs and from the packets that each lacks. */
import { isSampled } from '../detect/ledger.ts';
import type { FlowKey } from '../packet/flow.ts';
import { type CaptureClock, commonTime } from './clocks.ts';
import type { FlowSurvey, Survey } from './survey.ts';

/** Outside the packets that two captures share, one that is missing this near a start or an end may be in flight. */
const EDGE_MS = 1000;

export interface SurveyedCapture {
  name: string;
  survey: Survey;
  clock: CaptureClock;
}

/** One capture's place in one flow's tree. Times are on the common clock. */
export interface Place {
  name: string;
  parent: Place | undefined;
  ttl: number;
  fromMs: number;
  toMs: number;
  /** How many sampled packets it lacks that its parent has. */
  lacks: number;
  flow: FlowSurvey;
  clock: CaptureClock;
}

/** For each flow, its places with every parent before its children. */
export function lineagesOf(captures: readonly SurveyedCapture[]): Map<FlowKey, Place[]> {
  const lineages = new Map<FlowKey, Place[]>();
  for (const { name, survey, clock } of captures) {
    for (const [key, flow] of survey.flows) {
      const [fromMs, toMs] = [commonTime(clock, flow.firstMs), commonTime(clock, survey.endMs)];
      const place = { name, parent: undefined, ttl: flow.ttl, fromMs, toMs, lacks: 0, flow, clock };
      lineages.set(key, [...(lineages.get(key) ?? []), place]);
    }
  }
  for (const [key, places] of lineages) lineages.set(key, arrange(places));
  return lineages;
}

/** Whether they saw the flow at the same time. */
export function overlap(a: Place, b: Place): boolean {
  return a.clock.reference === b.clock.reference && a.fromMs < b.toMs && b.fromMs < a.toMs;
}

/** When the sampled packets passed `witness` that `place` should have seen too, and did not. */
export function lackedBy(place: Place, witness: Place): number[] {
  if (!overlap(place, witness)) return [];
  let fromMs = Math.max(place.fromMs, witness.fromMs) + EDGE_MS;
  let toMs = Math.min(place.toMs, witness.toMs) - EDGE_MS;
  const lacked: number[] = [];
  for (const [id, ownMs] of witness.flow.times) {
    const timeMs = commonTime(witness.clock, ownMs);
    if (Number.isNaN(timeMs) || !isSampled(id, place.flow.bits)) continue;
    if (place.flow.times.has(id))
      [fromMs, toMs] = [Math.min(fromMs, timeMs), Math.max(toMs, timeMs)];
    else lacked.push(timeMs);
  }
  return lacked.filter((timeMs) => timeMs > fromMs && timeMs < toMs);
}

function arrange(places: Place[]): Place[] {
  const shortfalls = new Map(
    places.map((place) => [
      place,
      places.filter(
        (other) => other !== place && other.ttl === place.ttl && lackedBy(place, other).length > 0,
      ).length,
    ]),
  );
  const ordered = places.toSorted(
    (a, b) => b.ttl - a.ttl || (shortfalls.get(a) ?? 0) - (shortfalls.get(b) ?? 0),
  );
  for (const [index, place] of ordered.entries()) {
    // Traffic overrules the TTL: who lacks packets that this capture has is not upstream of it.
    const possible = ordered
      .slice(0, index)
      .filter((other) => overlap(other, place) && lackedBy(other, place).length === 0);
    place.parent = possible[0] && descend(possible[0], place, possible);
    place.lacks = place.parent ? lackedBy(place, place.parent).length : 0;
  }
  return ordered;
}

/** Goes down from `above` for as long as only one way leads towards `place`, and no loss is left behind. */
function descend(above: Place, place: Place, possible: Place[]): Place {
  const children = possible.filter(({ parent }) => parent === above);
  // Having lost all that a child lost is the best sign of lying below it.
  const sharing = children.filter(({ lacks }) => lacks > 0);
  const between = children.filter(({ ttl }) => ttl < above.ttl && ttl > place.ttl);
  const [next, rival] = sharing.length > 0 ? sharing : between;
  if (!next || rival) return above;
  const isWitness = lackedBy(place, above).every(
    (timeMs) => timeMs > next.fromMs && timeMs < next.toMs,
  );
  return isWitness ? descend(next, place, possible) : above;
}
