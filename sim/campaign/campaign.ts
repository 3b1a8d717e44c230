/** Many seeds, each played and judged. */
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { messageOf } from '../../src/system/problem.ts';
import { type Failure, type Fate, judge } from './judge.ts';
import { play } from './play.ts';
import { scenarioOf } from './scenario.ts';
import { EXCUSES } from './truth.ts';

/** Of the faults that agents could have seen. */
export const LEAST_PERCENT_ONCE = 99;

export interface Checked {
  seed: number;
  fates: Fate[];
  failures: Failure[];
}

export interface Totals {
  runs: number;
  runsWithoutFaults: number;
  faults: number;
  fates: Partial<Record<Fate, number>>;
  /** The faults that are not left out. */
  owed: number;
  percentOnce: number;
  failures: Partial<Record<Failure['code'], number>>;
  failing: Checked[];
  passes: boolean;
}

export function checkSeed(seed: number): Checked {
  const scenario = scenarioOf(seed);
  try {
    const { faults, failures } = judge(scenario, play(scenario));
    return { seed, fates: faults.map(({ fate }) => fate), failures };
  } catch (error) {
    const fates = scenario.faults.map((): Fate => 'missed');
    return { seed, fates, failures: [{ code: 'crash', text: messageOf(error) }] };
  }
}

/** On all cores. */
export async function checkSeeds(
  first: number,
  count: number,
  onProgress: (done: number) => void,
): Promise<Checked[]> {
  const results: Checked[] = [];
  let next = first;
  const work = async (): Promise<void> => {
    const worker = new Worker(new URL('worker.js', import.meta.url));
    while (next < first + count) {
      worker.postMessage(next++);
      const [checked] = (await once(worker, 'message')) as [Checked];
      onProgress(results.push(checked));
    }
    await worker.terminate();
  };
  await Promise.all(Array.from({ length: Math.min(availableParallelism(), count) }, work));
  return results.sort((a, b) => a.seed - b.seed);
}

export function totalsOf(results: readonly Checked[]): Totals {
  const all = results.flatMap(({ fates }) => fates);
  const fates = tally(all);
  const failures = tally(results.flatMap((result) => result.failures.map(({ code }) => code)));
  const owed = all.filter((fate) => !(fate in EXCUSES)).length;
  const percentOnce = owed === 0 ? 100 : (100 * (fates.once ?? 0)) / owed;
  const isSound = !(failures.crash ?? failures.loop ?? failures.false ?? failures.misplaced);
  return {
    runs: results.length,
    runsWithoutFaults: results.filter((result) => result.fates.length === 0).length,
    faults: all.length,
    fates,
    owed,
    percentOnce,
    failures,
    failing: results.filter((result) => result.failures.length > 0),
    passes: isSound && percentOnce >= LEAST_PERCENT_ONCE,
  };
}

function tally<T extends string>(items: readonly T[]): Partial<Record<T, number>> {
  const counts: Partial<Record<T, number>> = {};
  for (const item of items) counts[item] = (counts[item] ?? 0) + 1;
  return counts;
}
