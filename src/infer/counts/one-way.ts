/** The loss to a router and back from it, with intervals, from what became of each probe. */
import { type Estimate, type Interval, isKnown } from '../estimate.ts';
import { jackknifeVariance, lossInterval, PERIODS } from '../loss/interval.ts';
import { lossFromReflections, type Reflections } from './reflected.ts';

/**
 * Whether a probe came back, and whether it is known by another way to have reached the router: by
 * the second host's word, or by its answer. The paper's two estimators differ in that alone.
 */
export interface Outcome {
  isReturned: boolean;
  isWitnessed: boolean;
}

export function countsOf(outcomes: readonly Outcome[]): Reflections {
  const counts = { sent: outcomes.length, returned: 0, answered: 0, both: 0 };
  for (const { isReturned, isWitnessed } of outcomes) {
    counts.returned += Number(isReturned);
    counts.answered += Number(isWitnessed);
    counts.both += Number(isReturned && isWitnessed);
  }
  return counts;
}

export function roundTripLoss(outcomes: readonly Outcome[]): Interval {
  const { sent, returned } = countsOf(outcomes);
  const replicas = lessEachPeriod(outcomes).map((rest) => 1 - rest.returned / rest.sent);
  const variance = sent > 1 ? jackknifeVariance(replicas) : 0;
  return lossInterval(1 - returned / sent, sent - returned, sent, variance);
}

export function oneWayLoss(
  outcomes: readonly Outcome[],
): Estimate<{ out: Interval; back: Interval }> {
  const counts = countsOf(outcomes);
  const loss = lossFromReflections(counts);
  if (!isKnown(loss)) return loss;
  const replicas = lessEachPeriod(outcomes).map(lossFromReflections);
  if (!replicas.every(isKnown)) return { unknown: 'too-few-packets' };
  const varianceOf = (way: 'out' | 'back'): number =>
    jackknifeVariance(replicas.map((replica) => replica[way]));
  const { sent, returned, answered, both } = counts;
  return {
    out: lossInterval(loss.out, sent - (returned + answered - both), sent, varianceOf('out')),
    back: lossInterval(loss.back, answered - both, answered, varianceOf('back')),
  };
}

/**
 * Whether the way back has been out for so long that it may have taken a probe together with its
 * answer, which is `lag` probes behind. Such an outage ends with a row of probes that only their
 * answers tell of. One that lasts to the end shows by the answers stopping well before the probes.
 */
export function outlastsLag(outcomes: readonly Outcome[], lag: number): boolean {
  let row = 0;
  for (const { isReturned, isWitnessed } of outcomes) {
    row = isReturned ? 0 : row + Number(isWitnessed);
    if (row >= lag / 2) return true;
  }
  const lastReturned = outcomes.findLastIndex(({ isReturned }) => isReturned);
  const lastAnswered = outcomes.findLastIndex(({ isWitnessed }) => isWitnessed);
  return lastReturned < outcomes.length - 1 && lastReturned - lastAnswered >= lag / 2;
}

function lessEachPeriod(outcomes: readonly Outcome[]): Reflections[] {
  const all = countsOf(outcomes);
  const length = Math.min(PERIODS, outcomes.length);
  const startOf = (period: number): number => Math.floor((period * outcomes.length) / length);
  return Array.from({ length }, (_, period) => {
    const own = countsOf(outcomes.slice(startOf(period), startOf(period + 1)));
    return {
      sent: all.sent - own.sent,
      returned: all.returned - own.returned,
      answered: all.answered - own.answered,
      both: all.both - own.both,
    };
  });
}
