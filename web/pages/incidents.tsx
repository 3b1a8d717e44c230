import type { JSX } from 'preact';
import type { IncidentPage } from '../../src/station/views.ts';
import { printable } from '../../src/system/text.ts';
import { useAction } from '../hooks.ts';
import { IncidentRows } from '../parts/incident-card.tsx';
import { Refused, Trouble } from '../parts/notice.tsx';
import { TimeField } from '../parts/timeline.tsx';
import { amend, amended, queryText } from '../place.ts';
import { download, useAnswer } from '../station.ts';
import { KINDS } from '../words.ts';

const FILTERS = ['state', 'kind', 'agent', 'group', 'flow', 'since', 'until'];
const PAGE = 50;

export function IncidentsPage({ query }: { query: URLSearchParams }): JSX.Element {
  const filter = Object.fromEntries(FILTERS.map((name) => [name, query.get(name) ?? undefined]));
  const cursor = query.get('cursor') ?? undefined;
  const { answer, failure } = useAnswer<IncidentPage>('incidents', {
    ...filter,
    cursor,
    limit: PAGE,
  });
  const { error, run } = useAction();
  const isFiltered = FILTERS.some((name) => query.has(name));
  const set = (name: string, value: string | undefined): void =>
    amend({ [name]: value, cursor: undefined });
  const choice = (name: string, title: string, options: Record<string, string>): JSX.Element => (
    <label>
      {title}
      <select
        value={filter[name] ?? ''}
        onChange={({ currentTarget }) => set(name, currentTarget.value)}
      >
        {Object.entries({ '': 'Any', ...options }).map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
  const field = (name: string, title: string, example: string): JSX.Element => (
    <label>
      {title}
      <input
        placeholder={example}
        ref={(element) => {
          if (element && element !== document.activeElement) element.value = filter[name] ?? '';
        }}
        onChange={({ currentTarget }) => set(name, currentTarget.value.trim())}
      />
    </label>
  );
  return (
    <>
      <header class="bar">
        <h1>Incidents{filter.flow && <span class="soft"> in {printable(filter.flow)}</span>}</h1>
        {isFiltered && <a href="#/incidents">Clear the filters</a>}
        <button
          onClick={() =>
            run(() => download(`incidents.csv${queryText(filter)}`, 'hpmm-incidents.csv'))
          }
        >
          Export CSV
        </button>
      </header>
      <div class="filters" role="search">
        {choice('state', 'State', { open: 'Open', cleared: 'Cleared' })}
        {choice('kind', 'Kind', KINDS)}
        {field('agent', 'Agent', 'Any')}
        {field('group', 'Group', 'Any')}
        <label>
          From
          <TimeField label="From" time={filter.since} onTime={(time) => set('since', time)} />
        </label>
        <label>
          To
          <TimeField label="To" time={filter.until} onTime={(time) => set('until', time)} />
        </label>
      </div>
      <Trouble failure={error} />
      <Refused failure={failure} />
      {answer &&
        failure?.status === undefined &&
        (answer.incidents.length > 0 ? (
          <IncidentRows incidents={answer.incidents} />
        ) : (
          <p class="card soft empty">
            {isFiltered ? 'Nothing matches.' : 'There has been no incident.'}
          </p>
        ))}
      {(cursor ?? answer?.next) && (
        <nav class="paging" aria-label="More incidents">
          {cursor && (
            <a class="button" href={amended({ cursor: undefined })}>
              Newest
            </a>
          )}
          {answer?.next && (
            <a
              class="button"
              href={amended({ cursor: answer.next })}
              onClick={() => scrollTo(0, 0)}
            >
              Older
            </a>
          )}
        </nav>
      )}
    </>
  );
}
