/** A link's delay above its floor: the distribution, its mean and tail, and the length of its bursts. */
import type { Estimate, Interval, Reason } from '../estimate.ts';
import { cellsOf, type Lateness, rangeOf, talliesOf, waysOf } from './lateness.ts';
import { lawfulShares } from './lawful.ts';
import { sections, variance } from './series.ts';
import { type Grid, sharesOf } from './unmix.ts';

const SINGLES: Grid = { bins: 32, packets: 1 };
/** The work grows with the sixth power of the bins. */
const PAIRS: Grid = { bins: 5, packets: 2 };
/** The intervals come from fitting so many sections of the record apart, with Student's t for them. */
const SECTIONS = 6;
const T_95 = 2.571;
/** EM ends at steps of this share of the sampling error. Smaller ones cost much and gain nothing. */
const LAST_STEP = 0.03;
const MIN_PACKETS = 300;
const MIN_BURSTS = 5;

export interface Distribution {
  binMs: number;
  /** Of the packets that passed. Share i is for delays nearest to i × `binMs`; the last has the rest. */
  shares: number[];
}

export interface Bursts extends Interval {
  /** A burst is a run of packets that the link delays by more than this. */
  aboveMs: number;
}

export interface DelayShape {
  distribution: Estimate<Distribution>;
  meanMs: Estimate;
  p95Ms: Estimate;
  /** The mean length of a burst. */
  burstPackets: Estimate<Bursts>;
}

export function noShape(reason: Reason): DelayShape {
  const unknown = { unknown: reason };
  return { distribution: unknown, meanMs: unknown, p95Ms: unknown, burstPackets: unknown };
}

/** There is a shape only if it agrees with `varianceMs2`, which rests on fewer assumptions. */
export function shapeOf(late: Lateness, varianceMs2: Interval, isConsecutive: boolean): DelayShape {
  const rangeMs = rangeOf(late);
  const binMs = rangeMs / (SINGLES.bins - 1);
  // Bins made for other links' delays would show nothing of this one's.
  if (!(binMs > 0 && varianceMs2.low > (binMs / 2) ** 2)) return noShape('inseparable');
  const fit = fitOf(late, binMs, SINGLES);
  if (!fit) return noShape('too-few-packets');
  const fittedMs2 = (moment(fit.whole, 2) - moment(fit.whole, 1) ** 2) * binMs ** 2;
  if (fittedMs2 < varianceMs2.low / 2 || fittedMs2 > 1.5 * varianceMs2.high + binMs ** 2 / 4) {
    return noShape('inseparable');
  }
  const parts = fit.parts();
  const inMs = (of: (shares: Float64Array) => number): Interval => {
    const reach = reachOf(parts.map(of)) + 0.5;
    const at = (shift: number): number => Math.max(of(fit.whole) + shift, 0) * binMs;
    return { value: at(0), low: at(-reach), high: at(reach) };
  };
  return {
    distribution: { binMs, shares: [...fit.whole] },
    meanMs: inMs((shares) => moment(shares, 1)),
    p95Ms: inMs((shares) => percentile(shares, 0.95)),
    burstPackets: isConsecutive
      ? burstsOf(late, rangeMs / (PAIRS.bins - 1))
      : { unknown: 'thinned' },
  };
}

/** Runs of packets in bin `from` or later. */
export function burstsOf(late: Lateness, binMs: number, grid = PAIRS, from = 1): Estimate<Bursts> {
  const fit = fitOf(late, binMs, grid);
  if (!fit) return { unknown: 'too-few-packets' };
  const { within, ends } = runRates(fit.whole, grid, from);
  if (ends * fit.count < MIN_BURSTS) return { unknown: 'too-few-packets' };
  const value = within / ends;
  const parts = fit.parts().map((shares) => runRates(shares, grid, from));
  const reach = reachOf(parts.map((part) => (part.within - value * part.ends) / ends));
  const aboveMs = (from - 0.5) * binMs;
  return { value, low: Math.max(value - reach, 1), high: value + reach, aboveMs };
}

/** From the shares of pairs, those of packets within a run and at its end. Their ratio is its length. */
export function runRates(
  shares: Float64Array,
  { bins }: Grid,
  from: number,
): { within: number; ends: number } {
  const rates = { within: 0, ends: 0 };
  shares.forEach((share, state) => {
    const late = Number(state % bins >= from) + Number(state >= from * bins);
    rates.within += (share * late) / 2;
    if (late === 1) rates.ends += share / 2;
  });
  return rates;
}

interface Fit {
  count: number;
  whole: Float64Array;
  parts(): Float64Array[];
}

export function fitOf(late: Lateness, binMs: number, grid: Grid): Fit | undefined {
  const { upper, lower } = cellsOf(late, binMs, grid);
  if (upper.length < MIN_PACKETS) return undefined;
  const part = (index: number, count: number): Float64Array => {
    const of = (cells: Float64Array): Float64Array => sections(cells, count)[index] ?? cells;
    const tallies = talliesOf({ upper: of(upper), lower: lower && of(lower) });
    return sharesOf(tallies, grid, LAST_STEP * Math.sqrt(count / upper.length));
  };
  const free = part(0, 1);
  const lawful = grid.packets === 1 ? lawfulShares(waysOf(late, binMs, grid), free) : undefined;
  return {
    count: upper.length,
    whole: lawful ?? free,
    // These stay free, so that an interval also covers a law that only nearly holds.
    parts: () => Array.from({ length: SECTIONS }, (_, index) => part(index, SECTIONS)),
  };
}

/** Half the width of the interval, from a figure's values in the sections. */
function reachOf(values: number[]): number {
  return T_95 * Math.sqrt(variance(Float64Array.from(values)) / (SECTIONS - 1));
}

function moment(shares: Float64Array, power: number): number {
  return shares.reduce((sum, share, bin) => sum + share * bin ** power, 0);
}

function percentile(shares: Float64Array, share: number): number {
  let sum = 0;
  return shares.findIndex((each) => (sum += each) >= share);
}
