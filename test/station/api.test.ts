import { expect, onTestFinished, test } from 'vitest';
import { createApi } from '../../src/station/api.ts';
import { Directory } from '../../src/station/directory.ts';
import { StationStore } from '../../src/station/store.ts';
import { reportOf } from '../report/reports.ts';
import { scratchFolder } from '../scratch.ts';

async function station() {
  const store = await StationStore.open(scratchFolder());
  onTestFinished(() => store.close());
  const api = createApi(store, new Directory(), { now: () => 0 });
  return { store, api, get: async (path) => (await api.inject(`/api/v1/${path}`)).json() };
}

test('reports that come twice and out of order leave the newest', async () => {
  const { store, get } = await station();
  const [opened, cleared] = [reportOf(1, { state: 'open' }), reportOf(1, { revision: 2 })];
  await Promise.all([cleared, opened, cleared].map((report) => store.accept([report])));
  expect(await get('incidents')).toEqual({ incidents: [cleared.incident], next: null });
  expect((await get('incidents?state=open')).incidents).toEqual([]);
});

test('an incident that was merged into another leaves the list', async () => {
  const { store, get } = await station();
  await store.accept([reportOf(1), reportOf(2)]);
  await store.accept([reportOf(1, { revision: 2, mergedInto: reportOf(2).incident.id })]);
  expect((await get('incidents')).incidents).toEqual([reportOf(2).incident]);
});

test('pages run from the newest to the oldest, though new incidents arrive meanwhile', async () => {
  const { store, get } = await station();
  await store.accept([3, 1, 5, 2, 4].map((number) => reportOf(number)));
  const pages = [await get('incidents?limit=2')];
  await store.accept([reportOf(6)]);
  while (pages.at(-1).next) pages.push(await get(`incidents?limit=2&cursor=${pages.at(-1).next}`));
  expect(pages.map(({ incidents }) => incidents.map(({ id }) => Number(id)))).toEqual([
    [5, 4],
    [3, 2],
    [1],
  ]);
});

test.each(['limit=0', 'limit=many', 'state=shut', 'cursor=1', 'colour=red'])(
  '?%s is refused by name',
  async (query) => {
    const answer = await (await station()).api.inject(`/api/v1/incidents?${query}`);
    expect(answer.statusCode).toBe(400);
    expect(answer.json().error).toContain(query.split('=')[0]);
  },
);
