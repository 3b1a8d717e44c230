/** Turns two ledgers into bounds on how far the upstream count leads the downstream one. */
import { type Anchor, digestLeadOf, leadOf, type Matches } from './anchors.ts';
import type { Entry } from './entry-ring.ts';
import { REORDER_WINDOW_MS } from './sequence-gaps.ts';
import type { Watch } from './watch.ts';

/** The lead at one moment, packets in flight left out. It is exact if `low` equals `high`. */
export interface Reading {
  low: number;
  high: number;
  /** Known where both ledgers stand at the very same point of the flow. */
  digestLead: number | undefined;
  up: Entry;
  down: Entry;
  /** Whether `up` and `down` are the same packet. */
  isAnchored: boolean;
}

/** Where counts are compared by time: covers the transit and the error in the clocks' skew. */
export const TIME_SLACK_MS = 500;

/** Readings from anchors that arrived in order, as far as no late packet can still change them. */
export function orderlyReadings(matches: Matches, upAsOfMs: number, downAsOfMs: number): Reading[] {
  const { anchors, isComplete } = matches;
  // A late packet that is no anchor shows only in the lead of a later one.
  const seenUntilMs = isComplete ? downAsOfMs : (anchors.at(-1)?.down.timeMs ?? -Infinity);
  return anchors
    .filter(({ up, down }) => isPast(up, upAsOfMs) && isPast(down, seenUntilMs))
    .map((anchor) => readingAt(anchor, leadOf(anchor), leadOf(anchor)));
}

/**
 * Readings from a flow that is being reordered. An anchor that overtook or was overtaken has a
 * false lead, so only those count whose successor agrees with them to the digest. Each is then
 * bounded by all such anchors in the reorder window after it.
 */
export function disorderlyReadings({ anchors }: Matches, upAsOfMs: number): Reading[] {
  const calm = anchors.filter((anchor, index) => agree(anchor, anchors[index + 1]));
  return calm.flatMap((anchor, index) => {
    const end = calm.findIndex(({ down }) => isPast(anchor.down, down.timeMs));
    if (end < 0 || !isPast(anchor.up, upAsOfMs)) return [];
    const leads = calm.slice(index, end + 1).map(leadOf);
    // Duplicates lower later leads too, and must not be taken for late packets.
    const copies = (calm[end]?.down.copies ?? 0) - anchor.down.copies;
    const low = Math.min(...leads);
    return [readingAt(anchor, low, Math.max(...leads) + (low < leadOf(anchor) ? copies : 0))];
  });
}

/** A reading for `down`, taken to be the downstream state at the upstream time `atMs`. */
export function timedReading(upstream: Watch, down: Entry, atMs: number): Reading | undefined {
  const up = upstream.ledger.entryBefore(atMs - TIME_SLACK_MS);
  if (!up || atMs + TIME_SLACK_MS > upstream.tap.sight.horizonMs) return undefined;
  const low = up.count - down.count;
  const high = upstream.ledger.mostBy(atMs + TIME_SLACK_MS) - down.count;
  const digestLead = low === high ? digestLeadOf(up, down) : undefined;
  return { low, high, digestLead, up, down, isAnchored: false };
}

function readingAt({ up, down }: Anchor, low: number, high: number): Reading {
  const digestLead = low === high ? digestLeadOf(up, down) : undefined;
  return { low, high, digestLead, up, down, isAnchored: true };
}

function isPast(entry: Entry, nowMs: number): boolean {
  return nowMs - entry.timeMs >= REORDER_WINDOW_MS;
}

function agree(anchor: Anchor, other: Anchor | undefined): boolean {
  return (
    other !== undefined &&
    leadOf(anchor) === leadOf(other) &&
    digestLeadOf(anchor.up, anchor.down) === digestLeadOf(other.up, other.down)
  );
}
