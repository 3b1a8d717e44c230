/** One capture's place in one flow's tree, and what two such places show when they are compared. */
import { isSampled } from '../detect/ledger.ts';
import type { FlowKey } from '../packet/flow.ts';
import { type CaptureClock, commonTime } from './clocks.ts';
import type { FlowSurvey } from './survey.ts';

/** Outside the packets that two captures share, one that is missing this near a start or an end may be in flight. */
const EDGE_MS = 1000;
/** A packet was held up if it took this much longer than the quickest tenth. */
const HELD_MS = 20;

/** Times are on the common clock. */
export interface Place {
  name: string;
  parent: Place | undefined;
  ttl: number;
  fromMs: number;
  toMs: number;
  /** How many sampled packets it lacks that its parent has. */
  lacks: number;
  /** About how many packets it lacks that a child has, and so must have dropped by itself. */
  missed: number;
  /** How many its file says it dropped. */
  dropped: number;
  flow: FlowSurvey;
  clock: CaptureClock;
}

export function placeOf(
  lineages: ReadonlyMap<FlowKey, Place[]>,
  flow: FlowKey,
  name: string,
): Place | undefined {
  return lineages.get(flow)?.find((place) => place.name === name);
}

/** For how long they saw the flow together. */
export function overlapMs(a: Place, b: Place): number {
  if (a.clock.reference !== b.clock.reference) return 0;
  return Math.max(Math.min(a.toMs, b.toMs) - Math.max(a.fromMs, b.fromMs), 0);
}

/** When the sampled packets passed `witness` that `place` should have seen too, and did not. */
export function lackedBy(place: Place, witness: Place): number[] {
  if (overlapMs(place, witness) === 0) return [];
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

/** The ids of the sampled packets that were overtaken or held up on their way from `above` to `place`. */
export function heldUp(place: Place, above: Place): Set<number> {
  const shared = [...place.flow.times].flatMap(([id, ownMs]) => {
    const sentMs = commonTime(above.clock, above.flow.times.get(id) ?? NaN);
    const transitMs = commonTime(place.clock, ownMs) - sentMs;
    return Number.isNaN(transitMs) ? [] : [{ id, sentMs, transitMs }];
  });
  const quickMs =
    Float64Array.from(shared, ({ transitMs }) => transitMs).sort()[
      Math.floor(shared.length / 10)
    ] ?? 0;
  const held = new Set<number>();
  let latestMs = -Infinity;
  for (const { id, sentMs, transitMs } of shared) {
    if (sentMs < latestMs || transitMs - quickMs >= HELD_MS) held.add(id);
    latestMs = Math.max(latestMs, sentMs);
  }
  return held;
}
