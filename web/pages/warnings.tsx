import type { JSX } from 'preact';
import type { Warning } from '../../src/report/warning.ts';
import { Refused } from '../parts/notice.tsx';
import { pageOf, Paging, Search } from '../parts/table.tsx';
import { WarningList } from '../parts/warning-list.tsx';
import { useAnswer } from '../station.ts';

const LIST_MS = 2000;

export function WarningsPage({ query }: { query: URLSearchParams }): JSX.Element {
  const { answer, failure } = useAnswer<{ warnings: Warning[]; total: number }>(
    'warnings',
    pageOf(query),
    LIST_MS,
  );
  return (
    <>
      <header class="bar">
        <h1>Warnings</h1>
        <Search query={query} label="Search warnings" />
      </header>
      <Refused failure={failure} />
      {answer &&
        (answer.warnings.length > 0 ? (
          <WarningList warnings={answer.warnings} />
        ) : (
          <p class="card soft empty">
            {query.get('q') ? 'Nothing matches.' : 'There are no warnings.'}
          </p>
        ))}
      <Paging query={query} total={answer?.total ?? 0} />
      <p class="soft footnote">A warning is something that may lead to damage, or hide it.</p>
    </>
  );
}
