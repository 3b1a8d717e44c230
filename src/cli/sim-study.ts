import { mkdir, writeFile } from 'node:fs/promises';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { SHAPES } from '../../sim/study/shapes.ts';
import { type Scheme, SCHEMES, type Study, studyApart } from '../../sim/study/study.ts';
import type { Measures } from '../../sim/study/traffic.ts';
import { countText } from '../report/sentences.ts';
import { codeOf, messageOf, Problem } from '../system/problem.ts';
import { type Column, show, table } from './output.ts';
import { oneOf, wholeNumber } from './parsers.ts';
import { type Settings, text } from './settings.ts';

const USUAL_SIZES = [10, 30, 100, 300];
/** More would not fit in 198.18.0.0/15. */
const MOST_AGENTS = 20_000;

type Timed = Study & {
  /** What the run took on this machine, and the most memory that the process has had so far. */
  cost: { seconds: number; megabytes: number };
};

export async function compare(settings: Settings, seed: number): Promise<number> {
  const shape = settings.required('shape', oneOf(SHAPES));
  const coveragePercent = settings.required('coverage', wholeNumber(0, 100));
  const given = settings.all('agents', wholeNumber(5, MOST_AGENTS));
  const sizes = [...new Set(given.length > 0 ? given : USUAL_SIZES)].sort((a, b) => a - b);
  const folder = settings.optional('plots', text);
  if (folder !== undefined) await writeInto(folder, new Map());

  const studies: Timed[] = [];
  for (const agents of sizes) {
    process.stderr.write(`Running ${countText(agents)} agents\n`);
    const startMs = performance.now();
    const result = await studyApart({ shape, agents, coveragePercent, seed });
    const seconds = Math.round((performance.now() - startMs) / 100) / 10;
    const megabytes = Math.round(process.resourceUsage().maxRSS / 1024);
    studies.push({ ...result, cost: { seconds, megabytes } });
  }
  show(settings, { studies }, () => studiesText(studies));
  if (folder !== undefined) {
    const { plotsOf } = await import('../../sim/study/plots.ts');
    const machine = `${cpus()[0]?.model ?? process.arch}, with Node.js ${process.versions.node}`;
    const about = `From \`hpmm sim --shape ${shape} --coverage ${coveragePercent} --seed ${seed}\`, on ${machine}.`;
    const figures = `# Figures\n\n${about}\n\n\`\`\`text\n${studiesText(studies)}\n\`\`\`\n`;
    await writeInto(folder, plotsOf(studies).set('figures.md', figures));
  }
  return 0;
}

async function writeInto(folder: string, files: ReadonlyMap<string, string>): Promise<void> {
  try {
    await mkdir(folder, { recursive: true });
    for (const [name, content] of files) await writeFile(join(folder, name), content);
  } catch (error) {
    throw new Problem(
      `cannot write to ${folder} (${codeOf(error) ?? messageOf(error)}); give --plots a folder that can be written`,
    );
  }
}

function studiesText(studies: readonly Timed[]): string {
  return [
    'Messages a second without a fault',
    measuresTable(studies, 'healthy'),
    'Messages a second with loss near the source',
    measuresTable(studies, 'faulty'),
    'Messages at the station, from the start of that fault until it is located',
    locatingTable(studies),
  ].join('\n\n');
}

function numeric<Row>(title: string, valueOf: (row: Row) => number | null): Column<Row> {
  const cell = (row: Row): string => {
    const value = valueOf(row);
    if (value === null) return '-';
    return countText(value < 100 ? Number(value.toPrecision(3)) : Math.round(value));
  };
  return { title, cell, isNumeric: true };
}

function measuresTable(studies: readonly Study[], period: 'healthy' | 'faulty'): string {
  const rows = studies.flatMap((each) =>
    (Object.keys(SCHEMES) as Scheme[]).map((scheme) => ({
      agents: each.agents,
      scheme,
      ...each[period][scheme],
    })),
  );
  return table<Measures & { agents: number; scheme: Scheme }>(
    [
      numeric('AGENTS', (row) => row.agents),
      { title: 'SCHEME', cell: (row) => SCHEMES[row.scheme] },
      numeric('STATION', (row) => row.station),
      numeric('× HOPS', (row) => row.stationByHops),
      numeric('RECEIVER', (row) => row.receiver),
      numeric('× HOPS', (row) => row.receiverByHops),
      numeric('MEAN HOPS', (row) => row.hops),
    ],
    rows,
  );
}

function locatingTable(studies: readonly Timed[]): string {
  return table<Timed>(
    [
      numeric('AGENTS', ({ agents }) => agents),
      numeric('AFTER MS', ({ locating }) => locating.afterMs),
      numeric('HPMM', ({ locating }) => locating.total),
      {
        title: 'BY TYPE',
        cell: ({ locating }) =>
          Object.entries(locating.messages)
            .map(([type, count]) => `${type} ${countText(count)}`)
            .join(', '),
      },
      numeric('CENTRAL', ({ locating }) => locating.centralReports),
      numeric('RATIO', ({ locating: { afterMs, centralReports, total } }) =>
        afterMs === null ? null : centralReports / total,
      ),
      numeric('INCIDENTS', ({ locating }) => locating.incidents),
      numeric('RUN S', ({ cost }) => cost.seconds),
      numeric('PEAK MB', ({ cost }) => cost.megabytes),
    ],
    studies,
  );
}
