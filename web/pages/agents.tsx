import type { JSX } from 'preact';
import { AgentTable } from '../parts/agent-table.tsx';
import { Polling } from '../parts/polling.tsx';
import { Search } from '../parts/table.tsx';
import { amend } from '../place.ts';
import { useSituation } from '../station.ts';

export function AgentsPage({ query }: { query: URLSearchParams }): JSX.Element {
  const { origin } = useSituation();
  return (
    <>
      <header class="bar">
        <h1>{origin === 'captures' ? 'Captures' : 'Agents'}</h1>
        {origin === 'live' && (
          <select
            aria-label="State"
            value={query.get('state') ?? ''}
            onChange={({ currentTarget }) =>
              amend({ state: currentTarget.value, offset: undefined })
            }
          >
            <option value="">Up and down</option>
            <option value="up">Up</option>
            <option value="down">Down</option>
          </select>
        )}
        <Search query={query} label="Search names and addresses" />
      </header>
      {origin === 'live' && <Polling />}
      <AgentTable query={query} />
      <p class="soft footnote">
        {origin === 'journals'
          ? 'Journals hold no rates.'
          : 'Rates and loss are of all flows together, and the jitter is the highest.'}
      </p>
    </>
  );
}
