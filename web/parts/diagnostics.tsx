import type { JSX } from 'preact';
import {
  type Column,
  COMPARISON_COLUMNS,
  HOP_COLUMNS,
  MTRACE_COLUMNS,
  PING_COLUMNS,
} from '../../src/station/diagnostics/columns.ts';
import { followUpOf } from '../../src/station/diagnostics/follow-up.ts';
import type { DiagnosticView } from '../../src/station/diagnostics/views.ts';
import { titleOf } from '../../src/station/diagnostics/words.ts';
import { printable } from '../../src/system/text.ts';
import { useAction } from '../hooks.ts';
import { change, download, useAnswer, useSituation } from '../station.ts';
import { timeText } from '../words.ts';
import { DiagnosticForm, type Suggestion } from './diagnostic-form.tsx';
import { Trouble } from './notice.tsx';
import { Rows } from './table.tsx';

const LOOK_MS = 1000;
const LIMIT = { ofIncident: 100, ofAgent: 6 };

/** The pings, traces and lookups of an incident or else of an agent, and a form for the next. */
export function Diagnostics({
  end = null,
  ...suggestion
}: Suggestion & { end?: string | null }): JSX.Element {
  const { incident, from } = suggestion;
  const query = incident ? { incident, limit: LIMIT.ofIncident } : { from, limit: LIMIT.ofAgent };
  const { diagnostics = [] } =
    useAnswer<{ diagnostics: DiagnosticView[] }>('diagnostics', query, LOOK_MS).answer ?? {};
  const verdict = incident && followUpOf(diagnostics, end).text;
  return (
    <section class="stack">
      <header class="bar">
        <h2>Look from there</h2>
      </header>
      {verdict && <p role="status">{printable(verdict)}</p>}
      <DiagnosticForm {...suggestion} />
      <div class="diagnostics">
        {diagnostics.map((view) => (
          <Diagnostic key={view.id} {...view} />
        ))}
      </div>
    </section>
  );
}

function Diagnostic(view: DiagnosticView): JSX.Element {
  const { now } = useSituation();
  const { error, run } = useAction();
  const { id, state, start, text, across, ping, traceroute, mtrace } = view;
  const path = `diagnostics/${id}`;
  const { change: since } = traceroute ?? {};
  return (
    <article class="card panel">
      <header class="bar">
        <h3>
          {printable(titleOf(view))}{' '}
          <span class="soft">
            {timeText(start, now)}
            {across && ', as the incident opened'}
          </span>
        </h3>
        {state === 'running' ? (
          <button onClick={() => run(() => change(path))}>Stop</button>
        ) : (
          traceroute && (
            <button onClick={() => run(() => download(`${path}/xml`, `hpmm-trace-${id}.xml`))}>
              Export XML
            </button>
          )
        )}
      </header>
      <Findings columns={PING_COLUMNS} rows={ping?.probes} />
      <Findings columns={HOP_COLUMNS} rows={traceroute?.hops} />
      <Findings columns={MTRACE_COLUMNS} rows={mtrace?.hops} />
      <p>{printable([text, mtrace?.notes ?? [], since?.text ?? []].flat().join(' '))}</p>
      {since?.verdict === 'changed' && <Findings columns={COMPARISON_COLUMNS} rows={since.hops} />}
      <Trouble failure={error} />
    </article>
  );
}

/** A column that is empty in every row is left out. */
function Findings<Row>({
  columns,
  rows = [],
}: {
  columns: Column<Row>[];
  rows: Row[] | undefined;
}): JSX.Element | null {
  const shown = columns
    .filter((column) => rows.some((row) => column.cell(row) !== ''))
    .map((column) => ({ ...column, cell: (row: Row) => printable(column.cell(row)) }));
  if (rows.length === 0) return null;
  return <Rows columns={shown} rows={rows} keyOf={(row) => String(rows.indexOf(row))} />;
}
