/** How late each packet is around a link, by a reference above it, and those delays sorted into bins. */
import type { Tree } from '../tree.ts';
import type { Pair } from './covariance.ts';
import type { BinnedWays } from './lawful.ts';
import { earliestOf, minus, present, quantile, shifted } from './series.ts';
import type { Times } from './timings.ts';
import { type Grid, statesOf, type Tallies, type Tally } from './unmix.ts';
import type { Crossing } from './variance.ts';

/** So many packets may lie below the floor, or above the last bin. */
const OUTLYING = 0.001;

/** Delays above their floors. All contain the same delay from the reference to the link's upper end. */
export interface Lateness {
  /** By two separate ways on from its lower end. For a receiver's link they are one and the same. */
  below: Pair;
  /** By a way that parts from it at its upper end. */
  beside: Float64Array;
  /** For a receiver's link, that way in two halves if it has them. */
  besides?: Pair;
}

/** By a tap at the source. The earliest arrival below a fork is the nearest to the fork's own time. */
export function latenessBySource(
  tree: Tree,
  arrived: Times['arrived'],
  sent: Float64Array,
): (link: number) => Lateness {
  const earliest: Float64Array[] = [];
  const among = (nodes: readonly number[]): Float64Array =>
    earliestOf(
      sent.length,
      nodes.flatMap((node) => earliest[node] ?? []),
    );
  const live = (fork: number): number[] => tree.childrenOf(fork).filter((child) => earliest[child]);
  for (const node of tree.nodes()) {
    const times = arrived[node];
    if (times) earliest[node] = aboveFloor(times, sent);
    else if (live(node).length > 0) earliest[node] = among(live(node));
  }
  return (link) => {
    const parent = tree.parentOf(link);
    const halves = (nodes: number[]): Pair => [
      among(nodes.filter((_, rank) => rank % 2 === 0)),
      among(nodes.filter((_, rank) => rank % 2 === 1)),
    ];
    const siblings = parent === undefined ? [] : live(parent).filter((child) => child !== link);
    const beside = parent === undefined ? new Float64Array(sent.length) : among(siblings);
    if (!tree.isReceiver(link)) return { below: halves(live(link)), beside };
    const own = among([link]);
    return { below: [own, own], beside, ...(siblings.length > 1 && { besides: halves(siblings) }) };
  };
}

/** By the quietest other way from the link's upper end. The floors are as sharp as that way is quiet. */
export function latenessByNeighbour({ below: [one, other], above }: Crossing): Lateness {
  const [reference, beside] = above;
  const first = aboveFloor(one, reference);
  return {
    below: [first, one === other ? first : aboveFloor(other, reference)],
    beside: aboveFloor(beside, reference),
  };
}

function aboveFloor(times: Float64Array, reference: Float64Array): Float64Array {
  const delays = minus(times, reference);
  return shifted(delays, -quantile(delays, OUTLYING));
}

/** The delay that the bins must reach. */
export function rangeOf({ below, beside }: Lateness): number {
  return Math.max(...[...new Set([...below, beside])].map((way) => quantile(way, 1 - OUTLYING)));
}

/** The cell of each packet, or pair of packets, that both ways of a tally have. */
export interface Cells {
  upper: Float64Array;
  lower?: Float64Array;
}

export function cellsOf({ below, beside }: Lateness, binMs: number, grid: Grid): Cells {
  const cells = (a: Float64Array, b: Float64Array): Float64Array => {
    const [first, second, states] = [
      binned(a, binMs, grid),
      binned(b, binMs, grid),
      statesOf(grid),
    ];
    for (let i = 0; i < first.length; i++)
      first[i] = (first[i] ?? NaN) + states * (second[i] ?? NaN);
    return present(first);
  };
  const [one, other] = below;
  if (one === other) return { upper: cells(one, beside) };
  const earlier = one.map((delay, packet) => Math.min(delay, other[packet] ?? NaN));
  return { upper: cells(earlier, beside), lower: cells(one, other) };
}

export function waysOf(
  { below, beside, besides }: Lateness,
  binMs: number,
  grid: Grid,
): BinnedWays {
  const isReceivers = below[0] === below[1];
  const [first, other] = isReceivers ? (besides ?? [beside]) : [beside, below[1]];
  return {
    one: binned(below[0], binMs, grid),
    other: other && binned(other, binMs, grid),
    beside: binned(first, binMs, grid),
    isReceivers,
  };
}

function binned(delays: Float64Array, binMs: number, { bins, packets }: Grid): Float64Array {
  const states = new Float64Array(delays.length);
  for (let i = 0; i < states.length; i++) {
    states[i] = Math.min(Math.max(Math.round((delays[i] ?? NaN) / binMs), 0), bins - 1);
  }
  return packets === 1 ? states : states.map((bin, i) => bin + bins * (states[i + 1] ?? NaN));
}

export function talliesOf({ upper, lower }: Cells): Tallies {
  const tally = (cells: Float64Array): Tally => {
    const counts = new Map<number, number>();
    for (const cell of cells) counts.set(cell, (counts.get(cell) ?? 0) + 1);
    return counts;
  };
  return { upper: tally(upper), lower: lower && tally(lower) };
}
