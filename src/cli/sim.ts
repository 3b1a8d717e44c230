import { UsageProblem } from '../system/problem.ts';
import { wholeNumber } from './parsers.ts';
import type { Settings } from './settings.ts';
import { check } from './sim-check.ts';
import { replay } from './sim-replay.ts';

const seedNumber = wholeNumber(0, 2 ** 30);

export async function run(settings: Settings): Promise<number> {
  const seed = settings.required('seed', seedNumber);
  const runs = settings.optional('check', wholeNumber(1, 1_000_000));
  const replayed = settings.optional('replay', seedNumber);
  if (runs !== undefined && replayed !== undefined)
    throw new UsageProblem('--check and --replay are both given; give only one');
  if (replayed !== undefined) return replay(settings, replayed);
  return check(settings, seed, runs ?? 1);
}
