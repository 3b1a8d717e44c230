import { type PollingRun, type PollingStudy, studyPolling } from '../../sim/study/polling.ts';
import { SHAPES } from '../../sim/study/shapes.ts';
import { countText } from '../report/sentences.ts';
import { type Column, show, table } from './output.ts';
import { oneOf, wholeNumber } from './parsers.ts';
import type { Settings } from './settings.ts';

const AGENTS = { least: 5, usual: 1000, most: 20_000 };

const COLUMNS: Column<PollingRun>[] = [
  numeric('GUESS', 'guess'),
  {
    title: 'MEAN AFTER FIRST',
    cell: ({ meanAfterFirst }) => meanAfterFirst?.toFixed(1) ?? '-',
    isNumeric: true,
  },
  numeric('PEAK/S', 'peakPerSecond'),
  numeric('MESSAGES', 'messages'),
  numeric('SECONDS', 'seconds'),
  numeric('FOUND', 'found'),
  numeric('MISSED', 'missed'),
  numeric('WRONG', 'wrong'),
  numeric('UNKNOWN', 'unknown'),
  { title: 'ANSWERS BY ROUND', cell: ({ answers }) => answers.join(' ') },
];

export function measurePolling(settings: Settings, seed: number): number {
  const setup = {
    shape: settings.required('shape', oneOf(SHAPES)),
    agents: settings.optional('agents', wholeNumber(AGENTS.least, AGENTS.most)) ?? AGENTS.usual,
    coveragePercent: settings.required('coverage', wholeNumber(0, 100)),
    lossyPercent: settings.required('lossy', wholeNumber(0, 100)),
    controlLossPercent: settings.required('control-loss', wholeNumber(0, 50)),
    seed,
  };
  process.stderr.write(`Polling ${countText(setup.agents)} agents\n`);
  show(settings, studyPolling(setup), studyText);
  return 0;
}

function studyText({ agents, lossy, perRound, runs }: PollingStudy): string {
  const about = `${countText(lossy)} of ${countText(agents)} agents lose packets. The target is ${perRound} answers a round.`;
  return `${about}\n\n${table(COLUMNS, runs)}`;
}

function numeric(
  title: string,
  field: Exclude<keyof PollingRun, 'answers' | 'meanAfterFirst'>,
): Column<PollingRun> {
  return { title, cell: (run) => countText(Math.round(run[field])), isNumeric: true };
}
