import type { Entry } from './entry-ring.ts';
import { isSampled, type Ledger } from './ledger.ts';

/** One packet, as both ends of a stretch entered it. */
export interface Anchor {
  up: Entry;
  down: Entry;
}

export interface Matches {
  /** In the order of their arrival downstream. */
  anchors: Anchor[];
  /** Whether every packet that arrived is an anchor or the copy of one. */
  isComplete: boolean;
}

/** No packet takes this long between two taps. A match further apart is a payload that came again. */
const MAX_TRANSIT_MS = 5000;
/** Upstream entries of one id that lie further apart than this are different packets. */
const SAME_PACKET_MS = 100;

/**
 * Finds the packets that both ledgers hold and can tell from all others.
 * `skewMs` turns a downstream time into an upstream one.
 */
export function findAnchors(up: Ledger, down: Entry[], downBits: number, skewMs: number): Matches {
  const bits = Math.max(up.bits, downBits);
  const candidates = down.filter(({ id }) => isSampled(id, bits));
  const earliestMs = (candidates[0]?.timeMs ?? Infinity) + skewMs - MAX_TRANSIT_MS;

  const firsts = new Map<number, Entry>();
  const ambiguous = new Set<number>();
  for (const entry of up.entriesSince(earliestMs)) {
    const first = firsts.get(entry.id);
    if (!first) firsts.set(entry.id, entry);
    const isAgain = first ? entry.timeMs - first.timeMs > SAME_PACKET_MS : entry.isCopy;
    if (isAgain) ambiguous.add(entry.id);
  }

  const anchors: Anchor[] = [];
  let isComplete = bits === 0 && candidates.length >= down.filter(({ count }) => count > 0).length;
  for (const entry of candidates) {
    const match = firsts.get(entry.id);
    if (!match || entry.isCopy) continue;
    firsts.delete(entry.id);
    const isNear = Math.abs(entry.timeMs + skewMs - match.timeMs) <= MAX_TRANSIT_MS;
    if (isNear && !ambiguous.has(entry.id)) anchors.push({ up: match, down: entry });
    else isComplete = false;
  }
  return { anchors, isComplete };
}

/** How many more packets had passed upstream than downstream. Only its changes mean anything. */
export function leadOf({ up, down }: Anchor): number {
  return up.count - down.count;
}

/** The lead in distinct packets. Loss raises it, duplicates leave it, only disorder lowers it. */
function distinctLeadOf(anchor: Anchor): number {
  return leadOf(anchor) - anchor.up.copies + anchor.down.copies;
}

/** The lead in digests. It changes by the ids of exactly the packets lost or added. */
export function digestLeadOf(up: Pick<Entry, 'digest'>, down: Pick<Entry, 'digest'>): number {
  return (up.digest - down.digest) | 0;
}

/** Whether nothing was lost, added or overtaken between two anchors. */
export function agree(a: Anchor, b: Anchor): boolean {
  return leadOf(a) === leadOf(b) && digestLeadOf(a.up, a.down) === digestLeadOf(b.up, b.down);
}

/** Whether the step from one anchor to the next can only be explained by packets changing places. */
export function showsDisorder(previous: Anchor, next: Anchor): boolean {
  if (next.up.count < previous.up.count) return true;
  const rise = distinctLeadOf(next) - distinctLeadOf(previous);
  if (next.up.copies !== previous.up.copies) return false;
  return (
    rise < 0 || (rise === 0 && next.down.copies === previous.down.copies && !agree(previous, next))
  );
}
