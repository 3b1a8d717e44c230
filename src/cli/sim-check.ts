import {
  checkSeeds,
  LEAST_PERCENT_ONCE,
  type Totals,
  totalsOf,
} from '../../sim/campaign/campaign.ts';
import { type Excuse, EXCUSES } from '../../sim/campaign/truth.ts';
import { countText } from '../report/sentences.ts';
import { show, table } from './output.ts';
import type { Settings } from './settings.ts';

const PROGRESS_RUNS = 100;

export async function check(settings: Settings, firstSeed: number, runs: number): Promise<number> {
  const results = await checkSeeds(firstSeed, runs, (done) => {
    if (done % PROGRESS_RUNS === 0) process.stderr.write(`${done} of ${runs} runs\n`);
  });
  const totals = totalsOf(results);
  show(settings, totals, totalsText);
  return totals.passes ? 0 : 1;
}

function totalsText(totals: Totals): string {
  const { fates, failures, failing, owed, percentOnce } = totals;
  const seeds = failing.map(({ seed, failures: [first, ...more] }) => {
    const others = more.length > 0 ? ` (and ${more.map(({ code }) => code).join(', ')})` : '';
    return `seed ${seed}: ${first?.code ?? ''}: ${first?.text ?? ''}${others}`;
  });
  const rows: [string, number | undefined][] = [
    ['runs', totals.runs],
    ['  without faults', totals.runsWithoutFaults],
    ['  crashed', failures.crash],
    ['lasting loops', failures.loop],
    ['false incidents', failures.false],
    ['misplaced incidents', failures.misplaced],
    ['faults', totals.faults],
    ['  reported exactly once', fates.once],
    ['  missed', fates.missed],
    ['  merged with another', fates.merged],
    ['  reported more than once', fates.repeated],
    ...Object.entries(EXCUSES).map(([excuse, text]): [string, number | undefined] => [
      `  left out: ${text}`,
      fates[excuse as Excuse],
    ]),
  ];
  const share = `${(Math.floor(percentOnce * 100) / 100).toFixed(2)}% of ${countText(owed)} faults`;
  return [
    ...(seeds.length > 0 ? [...seeds, 'See one with hpmm sim --replay SEED.', ''] : []),
    table(
      [
        { title: 'WHAT', cell: ([what]) => what },
        { title: 'COUNT', cell: ([, count]) => countText(count ?? 0), isNumeric: true },
      ],
      rows,
    ),
    '',
    `${totals.passes ? 'Passed' : 'FAILED'}. ${share} were reported exactly once; ${LEAST_PERCENT_ONCE}% must be.`,
  ].join('\n');
}
