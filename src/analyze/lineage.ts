/** Arranges the captures of one flow into its tree, from their TTLs and from the damage that each shows. */
import type { FlowKey } from '../packet/flow.ts';
import { type CaptureClock, commonTime } from './clocks.ts';
import { heldUp, lackedBy, overlapMs, type Place } from './place.ts';
import type { Survey } from './survey.ts';

/** A capture that lacks so many times fewer packets than the one below it has only dropped a few by itself. */
const OWN_DROPS_FACTOR = 5;
/** Fewer packets out of order or late than this say nothing. */
const MIN_HELD = 3;

export interface SurveyedCapture {
  name: string;
  survey: Survey;
  clock: CaptureClock;
}

/** For each flow, its places with every parent before its children. */
export function lineagesOf(captures: readonly SurveyedCapture[]): Map<FlowKey, Place[]> {
  const lineages = new Map<FlowKey, Place[]>();
  for (const { name, survey, clock } of captures) {
    for (const [key, flow] of survey.flows) {
      const [fromMs, toMs] = [commonTime(clock, flow.firstMs), commonTime(clock, survey.endMs)];
      const unknown = { parent: undefined, ttl: 0, lacks: 0, missed: 0 };
      const place = { ...unknown, name, fromMs, toMs, dropped: survey.dropped, flow, clock };
      lineages.set(key, [...(lineages.get(key) ?? []), place]);
    }
  }
  for (const [key, places] of lineages) lineages.set(key, arrange(places));
  return lineages;
}

function arrange(places: Place[]): Place[] {
  // The sender may change its TTL, so all are taken at one time.
  const lastStartMs = Math.max(...places.map(({ fromMs }) => fromMs));
  for (const place of places) {
    const { ttls } = place.flow;
    place.ttl =
      (ttls.findLast(({ fromMs }) => commonTime(place.clock, fromMs) <= lastStartMs) ?? ttls[0])
        ?.ttl ?? 0;
  }
  const betters = (place: Place): number =>
    places.filter((other) => other !== place && other.ttl === place.ttl && isWorseOff(place, other))
      .length;
  const ordered = places
    .map((place) => ({ place, betters: betters(place) }))
    .sort((a, b) => b.place.ttl - a.place.ttl || a.betters - b.betters)
    .map(({ place }) => place);

  for (const [index, place] of ordered.entries()) {
    const earlier = ordered.slice(0, index).filter((other) => overlapMs(other, place) > 0);
    // Traffic overrules the TTL: who lacks packets that this capture has is not upstream of it.
    const possible = earlier.filter((other) => lackedBy(other, place).length === 0);
    const parent = possible[0]
      ? descend(possible[0], place, possible)
      : earlier.find((other) => hasOnlyDropped(other, place));
    if (!parent) continue;
    place.parent = parent;
    place.lacks = lackedBy(place, parent).length;
    const scale = 2 ** Math.max(parent.flow.bits, place.flow.bits);
    parent.missed = Math.max(parent.missed, scale * lackedBy(parent, place).length);
  }
  return ordered;
}

function isWorseOff(place: Place, other: Place): boolean {
  const [ours, theirs] = [lackedBy(place, other).length, lackedBy(other, place).length];
  if (ours + theirs > 0) return ours > theirs;
  const backSteps = place.flow.backSteps - other.flow.backSteps;
  if (Math.abs(backSteps) >= MIN_HELD) return backSteps > 0;
  // Seen from below, the many packets that were not held up seem to be.
  const [held, seemHeld] = [heldUp(place, other).size, heldUp(other, place).size];
  return held >= MIN_HELD && held < seemHeld;
}

function hasOnlyDropped(above: Place, place: Place): boolean {
  const missed = lackedBy(above, place).length;
  if (missed <= above.dropped) return true;
  return above.ttl > place.ttl && missed * OWN_DROPS_FACTOR <= lackedBy(place, above).length;
}

/** Goes down from `above` for as long as only one way leads towards `place`, and no damage is left behind. */
function descend(above: Place, place: Place, possible: Place[]): Place {
  const children = possible.filter(
    (child) => child.parent === above && !isOutrun(child, place, above),
  );
  // Having lost all that a child lost is the best sign of lying below it.
  const sharing = children.filter(({ lacks }) => lacks > 0);
  const between = children.filter(({ ttl }) => ttl < above.ttl && ttl > place.ttl);
  const [next, rival] = sharing.length > 0 ? sharing : between;
  if (!next || rival || overlapMs(next, place) < overlapMs(above, place) / 2) return above;
  const isWitness = lackedBy(place, above).every(
    (timeMs) => timeMs > next.fromMs && timeMs < next.toMs,
  );
  return isWitness ? descend(next, place, possible) : above;
}

/** Whether `place` got on time and in order what `child` did not, and so can't have got it from there. */
function isOutrun(child: Place, place: Place, above: Place): boolean {
  const backSteps = (each: Place): number => each.flow.backSteps - above.flow.backSteps;
  if (backSteps(child) >= MIN_HELD && backSteps(place) <= 0) return true;
  const held = [...heldUp(child, above)].filter((id) => place.flow.times.has(id));
  const heldToo = heldUp(place, above);
  return held.length >= MIN_HELD && held.filter((id) => heldToo.has(id)).length < held.length / 2;
}
