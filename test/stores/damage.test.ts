import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Level } from 'level';
import { MemoryLevel } from 'memory-level';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Journal } from '../../src/report/journal.ts';
import { StationStore } from '../../src/station/store.ts';
import { openDatabase, openDataFolder } from '../../src/system/data-folder.ts';
import { Troubles } from '../../src/system/troubles.ts';
import { reportOf } from '../report/reports.ts';
import { scratchFolder } from '../scratch.ts';

const COUNT = 600;
const many = (from, count) => Array.from({ length: count }, (_, at) => reportOf(from + at));
const codesOf = (troubles) => troubles.list().map(({ code }) => code);
const soon = (look) => vi.waitUntil(look, 120_000);

async function opened(open) {
  const troubles = new Troubles({ warn: vi.fn() });
  const store = await open(troubles);
  onTestFinished(() => store.close());
  return Object.assign(store, { troubles });
}
const journalIn = (folder) => opened((troubles) => Journal.open(folder, 0, undefined, troubles));
const storeIn = (folder) => opened((troubles) => StationStore.open(folder, troubles));

/** Half of its reports are in a table, and half in the log. */
async function filledJournal() {
  const folder = scratchFolder();
  for (const first of [1, COUNT / 2 + 1]) {
    const journal = await journalIn(folder);
    for (let at = 0; at < COUNT / 2; at += 10) await journal.append(many(first + at, 10));
    await journal.close();
  }
  return folder;
}

function fileIn(folder, pattern) {
  return join(
    folder,
    'db',
    readdirSync(join(folder, 'db')).find((name) => pattern.test(name)),
  );
}

function scribble(path, share = 0.5) {
  const bytes = readFileSync(path);
  const at = Math.floor(bytes.length * share);
  writeFileSync(path, bytes.fill(0xff, at, Math.min(at + 200, bytes.length)));
}

test.each([
  ['the log is scribbled on', (folder) => scribble(fileIn(folder, /\.log$/)), 0.8],
  ['a table is scribbled on', (folder) => scribble(fileIn(folder, /\.ldb$/)), 0.9],
  ['a table has lost its end', (folder) => scribble(fileIn(folder, /\.ldb$/), 0.999), 0.5],
  ['a table is gone', (folder) => rmSync(fileIn(folder, /\.ldb$/)), 0.5],
  ['the manifest is scribbled on', (folder) => scribble(fileIn(folder, /MANIFEST/), 0), 1],
  ['CURRENT is gone', (folder) => rmSync(fileIn(folder, /CURRENT/)), 1],
])('when %s, the journal goes on with the rest, and keeps a copy', async (_, damage, share) => {
  const folder = await filledJournal();
  damage(folder);
  const journal = await journalIn(folder);
  await journal.append([reportOf(9999)]);
  await soon(() => /damaged copy is/.test(journal.troubles.list()[0]?.text));
  const [, copy] = /damaged copy is (\S+)\./.exec(journal.troubles.list()[0].text);
  expect(readdirSync(copy).some((name) => statSync(join(copy, name)).size > 10_000)).toBe(true);
  await journal.close();

  const again = await journalIn(folder);
  const reports = (await again.after(0, Infinity)).map(({ report }) => report);
  expect(reports.length).toBeGreaterThan(share * COUNT);
  expect(reports.at(-1)).toEqual(reportOf(9999));
  expect(codesOf(again.troubles)).toEqual(['store-damaged']);
  rmSync(copy, { recursive: true });
  await soon(() => codesOf(again.troubles).length === 0);
});

test('a salvage that has no room leaves the copy and the warning, and is done at the next start', async () => {
  const folder = await filledJournal();
  rmSync(fileIn(folder, /\.ldb$/));
  const batch = vi.spyOn(Level.prototype, '_chainedBatch').mockImplementation(() => {
    throw new Error('No space left on device');
  });
  const cramped = await journalIn(folder);
  expect([cramped.lastNumber, codesOf(cramped.troubles)]).toEqual([
    COUNT,
    ['store-failing', 'store-damaged'],
  ]);
  await cramped.close();
  batch.mockRestore();
  const journal = await journalIn(folder);
  expect([journal.lastNumber, journal.database.keeper.hasDoubt]).toEqual([COUNT, true]);
  expect(readdirSync(folder).sort()).toEqual([
    'db',
    expect.stringMatching(/^db.damaged/),
    'hpmm.json',
  ]);
});

test('a sound store is opened without a word, and leaves nothing beside it', async () => {
  const folder = await filledJournal();
  const journal = await journalIn(folder);
  expect([journal.lastNumber, codesOf(journal.troubles)]).toEqual([COUNT, []]);
  await expect(Journal.open(folder, 0)).rejects.toThrow(/locked/);
  expect(readdirSync(folder).sort()).toEqual(['db', 'hpmm.json']);
});

test('a damaged station takes another id, so that agents replay, and lists what its reports tell', async () => {
  const folder = scratchFolder();
  const first = await storeIn(folder);
  await first.accept(many(1, 3));
  await first.close();
  const database = await openDatabase(join(folder, 'db'));
  await database.put(`incident/${reportOf(2).incident.id}`, '{"incid', { valueEncoding: 'utf8' });
  await database.close();

  const second = await storeIn(folder);
  await soon(() => second.id !== first.id);
  await soon(async () => (await second.incidents({ limit: 9 })).incidents.length === 3);
  expect(codesOf(second.troubles)).toEqual(['store-damaged']);
});

test('while the disk fails, a database reads as if it did not, and all is written afterwards', async () => {
  const key = fc.constantFrom('a', 'ab', 'b', 'c', 'é', '\uffff', '\u{1f600}');
  const write = fc.oneof(
    fc.record({ type: fc.constant('put'), key, value: fc.nat() }),
    fc.record({ type: fc.constant('del'), key }),
  );
  const range = fc.record(
    { gt: key, lte: key, reverse: fc.boolean(), limit: fc.nat(5) },
    { requiredKeys: [] },
  );
  const writes = fc.array(write, { minLength: 1, maxLength: 12 });
  for (const [before, during, ranges] of fc.sample(
    fc.tuple(writes, writes, fc.array(range, { minLength: 9 })),
    { seed: 1, numRuns: 20 },
  )) {
    const [folder, model] = [scratchFolder(), new MemoryLevel({ valueEncoding: 'json' })];
    const database = await opened((troubles) =>
      openDataFolder(folder, 'agent', undefined, troubles),
    );
    await database.batch(before);
    database.keeper.disk.batch = () => Promise.reject(new Error('No space left on device'));
    await database.batch(during);
    await model.batch([...before, ...during]);
    expect(codesOf(database.troubles)).toEqual(['store-failing']);
    for (const each of ranges)
      expect(await database.iterator({ ...each }).all()).toEqual(
        await model.iterator({ ...each }).all(),
      );
    expect(await database.getMany(['a', 'b', 'é'])).toEqual(await model.getMany(['a', 'b', 'é']));
    await database.close();
    const disk = await openDatabase(join(folder, 'db'));
    expect(await disk.iterator().all()).toEqual(await model.iterator().all());
    await disk.close();
  }
});
