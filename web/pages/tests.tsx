import type { JSX } from 'preact';
import type { ScheduleView, TestSummary } from '../../src/station/tests/views.ts';
import {
  outcomeText,
  scheduleNote,
  streamText,
  timingText,
} from '../../src/station/tests/words.ts';
import { printable } from '../../src/system/text.ts';
import { useAction } from '../hooks.ts';
import { Matrices } from '../parts/matrix.tsx';
import { Refused, Trouble } from '../parts/notice.tsx';
import { type Column, Rows } from '../parts/table.tsx';
import { TestForm } from '../parts/test-form.tsx';
import { linkTo } from '../place.ts';
import { change, useAnswer, useSituation } from '../station.ts';
import { timeText } from '../words.ts';

const LOOK_MS = 2000;

export function TestsPage({ query }: { query: URLSearchParams }): JSX.Element {
  return (
    <>
      <h1>Tests</h1>
      <TestForm />
      <Matrices query={query} />
      <Schedules />
      <RecentTests />
      <p class="soft footnote">An agent takes part only if it was started with --allow tests.</p>
    </>
  );
}

function Schedules(): JSX.Element | null {
  const { now } = useSituation();
  const { answer } = useAnswer<{ schedules: ScheduleView[] }>('schedules', {}, LOOK_MS);
  const { error, run } = useAction();
  if (!answer?.schedules.length) return null;
  const columns: Column<ScheduleView>[] = [
    { title: 'Name', cell: ({ name }) => name },
    { title: 'When', cell: timingText },
    { title: 'Stream', cell: ({ test }) => streamText(test), isExtra: true },
    {
      title: 'State',
      cell: (schedule) => (
        <>
          {schedule.state === 'waiting' && schedule.next
            ? `next at ${timeText(schedule.next, now)}`
            : schedule.state}
          <span class="soft remark">{printable(scheduleNote(schedule))}</span>
        </>
      ),
    },
    {
      title: 'End',
      cell: ({ name }) => (
        <button aria-label={`Stop ${name}`} onClick={() => run(() => change(`schedules/${name}`))}>
          Stop
        </button>
      ),
    },
  ];
  return (
    <section>
      <h2>Schedules</h2>
      <Trouble failure={error} />
      <Rows columns={columns} rows={answer.schedules} keyOf={({ name }) => name} />
    </section>
  );
}

function RecentTests(): JSX.Element {
  const { now } = useSituation();
  const { answer, failure } = useAnswer<{ tests: TestSummary[] }>('tests', { limit: 15 }, LOOK_MS);
  const columns: Column<TestSummary>[] = [
    {
      title: 'Began',
      cell: ({ id, start }) => <a href={linkTo('tests', id)}>{timeText(start, now)}</a>,
    },
    { title: 'Schedule', cell: ({ schedule }) => schedule, isExtra: true },
    { title: 'Stream', cell: ({ spec }) => <span class="remark">{streamText(spec)}</span> },
    {
      title: 'Outcome',
      cell: (test) => <span class="remark">{printable(outcomeText(test))}</span>,
    },
  ];
  return (
    <section>
      <h2>Recent tests</h2>
      <Refused failure={failure} />
      {answer && (
        <Rows
          columns={columns}
          rows={answer.tests}
          keyOf={({ id }) => id}
          empty="None has run yet."
        />
      )}
    </section>
  );
}
