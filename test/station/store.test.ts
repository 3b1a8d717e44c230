import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { restore } from '../../src/station/store/backup.ts';
import { openDatabase } from '../../src/system/data-folder.ts';
import { reportOf } from '../report/reports.ts';
import { scratchFile, scratchFolder } from '../scratch.ts';
import { LIVE, reportWith, storeIn, TEN, time } from './setting.ts';

const all = async (store) => (await store.incidents({ limit: 100 })).incidents;

function eventsOf(store) {
  const lines = [];
  store.events.on('event', ({ type, incident, mergedInto }) =>
    lines.push(`${type} ${Number(incident.id)}${mergedInto ? ` into ${Number(mergedInto)}` : ''}`),
  );
  return lines;
}

/** It opens at second 1, clears at 20, and is open again from 100 to 110. */
const FLAPPING = [
  [1, 'open'],
  [11, 'open'],
  [20, 'cleared'],
  [100, 'open'],
  [110, 'cleared'],
].map(([second, state], index) => ({
  ...reportWith(1, state === 'cleared' ? { end: time(second) } : {}, {
    state,
    revision: index + 1,
  }),
  lastDamage: time(second),
}));

describe('events', () => {
  test('tell of each opening and clearing once, though all come in one batch and again', async () => {
    const store = await storeIn();
    const lines = eventsOf(store);
    await store.accept(FLAPPING, LIVE);
    await store.accept(FLAPPING, LIVE);
    await store.accept([reportOf(2)], LIVE);
    expect(lines).toEqual([1, 1, 2].flatMap((number) => [`opened ${number}`, `cleared ${number}`]));
  });

  test('close an incident that goes on as part of another, and leave the far side of a cut out', async () => {
    const store = await storeIn();
    const lines = eventsOf(store);
    const open = { state: 'open' };
    const side = (number, reportedBy, options) => ({
      ...reportWith(number, { reportedBy }, options),
      bonds: ['cut'],
    });
    await store.accept([reportOf(1, open), side(2, 'r1', open)], LIVE);
    await store.accept([reportOf(1, { revision: 2, mergedInto: reportOf(2).incident.id })], LIVE);
    await store.accept([side(2, 'r1', { revision: 2 })], LIVE);
    await store.accept([side(3, 'r2', open), side(3, 'r2', { revision: 2 })], LIVE);
    expect(lines).toEqual(['opened 1', 'opened 2', 'cleared 1 into 2', 'cleared 2']);
  });

  test('wake nobody for an old journal, unless its fault goes on', async () => {
    const store = await storeIn();
    const lines = eventsOf(store);
    const replay = { nowMs: TEN + 2 * 86_400_000, isReplay: true };
    await store.accept([...FLAPPING, reportOf(2, { state: 'open' })], replay);
    expect(lines).toEqual([]);
    await store.accept(
      [{ ...reportOf(2, { state: 'open', revision: 2 }), lastDamage: time(2 * 86_400) }],
      replay,
    );
    expect(lines).toEqual(['opened 2']);
  });
});

test('a past moment has the incidents as they then stood', async () => {
  const store = await storeIn();
  await store.accept(FLAPPING, LIVE);
  const lostAt = async (second) =>
    (await store.openAt(TEN + second * 1000)).map(({ packets }) => packets.lost);
  const seconds = [0, 1, 10, 12, 24, 25, 99, 100, 114, 115];
  expect(await Promise.all(seconds.map(lostAt))).toEqual([
    [],
    [1],
    [1],
    [2],
    [2],
    [],
    [],
    [4],
    [4],
    [],
  ]);
});

test('the timeline leaves out the time between clearing and reopening', async () => {
  const store = await storeIn();
  await store.accept(FLAPPING, LIVE);
  const steps = store.catalogue.histogram(TEN, TEN + 120_000, 4);
  expect(steps.map(({ warning }) => warning)).toEqual([1, 0, 0, 1]);
  expect(store.catalogue.momentsAround(TEN + 60_000)).toEqual({
    previousMs: TEN + 25_000,
    nextMs: TEN + 100_000,
  });
});

