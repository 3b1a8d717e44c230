/**
 * Tries a link's delay against the laws. Three ways are fitted at once, by EM: all share a stem, one
 * or two cross the link, and each ends in an arm of its own.
 */
import { add } from '../add.ts';
import { type Law, LAWS } from './laws.ts';

const MAX_ROUNDS = 300;
/** EM ends when a round gains less log-likelihood. Choosing a law turns on ones. */
const LAST_GAIN = 0.01;
/** A round may take so many steps. A deep queue would take seconds, and follows no law anyway. */
const MAX_STEPS = 20_000;
const IMPOSSIBLE = 1e-200;
/** The bin of a packet that did not come that way. */
const MISSING = -1;

/** Each packet's bin on a way, or NaN. `one` crosses the link, and `beside` does not. */
export interface BinnedWays {
  one: Float64Array;
  other?: Float64Array;
  beside: Float64Array;
  /** For a receiver's link, `one` has no arm and `other` is beside it too. */
  isReceivers: boolean;
}

const PARTS = ['link', 'stem', 'beside', 'one', 'other'] as const;
type Part = (typeof PARTS)[number];
type Parts = Record<Part, Float64Array>;
type Laws = Partial<Record<Part, Law>>;

/** The packets with these bins on the other ways: how many had each bin on the way beside. */
interface Sighting {
  one: number;
  otherBelow: number;
  otherBeside: number;
  beside: Map<number, number>;
}

interface Fit {
  laws: Laws;
  /** The shares that the laws expect of this very sample. */
  shares: Parts;
  logLikelihood: number;
}

/**
 * The link's shares under the narrowest law that a likelihood-ratio test lets stand, if there is one.
 * The other parts are then tried too, since each unknown less sharpens the link. Schwarz's criterion is
 * too lenient: it lets a wrong law double the error.
 */
export function lawfulShares(ways: BinnedWays, freeShares: Float64Array): Float64Array | undefined {
  const sightings = sightingsOf(ways);
  if (sightings.reduce((sum, each) => sum + stepsFor(each), 0) > MAX_STEPS) return undefined;
  const count = ways.one.length;
  const wide = asShares(freeShares.map((_, bin) => 0.8 ** bin));
  const link = freeShares.map((share) => 0.99 * share + 0.01 / freeShares.length);
  const one = ways.isReceivers ? wide.map((_, bin) => Number(bin === 0)) : wide;
  const free = fitted(sightings, { stem: wide, link, one, other: wide, beside: wide }, {});
  const unknownsOf = (part: Part, law?: Law): number =>
    law?.unknowns ?? free.shares[part].filter((share) => share * count >= 1).length - 1;

  let best = free;
  for (const part of PARTS) {
    for (const law of LAWS) {
      const saved = unknownsOf(part, best.laws[part]) - law.unknowns;
      if (saved <= 0) continue;
      const fit = fitted(sightings, best.shares, { ...best.laws, [part]: law });
      if (2 * (best.logLikelihood - fit.logLikelihood) > chiSquare99(saved)) break;
      best = fit;
    }
    if (best === free) return undefined;
  }
  return best.shares.link;
}

/** Wilson and Hilferty's approximation. */
function chiSquare99(degrees: number): number {
  const spread = 2 / (9 * degrees);
  return degrees * (1 - spread + 2.326 * Math.sqrt(spread)) ** 3;
}

function sightingsOf({ one, other, beside, isReceivers }: BinnedWays): Sighting[] {
  const binOf = (bin = NaN): number => (Number.isNaN(bin) ? MISSING : bin);
  const sightings = new Map<number, Sighting>();
  one.forEach((first, packet) => {
    const [a, b, c] = [binOf(first), binOf(other?.[packet]), binOf(beside[packet])];
    const [otherBelow, otherBeside] = isReceivers ? [MISSING, b] : [b, MISSING];
    if (a === MISSING && otherBelow === MISSING) return;
    const key = a + 1024 * b;
    const sighting = sightings.get(key) ?? {
      one: a,
      otherBelow,
      otherBeside,
      beside: new Map<number, number>(),
    };
    sighting.beside.set(c, (sighting.beside.get(c) ?? 0) + 1);
    sightings.set(key, sighting);
  });
  return [...sightings.values()];
}

