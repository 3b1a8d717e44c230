/** Finds and follows the two legs of SMPTE ST 2022-7: the same RTP packets in two flows. */
import type { Datagram } from '../packet/datagram.ts';
import type { FlowKey } from '../packet/flow.ts';
import { hasRtpHeader, rtpSequence } from '../packet/rtp.ts';
import type { Payload } from './payload.ts';
import type { Gap } from './sequence-gaps.ts';
import type { StreamView } from './tracker.ts';

/** One packet in so many is looked at, chosen by its sequence number so that both legs choose alike. */
const SAMPLING = 16;
const SLOTS = 4096;
const PROOF_MATCHES = 3;
/** Twice what the standard's widest receiver class must bear. */
const MAX_SKEW_MS = 900;
const COMPARED_BYTES = 32;

export interface Leg {
  readonly key: FlowKey;
  readonly payload: Payload;
  /** Settles the leg's losses, as far as its tap can. */
  sequence(): unknown;
}

export interface PairFigures {
  otherLeg: FlowKey;
  /** The packets that a receiver of both legs did not get. */
  lostOnBoth: number;
  /** The largest difference between the arrivals of one packet. */
  skewMs: number;
}

class Pair {
  matches = 0;
  skewMs = 0;
  /** A third flow carries the same packets too, so they are copies of a stream and no pair. */
  isCrowded = false;
  private lostOnBoth = 0;
  /** The first leg's sequence, and the number in it up to which losses have been compared. */
  private compared: { sequence: StreamView; to: number } | undefined;
  /** Add this to a number of the second leg to get the first's. Each unwraps by itself. */
  private offset = 0;

  constructor(readonly legs: readonly [Leg, Leg]) {}

  /** Both legs have just had the same packet. */
  align(): void {
    const [first, second] = this.legs.map(sequenceOf);
    if (first && second)
      this.offset = Math.round((first.highest - second.highest) / 65_536) * 65_536;
  }

  /** Compares the losses that are settled in both legs, and returns how many they share so far. */
  settle(): number {
    for (const leg of this.legs) leg.sequence();
    const [first, second] = this.legs.map(sequenceOf);
    if (!first || !second) return this.lostOnBoth;
    const ours = first.gaps.losses;
    const theirs = second.gaps.losses.map((gap) => shifted(gap, this.offset));
    const from = this.compared?.sequence === first ? this.compared.to : -Infinity;
    const shared = overlaps(ours, theirs).filter((gap) => gap.from >= from);
    this.lostOnBoth += sizeOf(shared);
    this.compared = { sequence: first, to: shared.at(-1)?.to ?? from };

    // While one leg is dead, whatever the other loses is lost on both.
    const isDead = (leg: StreamView, other: StreamView): boolean =>
      other.lastMs - leg.lastMs > MAX_SKEW_MS;
    let unprotected: Gap[] = [];
    if (isDead(first, second)) unprotected = theirs.filter((gap) => gap.from > first.highest);
    if (isDead(second, first))
      unprotected = ours.filter((gap) => gap.from > second.highest + this.offset);
    return this.lostOnBoth + sizeOf(unprotected);
  }
}

/** One of the RTP packets that are looked at. The same record is filled again for each. */
export class Sighting {
  print = 0;
  timeMs = 0;

  /** Returns whether this packet is one of them. */
  take(datagram: Datagram): boolean {
    if (!hasRtpHeader(datagram) || rtpSequence(datagram) % SAMPLING !== 0) return false;
    this.print = printOf(datagram);
    this.timeMs = datagram.timeMs;
    return true;
  }
}

/** The pairs among all that one host receives. */
export class Pairs {
  /** For each slot, the last packet whose print chose it. */
  private sightings:
    { prints: Int32Array; timesMs: Float64Array; legs: (Leg | undefined)[] } | undefined;
  private readonly pairs = new Map<Leg, Pair>();

  note(leg: Leg, { print, timeMs }: Sighting): void {
    const { prints, timesMs, legs } = (this.sightings ??= {
      prints: new Int32Array(SLOTS),
      timesMs: new Float64Array(SLOTS),
      legs: new Array<Leg>(SLOTS),
    });
    const slot = print & (SLOTS - 1);
    const earlier = prints[slot] === print ? legs[slot] : undefined;
    const skewMs = earlier ? Math.abs(timeMs - (timesMs[slot] ?? 0)) : Infinity;
    if (earlier && skewMs <= MAX_SKEW_MS) {
      if (earlier.key !== leg.key) this.match(earlier, leg, skewMs);
    } else {
      prints[slot] = print;
      timesMs[slot] = timeMs;
      legs[slot] = leg;
    }
  }

  /** Call it often enough that no leg forgets a loss between calls. */
  settle(): void {
    for (const [leg, pair] of this.pairs) if (leg === pair.legs[0]) pair.settle();
  }

  figuresOf(leg: Leg): PairFigures | undefined {
    const pair = this.pairs.get(leg);
    if (!pair || pair.isCrowded || pair.matches < PROOF_MATCHES || !pair.legs.every(sequenceOf))
      return undefined;
    const otherLeg = pair.legs[pair.legs[0] === leg ? 1 : 0].key;
    return { otherLeg, lostOnBoth: pair.settle(), skewMs: pair.skewMs };
  }

  forget(leg: Leg): void {
    for (const each of this.pairs.get(leg)?.legs ?? []) this.pairs.delete(each);
    // Where RTP is sparse, a slot would keep a flow that has ended in memory for long.
    const legs = this.sightings?.legs ?? [];
    for (let at = legs.indexOf(leg); at >= 0; at = legs.indexOf(leg, at)) legs[at] = undefined;
  }

  private match(earlier: Leg, later: Leg, skewMs: number): void {
    const pair = this.pairs.get(earlier) ?? this.pairs.get(later) ?? new Pair([earlier, later]);
    const isOfPair = (leg: Leg): boolean => pair.legs.some(({ key }) => key === leg.key);
    pair.isCrowded ||= !isOfPair(earlier) || !isOfPair(later);
    for (const leg of pair.legs) this.pairs.set(leg, pair);
    pair.matches++;
    pair.skewMs = Math.max(pair.skewMs, skewMs);
    pair.align();
  }
}

function sequenceOf({ payload: { tracker } }: Leg): StreamView | undefined {
  return tracker?.streams?.[0];
}

/** A hash of the RTP header and the first media bytes. The legs' IP headers differ. */
function printOf({ bytes, payloadAt, payloadLength, capturedLength }: Datagram): number {
  let print = payloadLength;
  for (let at = 0; at + 4 <= Math.min(capturedLength, COMPARED_BYTES); at += 4) {
    print = Math.imul(print ^ bytes.getInt32(payloadAt + at), 0x9e3779b1);
    print ^= print >>> 15;
  }
  return print;
}

function shifted(gap: Gap, by: number): Gap {
  return { ...gap, from: gap.from + by, to: gap.to + by };
}

/** Both lists are in rising order, and so is the result. */
function overlaps(ours: readonly Gap[], theirs: readonly Gap[]): Gap[] {
  const shared: Gap[] = [];
  for (let [i, j] = [0, 0], a = ours[0], b = theirs[0]; a && b; a = ours[i], b = theirs[j]) {
    const [from, to] = [Math.max(a.from, b.from), Math.min(a.to, b.to)];
    if (from < to) shared.push({ ...a, from, to });
    if (a.to < b.to) i++;
    else j++;
  }
  return shared;
}

function sizeOf(gaps: readonly Gap[]): number {
  return gaps.reduce((sum, { from, to }) => sum + to - from, 0);
}
