/** Runs the named targets, or all, one after another. Prints a table of figures, and fails if any has found something. */
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { table } from '../src/cli/output.ts';

const MAX_INPUT_BYTES = 8192;
const REPORTS = ['json-summary', 'html'].map((kind) => `--coverageReporters=${kind}`);
const MEGABYTES = { heap: 512, process: 1024 };

const here = (...parts) => join(import.meta.dirname, ...parts);
const TARGETS = fs
  .readdirSync(here('targets'))
  .flatMap((file) => /^(.+)\.js$/.exec(file)?.[1] ?? []);

const { values: options, positionals: names } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: 'string', default: '300' },
    // Of wall time, for an input that never returns. The harness holds the others to less.
    'hang-seconds': { type: 'string', default: '60' },
    input: { type: 'string' },
    node: { type: 'string', multiple: true, default: [process.execPath] },
  },
});

/** Runs Jazzer.js in the target's folder. Returns whether it found nothing. */
function jazzer(name, folder, args, environment = {}) {
  const [node, ...nodeArgs] = options.node;
  const log = fs.openSync(join(folder, 'log'), 'a');
  const { status } = spawnSync(
    node,
    [
      ...nodeArgs,
      `--max-old-space-size=${MEGABYTES.heap}`,
      here('../../node_modules/@jazzer.js/core/dist/cli.js'),
      here('harness.js'),
      `--includes=${here('../src/')}`,
      '--disableBugDetectors=.*',
      `--timeout=${1000 * options['hang-seconds']}`,
      ...args,
    ],
    {
      cwd: folder,
      stdio: ['ignore', log, log],
      env: { ...process.env, ...environment, FUZZ_TARGET: name },
    },
  );
  fs.closeSync(log);
  return status === 0;
}

/** Its figures, or none if it has found something. The corpus of earlier runs is kept. */
async function run(name) {
  const { seeds, parsers } = await import(`./targets/${name}.js`);
  const folder = here('../runs', name);
  const read = (file) => fs.readFileSync(join(folder, file), 'utf8');
  fs.mkdirSync(join(folder, 'corpus'), { recursive: true });
  for (const file of ['log', 'tally.json']) fs.rmSync(join(folder, file), { force: true });
  for (const [index, seed] of (await seeds()).entries())
    fs.writeFileSync(join(folder, 'corpus', `seed-${index}`), seed);

  console.error(`${name}: fuzzing, with its log in ${join(folder, 'log')}`);
  const limits = [`-max_len=${MAX_INPUT_BYTES}`, `-rss_limit_mb=${MEGABYTES.process}`];
  const isClean =
    jazzer(name, folder, ['corpus', '--', ...limits, '-entropic_scale_per_exec_time=1'], {
      FUZZ_SECONDS: options.seconds,
      FUZZ_TALLY: 'tally.json',
    }) && jazzer(name, folder, ['corpus', '--coverage', ...REPORTS, '--', '-runs=0']);
  if (!isClean) {
    console.error(
      read('log')
        .split('\n')
        .filter((line) => !/^(#|INFO|Skip)/.test(line))
        .join('\n'),
    );
    return undefined;
  }
  const files = Object.entries(JSON.parse(read('coverage/coverage-summary.json')));
  const own = files.filter(([path]) => parsers.test(path)).map(([, counts]) => counts);
  // The run for the coverage follows in the log, and its own counters add edges.
  const edges = read('log')
    .split('\nDone ')[0]
    .match(/(?<=cov: )\d+/g)
    .at(-1);
  return { name, ...JSON.parse(read('tally.json')), edges, own };
}

function covered(files, kind) {
  const sum = (count) => files.reduce((total, file) => total + file[kind][count], 0);
  return `${sum('covered')}/${sum('total')}`;
}

const FIGURES = {
  'WALL S': ({ wallSeconds }) => wallSeconds.toFixed(0),
  'CPU S': ({ cpuSeconds }) => cpuSeconds.toFixed(0),
  EXECUTIONS: ({ executions }) => executions.toLocaleString('en'),
  EDGES: ({ edges }) => edges,
  STATEMENTS: ({ own }) => covered(own, 'statements'),
  BRANCHES: ({ own }) => covered(own, 'branches'),
  'SLOWEST S': ({ slowestSeconds }) => slowestSeconds.toFixed(2),
  'PEAK MB': ({ peakMegabytes }) => peakMegabytes.toFixed(0),
};

function refuse(text) {
  console.error(text);
  process.exit(2);
}

const unknown = names.find((name) => !TARGETS.includes(name));
if (unknown !== undefined)
  refuse(`there is no target ${unknown}; give any of: ${TARGETS.join(', ')}`);
for (const option of ['seconds', 'hang-seconds'])
  if (!/^[1-9]\d*$/.test(options[option]))
    refuse(`--${option} is no time; give a number such as 60`);

if (options.input !== undefined) {
  if (names.length !== 1) refuse('--input is for one target; name it');
  await (await import(`./targets/${names[0]}.js`)).fuzz(fs.readFileSync(options.input));
} else {
  const results = [];
  for (const name of names.length > 0 ? names : TARGETS) results.push(await run(name));
  const columns = Object.entries(FIGURES).map(([title, cell]) => ({
    title,
    cell,
    isNumeric: true,
  }));
  console.log(
    table([{ title: 'TARGET', cell: ({ name }) => name }, ...columns], results.filter(Boolean)),
  );
  process.exitCode = results.every(Boolean) ? 0 : 1;
}
