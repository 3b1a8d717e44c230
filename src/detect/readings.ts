/** Turns two ledgers into bounds on how far the upstream count leads the downstream one. */
import { agree, type Anchor, digestLeadOf, leadOf, type Matches } from './anchors.ts';
import type { Entry } from './entry-ring.ts';
import { type Excerpt, isSampled } from './ledger.ts';
import type { Vantage } from './watch.ts';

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
  /** The packets since the last reading that are known by their ids never to have arrived. */
  missing?: { packets: number; digest: number; isAll: boolean };
}

/** Where counts are compared by time: covers the transit and the error in the clocks' skew. */
export const TIME_SLACK_MS = 500;

/** Readings from anchors that arrived in order, as far as no packet that is up to `windowMs` late can change them. */
export function orderlyReadings(
  { tap }: Vantage,
  { anchors, isComplete }: Matches,
  excerpt: Excerpt,
  windowMs: number,
): Reading[] {
  // A late packet that is no anchor shows only in the lead of a later one, if there is to be one.
  const isKnown = isComplete || tap.sight.isClosed;
  let seenUntilMs = isKnown ? excerpt.asOfMs : (anchors.at(-1)?.down.timeMs ?? -Infinity);
  if (excerpt.isFinal) seenUntilMs = Infinity;
  return anchors
    .filter(
      ({ up, down }) =>
        isPast(up, tap.sight.settledMs, windowMs) && isPast(down, seenUntilMs, windowMs),
    )
    .map(exactReading);
}

/**
 * Readings from a flow that is being reordered, after the upstream count `fromCount`. Packets that
 * are only late raise the lead as lost ones do, so it is exact only where it then stands still for
 * the reorder window. Elsewhere time bounds it, and the ids that never came prove what they can.
 */
export function disorderlyReadings(
  upstream: Vantage,
  { anchors, isComplete }: Matches,
  excerpt: Excerpt,
  windowMs: number,
  from: { upCount: number; downCount: number },
): Reading[] {
  const { ledger, tap } = upstream;
  const seenUntilMs = isComplete ? excerpt.asOfMs : (anchors.at(-1)?.down.timeMs ?? -Infinity);
  const arrived = new Set(excerpt.entries.map(({ id }) => id));
  const readings: Reading[] = [];
  let { upCount } = from;
  for (const [index, anchor] of anchors.entries()) {
    const { up, down } = anchor;
    if (!isPast(up, tap.sight.horizonMs, windowMs) || !isPast(down, seenUntilMs, windowMs)) break;
    // Readings only go forward, so none is taken at a packet that was overtaken.
    if (up.count <= upCount) continue;

    const sent = ledger
      .entriesBetween(upCount, up.count)
      .filter(({ id }) => isSampled(id, excerpt.bits));
    const lost = sent.filter(({ id, isCopy }) => !isCopy && !arrived.has(id));
    const missing = {
      packets: lost.length,
      digest: lost.reduce((sum, { id }) => (sum + id) | 0, 0),
      isAll: isComplete && sent.filter(({ isCopy }) => !isCopy).length === up.count - upCount,
    };
    const isKnown =
      readings.length > 0 || (from.upCount > 0 && excerpt.afterCount <= from.downCount);
    upCount = up.count;

    const low = (ledger.entryBefore(up.timeMs - windowMs)?.count ?? 0) - down.count;
    const high = ledger.mostBy(up.timeMs + windowMs) - down.count;
    const bounded = { low, high, digestLead: undefined, up, down, isAnchored: true };
    const reading = standsStill(anchors, index, windowMs) ? exactReading(anchor) : bounded;
    readings.push({ ...reading, ...(isKnown && { missing }) });
  }
  return readings;
}

/** A reading for `down`, taken to be the downstream state at the upstream time `atMs`. */
export function timedReading(upstream: Vantage, down: Entry, atMs: number): Reading | undefined {
  const up = upstream.ledger.entryBefore(atMs - TIME_SLACK_MS);
  if (!up || atMs + TIME_SLACK_MS > upstream.tap.sight.horizonMs) return undefined;
  const low = up.count - down.count;
  const high = upstream.ledger.mostBy(atMs + TIME_SLACK_MS) - down.count;
  const digestLead = low === high ? digestLeadOf(up, down) : undefined;
  return { low, high, digestLead, up, down, isAnchored: false };
}

function exactReading(anchor: Anchor): Reading {
  const { up, down } = anchor;
  const lead = leadOf(anchor);
  return { low: lead, high: lead, digestLead: digestLeadOf(up, down), up, down, isAnchored: true };
}

function isPast(entry: Entry, nowMs: number, windowMs: number): boolean {
  return nowMs - entry.timeMs >= windowMs;
}

function standsStill(anchors: readonly Anchor[], index: number, windowMs: number): boolean {
  const [first, ...later] = anchors.slice(index);
  const end =
    first &&
    later.find((next) => !agree(first, next) || isPast(first.down, next.down.timeMs, windowMs));
  return first !== undefined && end !== undefined && agree(first, end);
}
