import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { AgentPage } from './pages/agent.tsx';
import { AgentsPage } from './pages/agents.tsx';
import { DomainsPage } from './pages/domains.tsx';
import { FlowPage } from './pages/flow.tsx';
import { FlowsPage } from './pages/flows.tsx';
import { IncidentPage } from './pages/incident.tsx';
import { IncidentsPage } from './pages/incidents.tsx';
import { MapPage } from './pages/map.tsx';
import { NowPage } from './pages/now.tsx';
import { SignIn } from './pages/sign-in.tsx';
import { TestPage } from './pages/test.tsx';
import { TestsPage } from './pages/tests.tsx';
import { WarningsPage } from './pages/warnings.tsx';
import { Header } from './parts/header.tsx';
import { Notice, Trouble } from './parts/notice.tsx';
import { linkTo, type Place, usePlace } from './place.ts';
import { type Situation, SituationContext, useAnswer } from './station.ts';
import { timeText } from './words.ts';

const POLL_MS = 1000;

export function App(): JSX.Element {
  const place = usePlace();
  const { answer: situation, failure } = useAnswer<Situation>('overview', {}, POLL_MS);
  const needsToken = failure?.status === 401;
  const openCount = situation?.openCount ?? 0;
  useEffect(() => {
    document.title = failure ? 'No contact · hpmm' : openCount > 0 ? `(${openCount}) hpmm` : 'hpmm';
  }, [openCount, failure]);
  useEffect(() => scrollTo(0, 0), [place.page, place.subject]);

  return (
    <>
      <Header page={place.page} situation={needsToken ? undefined : situation} isLost={!!failure} />
      <main id="main" tabIndex={-1} class={failure && situation && !needsToken ? 'stale' : ''}>
        {needsToken ? (
          <SignIn />
        ) : situation ? (
          <SituationContext.Provider value={situation}>
            {failure && (
              <Notice tone="critical">
                <strong>
                  No contact with the station since {timeText(situation.now, situation.now)}.
                </strong>{' '}
                What you see is from then. The agents keep their reports until it is back.
              </Notice>
            )}
            <Page key={`${place.page}/${place.subject ?? ''}`} {...place} />
          </SituationContext.Provider>
        ) : (
          <Trouble failure={failure} />
        )}
      </main>
    </>
  );
}

function Page({ page, subject, query }: Place): JSX.Element {
  switch (page) {
    case '':
      return <NowPage query={query} />;
    case 'incidents':
      return subject ? (
        <IncidentPage id={subject} query={query} />
      ) : (
        <IncidentsPage query={query} />
      );
    case 'flows':
      return subject ? <FlowPage flow={subject} query={query} /> : <FlowsPage query={query} />;
    case 'agents':
      return subject ? <AgentPage name={subject} query={query} /> : <AgentsPage query={query} />;
    case 'tests':
      return subject ? <TestPage id={subject} query={query} /> : <TestsPage query={query} />;
    case 'map':
      return <MapPage query={query} />;
    case 'warnings':
      return <WarningsPage query={query} />;
    case 'domains':
      return <DomainsPage />;
    default:
      return (
        <>
          <h1>There is no such page</h1>
          <p>
            <a href={linkTo('')}>Go to the overview</a>
          </p>
        </>
      );
  }
}
