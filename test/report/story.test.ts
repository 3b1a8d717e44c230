import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { timelineOf } from '../../src/report/merge.ts';
import { StationStore } from '../../src/station/store.ts';
import { scratchFolder } from '../scratch.ts';
import { reportOf } from './reports.ts';

function told(number, { incident = {}, ...rest }, options) {
  const report = reportOf(number, options);
  return { ...report, ...rest, incident: { ...report.incident, ...incident } };
}
const caseOf = ({ incident: { id, kind }, lastDamage }) => ({
  id,
  kind,
  lastDamage,
  reportedBy: 'r1',
  isAboveReporter: false,
  breadth: 1,
});

const near = told(2, { bonds: ['away r2 5'], incident: { kind: 'partition' } }, { revision: 7 });
const far = told(
  1,
  { bonds: ['away r2 5'], incident: { kind: 'partition', reportedBy: 'r2' } },
  { state: 'open' },
);
const first = told(3, {}, { state: 'open' });
const wider = { ...first.incident.location, type: 'segment', upstream: 'r0' };
const second = told(4, {
  continues: [caseOf(first)],
  incident: { reportedBy: 'r0', location: wider },
});
const wentOn = told(3, { lastDamage: reportOf(30).lastDamage }, { state: 'open', revision: 2 });

test('both sides of a partition are one incident, as the near side has it', () => {
  const { id, start, state, reportedBy } = near.incident;
  expect(timelineOf([far, near])).toMatchObject([{ id, start, state, reportedBy }]);
});

test('an incident that is taken over keeps its id, and gets the new place and state', () => {
  expect(timelineOf([first, second])).toMatchObject([
    {
      id: first.incident.id,
      state: 'cleared',
      location: wider,
      packets: { lost: 2 },
      estimated: true,
    },
  ]);
});

test('one that goes on after it was taken over held a second fault', () => {
  expect(timelineOf([first, second, wentOn])).toEqual([second.incident, wentOn.incident]);
});

describe('the station', () => {
  const orders = fc.sample(
    fc.shuffledSubarray([near, far, first, second, wentOn], { minLength: 3 }),
    { seed: 1, numRuns: 12 },
  );

  test.for(orders.map((reports) => ({ reports })))(
    'agrees with replay after each report (order %#)',
    async ({ reports }) => {
      const store = await StationStore.open(scratchFolder());
      onTestFinished(() => store.close());
      for (const [index, report] of reports.entries()) {
        await store.accept([report]);
        const wanted = timelineOf(reports.slice(0, index + 1));
        expect((await store.incidents({ limit: 10 })).incidents).toEqual(wanted);
        expect((await store.incidents({ limit: 10, state: 'open' })).incidents).toEqual(
          wanted.filter(({ state }) => state === 'open'),
        );
      }
    },
  );
});
