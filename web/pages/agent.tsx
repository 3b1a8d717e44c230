import type { JSX } from 'preact';
import type { Warning } from '../../src/report/warning.ts';
import type { AgentView } from '../../src/station/views.ts';
import { printable } from '../../src/system/text.ts';
import { AgentState } from '../parts/agent-table.tsx';
import { Diagnostics } from '../parts/diagnostics.tsx';
import { FlowTable } from '../parts/flow-table.tsx';
import { RecentIncidents } from '../parts/recent-incidents.tsx';
import { Search } from '../parts/table.tsx';
import { WarningList } from '../parts/warning-list.tsx';
import { useAnswer, useSituation } from '../station.ts';
import { timeText } from '../words.ts';

const FACTS_MS = 5000;

export function AgentPage({ name, query }: { name: string; query: URLSearchParams }): JSX.Element {
  const { now, origin } = useSituation();
  const { answer } = useAnswer<{ agents: AgentView[] }>('agents', { name }, FACTS_MS);
  const { warnings = [] } =
    useAnswer<{ warnings: Warning[] }>('warnings', { agent: name }, FACTS_MS).answer ?? {};
  const [agent] = answer?.agents ?? [];
  return (
    <>
      <header class="bar">
        <h1>{printable(name)}</h1>
        {agent && origin === 'live' && (
          <p>
            <AgentState {...agent} />{' '}
            <span class="soft">last told the station at {timeText(agent.lastHeard, now)}</span>
          </p>
        )}
      </header>
      {answer && (
        <p class="soft footnote">{agent ? agent.addresses.join(', ') : noAgentText(name)}</p>
      )}
      {agent?.state === 'down' && origin === 'live' && (
        <p class="soft footnote">
          If it is gone for good, <code>hpmm forget {name}</code> drops it and closes the incidents
          that it has left open.
        </p>
      )}
      {warnings.length > 0 && <WarningList warnings={warnings} />}
      <RecentIncidents filter={{ agent: name }} />
      <section>
        <header class="bar">
          <h2>Its flows</h2>
          <Search query={query} label="Search groups, sources and names" />
        </header>
        <FlowTable query={query} agent={name} />
      </section>
      {agent && origin === 'live' && <Diagnostics from={name} />}
    </>
  );
}

function noAgentText(name: string): string {
  return name === 'station'
    ? 'This is the station itself.'
    : 'No agent of this name has reported here.';
}