/** The latest bin in which the packets can have left the link. */
function latestOf({ one, otherBelow }: Sighting): number {
  return Math.min(...[one, otherBelow].filter((bin) => bin !== MISSING));
}

function stepsFor(sighting: Sighting): number {
  return latestOf(sighting) * (latestOf(sighting) + sighting.beside.size);
}

function fitted(sightings: Sighting[], start: Parts, laws: Laws): Fit {
  let fit: Fit = { laws, shares: start, logLikelihood: -Infinity };
  for (let round = 0, gain = Infinity; round < MAX_ROUNDS && gain > LAST_GAIN; round++) {
    const { shares } = fit;
    const parts = partsBy((part) => laws[part]?.nearest(shares[part]) ?? shares[part]);
    const counts = partsBy(() => new Float64Array(start.link.length));
    let logLikelihood = 0;
    for (const sighting of sightings) logLikelihood += apportion(sighting, parts, counts);
    gain = logLikelihood - fit.logLikelihood;
    fit = { laws, shares: partsBy((part) => asShares(counts[part])), logLikelihood };
  }
  return fit;
}

/** Adds the packets to `counts`, split as `parts` make likely. Returns their log-likelihood. */
function apportion(sighting: Sighting, parts: Parts, counts: Parts): number {
  const { one, otherBelow, otherBeside, beside } = sighting;
  const latest = latestOf(sighting);
  const arm = (part: Float64Array, bin: number, from: number): number =>
    bin === MISSING ? 1 : bin < from ? 0 : (part[bin - from] ?? 0);
  // By the delay at the link's lower end and at its upper one, the chance of what is seen below.
  const fromLower: number[] = [];
  const fromUpper: number[] = [];
  for (let at = latest; at >= 0; at--) {
    fromLower[at] = arm(parts.one, one, at) * arm(parts.other, otherBelow, at);
    let chance = 0;
    for (let to = at; to <= latest; to++)
      chance += (parts.link[to - at] ?? 0) * (fromLower[to] ?? 0);
    fromUpper[at] = chance;
  }

  let logLikelihood = 0;
  const weights = fromUpper.map(
    (chance, at) => chance * (parts.stem[at] ?? 0) * arm(parts.other, otherBeside, at),
  );
  const atUpper = new Float64Array(latest + 1);
  for (const [bin, packets] of beside) {
    const longest = bin === MISSING ? latest : Math.min(bin, latest);
    const chanceOf = (at: number): number => (weights[at] ?? 0) * arm(parts.beside, bin, at);
    let chance = 0;
    for (let at = 0; at <= longest; at++) chance += chanceOf(at);
    logLikelihood += packets * Math.log(Math.max(chance, IMPOSSIBLE));
    for (let at = 0; at <= longest && chance > IMPOSSIBLE; at++) {
      const share = (packets * chanceOf(at)) / chance;
      add(atUpper, at, share);
      if (bin !== MISSING) add(counts.beside, bin - at, share);
    }
  }

  atUpper.forEach((packets, at) => {
    if (packets === 0) return;
    add(counts.stem, at, packets);
    if (otherBeside !== MISSING) add(counts.other, otherBeside - at, packets);
    for (let to = at; to <= latest; to++) {
      const chance = (parts.link[to - at] ?? 0) * (fromLower[to] ?? 0);
      const share = (packets * chance) / (fromUpper[at] ?? 1);
      add(counts.link, to - at, share);
      if (one !== MISSING) add(counts.one, one - to, share);
      if (otherBelow !== MISSING) add(counts.other, otherBelow - to, share);
    }
  });
  return logLikelihood;
}

function partsBy(make: (part: Part) => Float64Array): Parts {
  return Object.fromEntries(PARTS.map((part) => [part, make(part)])) as Parts;
}

function asShares(counts: Float64Array): Float64Array {
  const total = counts.reduce((sum, count) => sum + count, 0);
  // Arithmetic on denormal numbers is slow.
  return counts.map((count) => (count > total * 1e-50 ? count / total : 0));
}
