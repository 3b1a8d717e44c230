import type { JSX } from 'preact';
import { keyOf } from '../../src/packet/flow.ts';
import { counted, countText, groupText } from '../../src/report/sentences.ts';
import type { FlowView } from '../../src/station/views.ts';
import { printable } from '../../src/system/text.ts';
import { flowLink } from '../place.ts';
import { useAnswer } from '../station.ts';
import { Icon } from './icon.tsx';
import { Refused } from './notice.tsx';
import { useReadingColumns } from './readings.tsx';
import { type Column, pageOf, Table } from './table.tsx';

const LIST_MS = 5000;

/** All flows as their first agents have them, or those of one agent as it has them. */
export function FlowTable({
  query,
  agent,
}: {
  query: URLSearchParams;
  agent?: string;
}): JSX.Element {
  const { answer, failure } = useAnswer<{ flows: FlowView[]; total: number }>(
    'flows',
    { ...pageOf(query), agent },
    LIST_MS,
  );
  const readings = useReadingColumns<FlowView>(
    { flow: answer?.flows.map(keyOf) ?? [], ...(agent && { agent: [agent] }) },
    (flow) => ({ flow: keyOf(flow) }),
  );
  const columns: Column<FlowView>[] = [
    {
      title: 'Flow',
      cell: (flow) => (
        <>
          <a href={flowLink(flow, { focus: agent })}>{groupText(flow)}</a>
          {flow.name && <bdi class="soft name">{printable(flow.name)}</bdi>}
        </>
      ),
    },
    { title: 'State', cell: stateOf },
    { title: 'Source', isExtra: true, cell: ({ source }) => <span class="soft">{source}</span> },
    { title: 'Payload', isExtra: true, cell: ({ protocol }) => protocol },
    { title: 'Agents', isNumeric: true, isExtra: true, cell: ({ agents }) => countText(agents) },
    ...readings,
  ];
  return (
    <>
      <Refused failure={failure} />
      {answer && (
        <Table
          columns={columns}
          rows={answer.flows}
          keyOf={keyOf}
          total={answer.total}
          query={query}
          empty="No multicast flow is seen."
        />
      )}
    </>
  );
}

function stateOf({ state, openIncidents = 0 }: FlowView): JSX.Element {
  const [looks, text] =
    state === 'silent'
      ? (['silent', state] as const)
      : openIncidents > 0
        ? (['warning', counted(openIncidents, 'incident')] as const)
        : (['whole', state] as const);
  return (
    <span class={`state ${looks}`} title={text}>
      <Icon name={looks} />
      <span class="extra">{text}</span>
    </span>
  );
}
