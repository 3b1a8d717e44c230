import type { JSX } from 'preact';
import { percentText } from '../../src/report/sentences.ts';
import type { TestResult, TestView } from '../../src/station/tests/views.ts';
import { absenceTexts, streamText } from '../../src/station/tests/words.ts';
import { printable } from '../../src/system/text.ts';
import { durationText } from '../../src/system/units.ts';
import { useAction } from '../hooks.ts';
import { Refused, Trouble } from '../parts/notice.tsx';
import { RecentIncidents } from '../parts/recent-incidents.tsx';
import { type Column, pageIn, Table } from '../parts/table.tsx';
import { VERDICT_COLUMNS } from '../parts/test-results.tsx';
import { linkTo } from '../place.ts';
import { change, useAnswer, useSituation } from '../station.ts';
import { timeText } from '../words.ts';

const LOOK_MS = 1000;
const ORDER: TestResult['state'][] = ['fail', 'unknown', 'pass'];

const COLUMNS: Column<TestResult>[] = [
  { title: 'From', cell: ({ from }) => printable(from) },
  { title: 'To', cell: ({ to }) => <a href={linkTo('agents', to)}>{printable(to)}</a> },
  ...VERDICT_COLUMNS,
];

export function TestPage({ id, query }: { id: string; query: URLSearchParams }): JSX.Element {
  const { now } = useSituation();
  const path = `tests/${encodeURIComponent(id)}`;
  const { answer, failure } = useAnswer<{ test: TestView }>(path, {}, LOOK_MS);
  const { error, run } = useAction();
  if (!answer) return <Refused failure={failure} />;
  const { test } = answer;
  const { spec, start, end, state } = test;
  const isUnderWay = state === 'starting' || state === 'running';
  const results = test.results.toSorted((a, b) => ORDER.indexOf(a.state) - ORDER.indexOf(b.state));
  return (
    <>
      <header class="bar">
        <h1>Test of {timeText(start, now)}</h1>
        <span class="soft" role="status">
          {isUnderWay ? 'Running' : end && `Ended at ${timeText(end, now)}`}
        </span>
        {isUnderWay && <button onClick={() => run(() => change(path))}>Stop</button>}
      </header>
      <p>
        {streamText(spec)}. A receiver fails if it loses more than {percentText(spec.maxLoss)} in{' '}
        {durationText(Math.min(spec.windowMs, spec.durationMs))}.
      </p>
      <Trouble failure={test.error === null ? error : printable(test.error)} />
      {state !== 'failed' && (
        <Table
          columns={COLUMNS}
          rows={pageIn(results, query)}
          keyOf={({ from, to }) => `${from} ${to}`}
          total={results.length}
          query={query}
          empty="Nothing has been counted yet."
        />
      )}
      {state !== 'failed' &&
        absenceTexts(test.absent).map((text) => (
          <p key={text} class="soft footnote">
            {printable(text)}
          </p>
        ))}
      {test.incidents.length > 0 && (
        <RecentIncidents filter={{ group: spec.group, since: start, until: end ?? undefined }} />
      )}
    </>
  );
}