test('retention deletes all of an old incident, and nothing of an open one', async () => {
  const folder = scratchFolder();
  const store = await storeIn(folder);
  const kept = [reportOf(500), reportOf(3, { state: 'open' })];
  const merged = { ...reportOf(2, { mergedInto: reportOf(1).incident.id }), bonds: ['x'] };
  await store.accept([...FLAPPING, merged, ...kept]);
  expect(await store.archive.expire(TEN + 200_000)).toBe(1);
  expect(await all(store)).toEqual(kept.map(({ incident }) => incident));
  await store.close();
  const database = await openDatabase(join(folder, 'db'));
  expect((await database.keys().all()).filter((key) => /\/0{15}[12](\/|$)/.test(key))).toEqual([]);
  await database.close();
});

test('a store of format 1 opens whole', async () => {
  // Format 1's own code wrote it, from a simulated cut that both sides reported and two more faults.
  const { records, listed } = JSON.parse(
    readFileSync(join(import.meta.dirname, '../stores/fixtures/station-1.json')),
  );
  const folder = scratchFolder();
  writeFileSync(join(folder, 'hpmm.json'), '{"owner":"station","version":1}');
  const database = await openDatabase(join(folder, 'db'));
  await database.batch(
    Object.entries(records).map(([key, value]) => ({ type: 'put', key, value })),
  );
  await database.close();

  await (await storeIn(folder)).close();
  const store = await storeIn(folder);
  expect(listed.map(({ kind }) => kind)).toEqual(['loss', 'duplicates', 'partition']);
  expect(await all(store)).toEqual(listed);
  expect(await store.listings()).toEqual([records['agent/r']]);
  expect((await store.detail(listed[2].id)).evidence).toHaveLength(2);
  expect(await store.openAt(Date.parse(listed[1].start))).toMatchObject([{ kind: 'duplicates' }]);
  expect(JSON.parse(readFileSync(join(folder, 'hpmm.json')))).toEqual({
    owner: 'station',
    version: 2,
  });
});

describe('a backup', () => {
  async function backedUp() {
    const store = await storeIn();
    await store.accept(FLAPPING, LIVE);
    await store.archive.acknowledge(reportOf(1).incident.id, {
      time: time(2),
      by: 'noc',
      note: '',
    });
    return { store, bytes: await buffer(store.backUp(TEN)) };
  }

  test('restores all, as a store of another name', async () => {
    const { store, bytes } = await backedUp();
    const folder = join(scratchFolder(), 'new');
    await restore(scratchFile('backup', bytes), folder);
    const restored = await storeIn(folder);
    expect(await all(restored)).toEqual(await all(store));
    expect(await restored.openAt(TEN + 12_000)).toEqual(await store.openAt(TEN + 12_000));
    expect(restored.events.lastNumber).toBe(4);
    expect(restored.id).not.toBe(store.id);
    await expect(restore(scratchFile('backup', bytes), folder)).rejects.toThrow(/already holds/);
  });

  const edited = (edit) => (bytes) => gzipSync(edit(gunzipSync(bytes).toString()));
  test.each([
    ['cut short', (bytes) => bytes.subarray(0, -20), /damaged or cut short|no backup/],
    ['without a line', edited((text) => text.replace(/\n.*/, '')), /damaged or cut short/],
    [
      'of a newer format',
      edited((text) => text.replace('"version":2', '"version":3')),
      /newer hpmm/,
    ],
    ['empty', () => '', /no backup/],
    ['text', () => 'id,start\n', /no backup/],
  ])('that is %s is refused, and nothing is made', async (_title, spoil, reason) => {
    const folder = join(scratchFolder(), 'new');
    await expect(
      restore(scratchFile('backup', spoil((await backedUp()).bytes)), folder),
    ).rejects.toThrow(reason);
    expect(existsSync(folder)).toBe(false);
  });
});
