import { UsageProblem } from '../system/problem.ts';
import { wholeNumber } from './parsers.ts';
import type { Settings } from './settings.ts';
import { check } from './sim-check.ts';
import { replay } from './sim-replay.ts';
import { compare } from './sim-study.ts';

const seedNumber = wholeNumber(0, 2 ** 30);

export async function run(settings: Settings): Promise<number> {
  const seed = settings.required('seed', seedNumber);
  const runs = settings.optional('check', wholeNumber(1, 1_000_000));
  const replayed = settings.optional('replay', seedNumber);
  const [mode, ...others] = ['check', 'replay', 'shape', 'agents', 'coverage', 'plots'].filter(
    (name) => settings.directness(name) > 0,
  );
  if ((mode === 'check' || mode === 'replay') && others[0] !== undefined)
    throw new UsageProblem(`--${others[0]} has no meaning with --${mode}; give only one`);
  if (replayed !== undefined) return replay(settings, replayed);
  return runs === undefined ? compare(settings, seed) : check(settings, seed, runs);
}
