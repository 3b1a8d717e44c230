/** Active tests: single ones, schedules, and who has heard whom. */
import { z } from 'zod';
import { Refusal } from '../../http/refusal.ts';
import { summaryOf } from '../store/test-records.ts';
import type { TestDesk } from '../tests/desk.ts';
import { matricesOf } from '../tests/matrix.ts';
import * as views from '../tests/views.ts';
import * as fields from './fields.ts';
import { type Route, route, type Sources } from './route.ts';

const limit = fields.wholeNumber(1, 1000).default(50);
const oneTest = z.object({ test: views.testView });
const testId = z.strictObject({ id: z.string().regex(/^\w[\w.-]{0,63}$/, "expected a test's id") });
const scheduleName = z.strictObject({ name: views.testName });

function deskOf({ tests }: Sources): TestDesk {
  if (!tests) throw new Refusal(409, 'no agents are running here; tests need a station');
  return tests;
}

async function found(id: string, sources: Sources): Promise<{ test: views.TestView }> {
  const test = await deskOf(sources).conductor.viewOf(id);
  if (!test) throw new Refusal(404, `there is no test ${id}; see hpmm tests`);
  return { test };
}

export const testRoutes: Route[] = [
  route({
    name: 'listTests',
    summary: 'The tests that run or have run, newest first',
    path: '/tests',
    query: z.strictObject({ limit }),
    answer: z.object({ tests: z.array(views.testSummary) }),
    handle: async ({ query }, { store, tests }) => {
      const underWay = tests?.conductor.underWay.map(summaryOf).reverse() ?? [];
      const stored = await store.tests.summaries(query.limit);
      const ended = stored.filter(({ id }) => !underWay.some((test) => test.id === id));
      return { tests: [...underWay, ...ended].slice(0, query.limit) };
    },
  }),
  route({
    name: 'getTest',
    summary: 'A test with its results so far',
    path: '/tests/:id',
    params: testId,
    answer: oneTest,
    handle: ({ params: { id } }, sources) => found(id, sources),
  }),
  route({
    name: 'beginTest',
    summary: 'Begin a test under an id of your choice. The same request again begins no other',
    method: 'PUT',
    path: '/tests/:id',
    params: testId,
    body: views.testSpec,
    answer: oneTest,
    handle: async ({ params: { id }, body }, sources) => {
      const { conductor } = deskOf(sources);
      const test = (await conductor.viewOf(id)) ?? conductor.begin(id, body).view;
      if (JSON.stringify(test.spec) !== JSON.stringify(body))
        throw new Refusal(409, `another test has the id ${id}; choose a new one`);
      return { test };
    },
  }),
  route({
    name: 'stopTest',
    summary: 'End a test early. Its results so far are kept',
    method: 'DELETE',
    path: '/tests/:id',
    params: testId,
    answer: oneTest,
    handle: ({ params: { id } }, sources) => {
      deskOf(sources).conductor.stop(id);
      return found(id, sources);
    },
  }),
  route({
    name: 'listSchedules',
    summary: 'The standing and scheduled tests',
    path: '/schedules',
    answer: z.object({ schedules: z.array(views.scheduleView) }),
    handle: (_request, { tests }) => ({ schedules: tests?.scheduler.views() ?? [] }),
  }),
  route({
    name: 'putSchedule',
    summary: 'Set up a standing or scheduled test, or replace it',
    method: 'PUT',
    path: '/schedules/:name',
    params: scheduleName,
    body: views.scheduleSpec,
    answer: z.object({ schedule: views.scheduleView }),
    handle: async ({ params: { name }, body }, sources) => ({
      schedule: await deskOf(sources).scheduler.put(name, body),
    }),
  }),
  route({
    name: 'deleteSchedule',
    summary: 'End a standing or scheduled test. Its results are kept',
    method: 'DELETE',
    path: '/schedules/:name',
    params: scheduleName,
    answer: z.object({ schedules: z.array(views.scheduleView) }),
    handle: async ({ params: { name } }, sources) => {
      const { scheduler } = deskOf(sources);
      if (!(await scheduler.delete(name)))
        throw new Refusal(404, `there is no schedule ${name}; see hpmm tests`);
      return { schedules: scheduler.views() };
    },
  }),
  route({
    name: 'getMatrix',
    summary: "Who hears whom: each pair's last result, by group",
    path: '/matrix',
    query: z.strictObject({ group: fields.group.optional(), at: fields.moment.optional() }),
    answer: z.object({ matrix: z.array(views.matrixView) }),
    handle: async ({ query: { group, at } }, { store, tests, wallClock }) => {
      const present = {
        tests: tests?.conductor.underWay ?? [],
        schedules: tests?.scheduler.views() ?? [],
        now: new Date(wallClock.now()).toISOString(),
      };
      return { matrix: await matricesOf(store.tests, group, at ?? present) };
    },
  }),
  route({
    name: 'getHistory',
    summary: "One pair's results, newest first",
    path: '/matrix/history',
    query: z.strictObject({
      group: fields.group,
      from: fields.agent,
      to: fields.agent,
      at: fields.moment.optional(),
      limit,
    }),
    answer: z.object({ history: z.array(views.hearing) }),
    handle: async ({ query }, { store }) => ({
      history: await store.tests.history(query, query.limit, query.at),
    }),
  }),
];
