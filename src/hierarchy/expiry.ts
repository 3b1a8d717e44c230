import type { Seat } from './seat.ts';

/** A flow that no tap has seen for this long has ended, unless a parent still has it. */
const ENDED_MS = 600_000;
/** A slight flow has lived for less than this, and never been a stream. */
const SLIGHT_LIFE_MS = 30_000;
/** It ends far sooner while other flows find no room, and among so many that a slow scan would add up. */
const SLIGHT_ENDED_MS = { crowded: 5000, amongMany: 60_000 };
const TEST_ENDED_MS = 15_000;
const MANY_FLOWS = 1000;

export interface Room {
  flows: number;
  isCrowded: boolean;
}

export function hasEnded(
  seat: Seat,
  { flows, isCrowded }: Room,
  nowMs: number,
  hasChildren = (): boolean => false,
): boolean {
  const { passage, choice } = seat;
  const { traffic, firstMs, lastMs, isTest } = passage.inlet;
  if (passage.watches.some(({ isResting }) => isResting)) return false;
  const quietMs = nowMs - passage.lastMs;
  // A pause between a standing test's rounds must not end an outage. Children go first: an older one
  // keeps the flow, and as its root would call the next test's end a silence.
  if (isTest && Math.min(quietMs, nowMs - seat.aboveMs) >= TEST_ENDED_MS && !hasChildren())
    return true;
  const isSlight = !isTest && !traffic.rhythm.isSteady && lastMs - firstMs < SLIGHT_LIFE_MS;
  // These are too many to wait their turns for the parent's word.
  if (isSlight && (isCrowded || flows > MANY_FLOWS))
    return quietMs >= SLIGHT_ENDED_MS[isCrowded ? 'crowded' : 'amongMany'] && !seat.goesOnAbove;
  // An outage lasts for as long as the flow goes on above. The parent says when it has ended.
  return !choice && quietMs >= ENDED_MS;
}
