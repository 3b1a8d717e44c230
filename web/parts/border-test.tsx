import type { JSX } from 'preact';
import type { PeerView } from '../../src/station/domains/views.ts';
import { RESULT_COLUMNS, verdictText } from '../../src/station/tests/words.ts';
import { printable } from '../../src/system/text.ts';
import { useAction } from '../hooks.ts';
import { change, useSituation } from '../station.ts';
import { timeText } from '../words.ts';
import { Notice, Trouble } from './notice.tsx';
import { Table } from './table.tsx';

/** The last test across one peer's links, whoever ran it, and a button for the next. */
export function BorderTest({ name, lastTest: test, testGroups }: PeerView): JSX.Element | null {
  const { now } = useSituation();
  const { isBusy, error, run } = useAction();
  if (!test && testGroups.length === 0) return null;
  const isRunning = test?.state === 'running';
  const begin = (): Promise<void> => change(`domains/${name}/tests/${Date.now().toString(36)}`, {});
  return (
    <section>
      <header class="bar">
        <h2>
          {isRunning ? 'Testing' : test ? 'Last test of' : 'No test yet of'} the border with {name}{' '}
          {test && (
            <span class="soft">
              {timeText(test.start, now)}, by {test.by === 'us' ? 'us' : name}
            </span>
          )}
        </h2>
        {testGroups.length > 0 && (
          <button disabled={isBusy || isRunning} onClick={() => run(begin)}>
            Test now
          </button>
        )}
      </header>
      <Trouble failure={error} />
      {test?.failures.map(({ link, reason }) => (
        <Notice key={link} tone="critical">
          {link} is not tested: {printable(reason)}.
        </Notice>
      ))}
      {test && test.results.length > 0 && (
        <Table<(typeof test.results)[number]>
          columns={[
            { title: 'Link', cell: ({ link }) => link },
            { title: 'Way', cell: ({ from, to }) => printable(`${from} → ${to}`) },
            {
              title: 'Result',
              cell: (result) => (
                <span class={result.state === 'fail' ? 'state critical' : ''}>
                  {verdictText(result)}
                </span>
              ),
            },
            ...RESULT_COLUMNS,
          ]}
          rows={test.results}
          keyOf={({ link, from, to }) => `${link} ${from} ${to}`}
          total={test.results.length}
          query={new URLSearchParams()}
          empty=""
        />
      )}
    </section>
  );
}
