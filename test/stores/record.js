/**
 * Makes the fixtures of a release's store formats: node test/stores/record.js BUILT_CHECKOUT
 * That release's own agents and station meet two faults in its lab. A fixture holds every record of a
 * data folder, and the incidents that the release itself listed from it.
 */
import { readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';

const load = (module) => import(resolve(process.argv[2], 'dist', module));
const [{ Lab }, { until }, { openDatabase }] = await Promise.all(
  ['sim/lab/lab.js', 'sim/lab/until.js', 'src/system/data-folder.js'].map(load),
);

const lab = await Lab.open({ src: ['r'], r: ['h'] });
try {
  const jobs = [await lab.startStation(), ...Object.values(await lab.startAgents())];
  await lab.stream();
  await until(() => lab.trueTrees(), 30_000);
  const listing = (count, state) =>
    until(async () => {
      const all = await lab.incidents();
      return all.length === count && all[0].state === state && all;
    }, 30_000);
  const at = { type: 'link', node: 'h' };
  await lab.network.inject({ kind: 'loss', packets: 3, at });
  await listing(1, 'cleared');
  await lab.network.inject({ kind: 'duplicates', percent: 5, at });
  await listing(2, 'open');
  for (const job of jobs.slice(1)) job.signal('SIGKILL');
  const replayed = JSON.parse(await lab.hpmm(undefined, 'replay', 'r', '--json').result());
  const listed = { station: await lab.incidents(), r: replayed.incidents };
  await jobs[0].stop();

  for (const name of ['station', 'r']) {
    const folder = lab.sandbox.outsidePath(name);
    const label = JSON.parse(await readFile(join(folder, 'hpmm.json')));
    const database = await openDatabase(join(folder, 'db'));
    const records = Object.fromEntries(await database.iterator().all());
    await database.close();
    await writeFile(
      join(import.meta.dirname, `fixtures/${label.owner}-${label.version}.json`),
      `${JSON.stringify({ records, listed: listed[name] })}\n`,
    );
  }
} finally {
  await lab.close();
}
