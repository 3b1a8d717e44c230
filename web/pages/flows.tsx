import type { JSX } from 'preact';
import { FlowTable } from '../parts/flow-table.tsx';
import { Search } from '../parts/table.tsx';
import { useSituation } from '../station.ts';

export function FlowsPage({ query }: { query: URLSearchParams }): JSX.Element {
  const { origin } = useSituation();
  return (
    <>
      <header class="bar">
        <h1>Flows</h1>
        <Search query={query} label="Search groups, sources and names" />
      </header>
      <FlowTable query={query} />
      <p class="soft footnote">
        {origin === 'journals'
          ? 'Journals hold no rates.'
          : 'The figures are from the agent nearest to each source. Open a flow for those of the others.'}
      </p>
    </>
  );
}
