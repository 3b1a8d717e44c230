import { UsageProblem } from '../system/problem.ts';
import { wholeNumber } from './parsers.ts';
import type { Settings } from './settings.ts';
import { check } from './sim-check.ts';
import { measurePolling } from './sim-polling.ts';
import { compareProbing } from './sim-probing.ts';
import { replay } from './sim-replay.ts';
import { compare } from './sim-study.ts';

const seedNumber = wholeNumber(0, 2 ** 30);

const OF_STUDY = ['shape', 'agents', 'coverage', 'plots'];
const OF_PROBING = ['loss', 'middle-loss', 'probes'];
const OF_POLLING = ['lossy', 'control-loss'];

export async function run(settings: Settings): Promise<number> {
  const seed = settings.required('seed', seedNumber);
  const runs = settings.optional('check', wholeNumber(1, 1_000_000));
  const replayed = settings.optional('replay', seedNumber);
  const isProbing = settings.flag('probing');
  const given = (names: string[]): string[] =>
    names.filter((name) => settings.directness(name) > 0);
  const isPolling = settings.flag('polling');
  const modes = [
    ...given(['check', 'replay']),
    ...['probing', 'polling'].filter((name) => settings.flag(name)),
  ];
  const [mode, other] = [...modes, ...given(isPolling ? ['plots'] : OF_STUDY)];
  if (modes.length > 0 && other !== undefined)
    throw new UsageProblem(`--${other} has no meaning with --${mode ?? ''}; give only one`);
  const [unpolled] = isPolling ? [] : given(OF_POLLING);
  if (unpolled !== undefined)
    throw new UsageProblem(`--${unpolled} has no meaning without --polling`);
  if (isProbing) return compareProbing(settings, seed);
  const [stray] = given(OF_PROBING);
  if (stray !== undefined) throw new UsageProblem(`--${stray} has no meaning without --probing`);
  if (isPolling) return measurePolling(settings, seed);
  if (replayed !== undefined) return replay(settings, replayed);
  return runs === undefined ? compare(settings, seed) : check(settings, seed, runs);
}
