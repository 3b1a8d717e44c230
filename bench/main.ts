/** Runs the parts that are named, or all but the soak, and writes their tables into docs/performance.md. */
import { readFile, writeFile } from 'node:fs/promises';
import { cpus, release } from 'node:os';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { timeDetection } from './detection.ts';
import { type Figure, markdownOf } from './figure.ts';
import { timeAnalysis, timeStarts } from './files.ts';
import {
  measureIdling,
  measureManyFlows,
  measurePayloads,
  measurePcap,
  measureWards,
} from './live.ts';
import { soak } from './soak.ts';

const PAGE = fileURLToPath(new URL('../../docs/performance.md', import.meta.url));

const PARTS: Record<string, () => Promise<Figure[]>> = {
  start: timeStarts,
  files: timeAnalysis,
  live: measurePayloads,
  pcap: measurePcap,
  flows: measureManyFlows,
  idle: measureIdling,
  wards: measureWards,
  detection: timeDetection,
  soak,
};

const usual = Object.keys(PARTS).filter((name) => name !== 'soak');
const names = process.argv.length > 2 ? process.argv.slice(2) : usual;
const unknown = names.find((name) => !(name in PARTS));
if (unknown !== undefined) {
  process.stderr.write(
    `there is no part ${unknown}; give any of: ${Object.keys(PARTS).join(', ')}\n`,
  );
  process.exit(2);
}

const machine = `${cpus().length} × ${cpus()[0]?.model ?? ''}, Linux ${/^\d+\.\d+/.exec(release())?.[0] ?? ''}, Node.js ${process.versions.node}`;
for (const name of names) {
  process.stderr.write(`Measuring: ${name}\n`);
  const table = markdownOf((await PARTS[name]?.()) ?? []);
  process.stdout.write(await format(table, { parser: 'markdown' }));
  const page = (await readFile(PAGE, 'utf8')).replace(
    new RegExp(`(<!-- ${name} -->).*?(<!-- end -->)`, 's'),
    (_, from: string, to: string) => `${from}\n\n${table}\n\nOn ${machine}.\n\n${to}`,
  );
  await writeFile(PAGE, await format(page, { ...(await resolveConfig(PAGE)), filepath: PAGE }));
}
