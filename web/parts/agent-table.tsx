import type { JSX } from 'preact';
import { countText, namesText } from '../../src/report/sentences.ts';
import type { AgentView } from '../../src/station/views.ts';
import { printable } from '../../src/system/text.ts';
import { amended, linkTo } from '../place.ts';
import { useAnswer } from '../station.ts';
import { Icon } from './icon.tsx';
import { Refused } from './notice.tsx';
import { useReadingColumns } from './readings.tsx';
import { type Column, pageOf, Table } from './table.tsx';

const LIST_MS = 5000;

export function AgentState({ state, revoked }: Pick<AgentView, 'state' | 'revoked'>): JSX.Element {
  return (
    <span class={`state ${state === 'up' ? 'whole' : 'critical'}`}>
      <Icon name={state === 'up' ? 'whole' : 'cross'} />
      {revoked ? 'revoked' : state}
    </span>
  );
}

/** All agents with their totals, or those that see one flow with its figures. */
export function AgentTable({
  query,
  flow,
}: {
  query: URLSearchParams;
  flow?: string;
}): JSX.Element {
  const { answer, failure } = useAnswer<{ agents: AgentView[]; total: number }>(
    'agents',
    { ...pageOf(query), flow, state: query.get('state') ?? undefined },
    LIST_MS,
  );
  const readings = useReadingColumns<AgentView>(
    { agent: answer?.agents.map(({ name }) => name) ?? [], ...(flow && { flow: [flow] }) },
    ({ name }) => ({ agent: name, ...(flow && { flow }) }),
  );
  const columns: Column<AgentView>[] = [
    { title: 'Agent', cell: ({ name }) => <a href={linkTo('agents', name)}>{printable(name)}</a> },
    { title: 'State', cell: (agent) => <AgentState {...agent} /> },
    {
      title: 'Addresses',
      isExtra: true,
      cell: ({ addresses }) => (
        <span class="soft">{namesText(addresses.slice(0, 2), addresses.length)}</span>
      ),
    },
    flow
      ? {
          title: 'Tree',
          isExtra: true,
          cell: ({ name }) => (
            <a href={amended({ focus: name })} onClick={() => scrollTo(0, 0)}>
              Show
            </a>
          ),
        }
      : { title: 'Flows', isNumeric: true, isExtra: true, cell: ({ flows }) => countText(flows) },
    ...readings,
  ];
  return (
    <>
      <Refused failure={failure} />
      {answer && (
        <Table
          columns={columns}
          rows={answer.agents}
          keyOf={({ name }) => name}
          total={answer.total}
          query={query}
          empty="There are no such agents."
        />
      )}
    </>
  );
}
