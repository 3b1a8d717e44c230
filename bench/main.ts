/** Runs the parts that are named, or all but the soak, and writes their tables into docs/performance.md. */
import { timeDetection } from './detection.ts';
import { type Figure, markdownOf } from './figure.ts';
import { timeAnalysis, timeStarts } from './files.ts';
import { measureFloods } from './flood.ts';
import { timeInference } from './inference.ts';
import {
  measureIdling,
  measureManyFlows,
  measurePayloads,
  measurePcap,
  measureWards,
} from './live.ts';
import { MACHINE, publish } from './page.ts';
import { soak } from './soak.ts';

const PARTS: Record<string, () => Promise<Figure[]>> = {
  start: timeStarts,
  files: timeAnalysis,
  live: measurePayloads,
  pcap: measurePcap,
  flows: measureManyFlows,
  flood: measureFloods,
  idle: measureIdling,
  wards: measureWards,
  detection: timeDetection,
  inference: timeInference,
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

for (const name of names) {
  process.stderr.write(`Measuring: ${name}\n`);
  const table = markdownOf((await PARTS[name]?.()) ?? []);
  await publish('performance.md', name, table, MACHINE);
}
