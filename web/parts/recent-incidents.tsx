import type { JSX } from 'preact';
import type { IncidentPage } from '../../src/station/views.ts';
import { linkTo, type Query } from '../place.ts';
import { useAnswer } from '../station.ts';
import { IncidentRows } from './incident-card.tsx';

const SHOWN = 5;

/** The last few that match, if there are any. */
export function RecentIncidents({ filter }: { filter: Query }): JSX.Element | null {
  const { answer } = useAnswer<IncidentPage>('incidents', { ...filter, limit: SHOWN });
  if (!answer || answer.incidents.length === 0) return null;
  return (
    <section>
      <header class="bar">
        <h2>Incidents</h2>
        {answer.next && <a href={linkTo('incidents', undefined, filter)}>All of them</a>}
      </header>
      <IncidentRows incidents={answer.incidents} />
    </section>
  );
}
