import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Journal } from '../../src/report/journal.ts';
import { replay } from '../../src/report/replay.ts';
import { StationStore } from '../../src/station/store.ts';
import { openDatabase, VERSIONS } from '../../src/system/data-folder.ts';
import { scratchFolder } from '../scratch.ts';

const OPEN = { agent: (folder) => Journal.open(folder, 0), station: StationStore.open };
const formatsOf = (owner) => Array.from({ length: VERSIONS[owner] }, (_, at) => at + 1);

/** `record.js` makes a fixture. A new format fails here until it has one. */
async function folderOf(owner, version, labelled = version) {
  const { records, listed } = JSON.parse(
    readFileSync(join(import.meta.dirname, `fixtures/${owner}-${version}.json`)),
  );
  const folder = scratchFolder();
  writeFileSync(join(folder, 'hpmm.json'), JSON.stringify({ owner, version: labelled }));
  const database = await openDatabase(join(folder, 'db'));
  await database.batch(
    Object.entries(records).map(([key, value]) => ({ type: 'put', key, value })),
  );
  await database.close();
  expect(listed.length).toBeGreaterThan(1);
  return { folder, listed };
}

test.each(formatsOf('agent'))("an agent's format %i opens whole", async (version) => {
  const { folder, listed } = await folderOf('agent', version);
  const journal = await OPEN.agent(folder);
  expect(journal.openAfter(0).map(({ incident }) => incident)).toEqual(
    listed.filter(({ state }) => state === 'open'),
  );
  await journal.close();
  expect(await replay([folder])).toMatchObject({ incidents: listed, damagedRecords: 0 });
});

test.each(formatsOf('station'))("a station's format %i opens whole", async (version) => {
  const { folder, listed } = await folderOf('station', version);
  const store = await OPEN.station(folder);
  expect((await store.incidents({ limit: 100 })).incidents).toEqual(listed);
  expect(await store.listings()).not.toEqual([]);
  expect(store.troubles.list()).toEqual([]);
  await store.close();
});

test.each(['agent', 'station'])('a newer folder of an %s is refused untouched', async (owner) => {
  const { folder } = await folderOf(owner, VERSIONS[owner], VERSIONS[owner] + 1);
  const state = () =>
    readdirSync(folder, { recursive: true }).map((name) => [
      name,
      statSync(join(folder, name)).ctimeMs,
    ]);
  const before = state();
  await expect(OPEN[owner](folder)).rejects.toThrow(/newer hpmm .*; upgrade/);
  expect(state()).toEqual(before);
});
