import type { JSX } from 'preact';
import { flowText } from '../../src/report/sentences.ts';
import type { Hearing, MatrixView } from '../../src/station/tests/views.ts';
import { type Grid, gridOf, lossText } from '../../src/station/tests/words.ts';
import { printable } from '../../src/system/text.ts';
import { amend, amended, flowLink, linkTo } from '../place.ts';
import { useAnswer, useMoment, useSituation } from '../station.ts';
import { timeText } from '../words.ts';
import { Refused } from './notice.tsx';
import { type Column, Rows } from './table.tsx';
import { Verdict, VERDICT_COLUMNS } from './test-results.tsx';
import { TimeField } from './timeline.tsx';

const LOOK_MS = 2000;
const MOST_ROWS = 100;

/** Who hears whom, now or at a past moment, and the history of the pair that is chosen. */
export function Matrices({ query }: { query: URLSearchParams }): JSX.Element | null {
  const at = useMoment(query);
  const { answer, failure } = useAnswer<{ matrix: MatrixView[] }>('matrix', { at }, LOOK_MS);
  if (!failure && at === undefined && !answer?.matrix.length) return null;
  return (
    <section>
      <header class="bar">
        <h2>Who hears whom</h2>
        {at !== undefined && <a href={amended({ at: undefined })}>Back to now</a>}
        <label class="soft">
          As it was at{' '}
          <TimeField label="As it was at" time={at} onTime={(time) => amend({ at: time })} />
        </label>
      </header>
      <Refused failure={failure} />
      {answer?.matrix.map((matrix) => (
        <Matrix key={matrix.group} matrix={matrix} />
      ))}
      {answer?.matrix.length === 0 && <p class="card soft empty">No test had ended by then.</p>}
      {query.has('from') && <History query={query} at={at} />}
    </section>
  );
}

function Matrix({ matrix }: { matrix: MatrixView }): JSX.Element {
  const grid = gridOf(matrix);
  const troubled = new Set(matrix.cells.flatMap(({ to, state }) => (state === 'pass' ? [] : to)));
  const isCut = grid.receivers.length > MOST_ROWS;
  const rows = isCut
    ? grid.receivers.toSorted((a, b) => Number(troubled.has(b)) - Number(troubled.has(a)))
    : grid.receivers;
  const columns: Column<string>[] = [
    {
      title: `On ${matrix.group}`,
      cell: (to) => <a href={linkTo('agents', to)}>{printable(to)}</a>,
    },
    ...grid.senders.map((from) => ({
      title: `From ${printable(from)}`,
      cell: (to: string) => <Cell {...grid.at(from, to)} />,
    })),
  ];
  return (
    <div class="matrix">
      <Rows columns={columns} rows={rows.slice(0, MOST_ROWS)} keyOf={(to) => to} />
      {isCut && (
        <p class="soft footnote">
          These are {MOST_ROWS} of {rows.length} receivers, the failing ones first.
        </p>
      )}
    </div>
  );
}

function Cell({ hearing, cover }: ReturnType<Grid['at']>): JSX.Element | null {
  const { now } = useSituation();
  if (cover)
    return (
      <a href={flowLink(cover.flow)} title={flowText(cover.flow)}>
        real flow
      </a>
    );
  if (!hearing) return null;
  const { group, from, to, time } = hearing;
  return (
    <a href={amended({ group, from, to })} title="Show its history">
      <Verdict result={hearing} text={lossText(hearing)} />{' '}
      <span class="soft footnote">{timeText(time, now)}</span>
    </a>
  );
}

function History({ query, at }: { query: URLSearchParams; at: string | undefined }): JSX.Element {
  const { now } = useSituation();
  const [group = '', from = '', to = ''] = ['group', 'from', 'to'].map(
    (name) => query.get(name) ?? '',
  );
  const { answer, failure } = useAnswer<{ history: Hearing[] }>(
    'matrix/history',
    { group, from, to, at, limit: 25 },
    LOOK_MS,
  );
  const columns: Column<Hearing>[] = [
    {
      title: 'Ended',
      cell: ({ test, time }) => <a href={linkTo('tests', test)}>{timeText(time, now)}</a>,
    },
    ...VERDICT_COLUMNS,
  ];
  return (
    <>
      <header class="bar">
        <h3>{printable(`From ${from} to ${to} on ${group}`)}</h3>
        <a href={amended({ group: undefined, from: undefined, to: undefined })}>Close</a>
      </header>
      <Refused failure={failure} />
      {answer && (
        <Rows
          columns={columns}
          rows={answer.history}
          keyOf={({ test }) => test}
          empty="No test of it has ended yet."
        />
      )}
    </>
  );
}
