import type { JSX } from 'preact';
import { counted } from '../../src/report/sentences.ts';
import { agentsText, checkOf, flowsText, severityOf, summaryOf } from '../../src/report/summary.ts';
import { attributionText, nextCheck } from '../../src/station/domains/words.ts';
import type { IncidentView } from '../../src/station/views.ts';
import { printable } from '../../src/system/text.ts';
import { durationText } from '../../src/system/units.ts';
import { linkTo } from '../place.ts';
import { useSituation } from '../station.ts';
import { KINDS, timeText } from '../words.ts';
import { Icon } from './icon.tsx';
import { Owner } from './owner.tsx';

interface Props {
  incident: IncidentView;
  /** The moment that is being shown, if it is not now. */
  at?: string | undefined;
}

export function toneOf({ state, kind }: IncidentView): 'cleared' | 'critical' | 'warning' {
  return state === 'cleared' ? state : severityOf(kind);
}

export function Badge({ incident }: Props): JSX.Element {
  const tone = toneOf(incident);
  return (
    <span class={`badge ${tone}`}>
      <Icon name={incident.lapsed ? 'silent' : tone === 'cleared' ? 'whole' : tone} />
      {KINDS[incident.kind]}
      <span class="unseen">, {incident.state}</span>
    </span>
  );
}

export function lengthText({ start, end }: IncidentView, now: string): string {
  return durationText(Date.parse(end ?? now) - Date.parse(start));
}

/** What is broken, where, since when, who is hit and what to check. On its own page it is the heading. */
export function IncidentCard({
  incident,
  at,
  isHeading = false,
}: Props & { isHeading?: boolean }): JSX.Element {
  const { now, unheardReporters } = useSituation();
  const {
    id,
    start,
    end,
    reportedBy,
    affected,
    affectedCount,
    cause,
    acknowledgement,
    attribution,
    unconfirmed,
  } = incident;
  const summary = printable(summaryOf(incident));
  return (
    <article class={`card incident ${toneOf(incident)}`}>
      <header>
        <Badge incident={incident} />
        {isHeading ? (
          <h1>{summary}</h1>
        ) : (
          <h2>
            <a href={linkTo('incidents', id)}>{summary}</a>
          </h2>
        )}
        {attribution && <Owner of={attribution} />}
        {acknowledgement && <Taken by={acknowledgement.by} />}
      </header>
      <dl>
        <div>
          <dt>{incident.lapsed ? 'Watched' : end ? 'Cleared' : 'Since'}</dt>
          <dd>
            {timeText(start, now)}
            {end && ` to ${timeText(end, end)}`}{' '}
            <span class="soft">({lengthText(incident, at ?? now)})</span>
          </dd>
        </div>
        <div>
          <dt>Who is hit</dt>
          <dd>
            {affectedCount > 0 ? printable(agentsText(affected, affectedCount, 5)) : 'No agent'}{' '}
            <span class="soft">in {flowsText(incident)}</span>
          </dd>
        </div>
        <div class="advice">
          <dt>{cause ? 'Cause and next check' : 'Cause unknown; next check'}</dt>
          <dd>
            {attribution && attribution.owners.join() !== 'ours' && (
              <strong>{attributionText(attribution)} </strong>
            )}
            {cause && `${printable(cause.text)} `}
            {unconfirmed && 'Only a capture that cannot count its own drops saw this. '}
            {printable((!cause && attribution && nextCheck(attribution)) || checkOf(incident))}
          </dd>
        </div>
      </dl>
      {incident.lapsed && (
        <p class="doubt">It was closed because nobody watches it any more. The fault may go on.</p>
      )}
      {!end && !at && unheardReporters.includes(reportedBy) && (
        <p class="doubt">
          Its reporter, <a href={linkTo('agents', reportedBy)}>{printable(reportedBy)}</a>, is not
          heard, so it may be over.
        </p>
      )}
    </article>
  );
}

export function IncidentRows({
  incidents,
  at,
}: {
  incidents: IncidentView[];
  at?: string | undefined;
}): JSX.Element {
  const { now } = useSituation();
  return (
    <ul class="card rows">
      {incidents.map((incident) => (
        <li key={incident.id}>
          <Badge incident={incident} />
          <span class="sentence">
            <a href={linkTo('incidents', incident.id)}>{printable(summaryOf(incident))}</a>
            {incident.attribution && <Owner of={incident.attribution} />}
            {incident.acknowledgement && <Taken by={incident.acknowledgement.by} />}
          </span>
          <span class="soft hit">{counted(incident.affectedCount, 'agent')}</span>
          <time class="soft" dateTime={incident.start} title={timeText(incident.start)}>
            {timeText(incident.start, now)}
          </time>
          <span class={incident.end ? 'soft length' : 'length'}>
            {incident.end ? '' : 'open '}
            {lengthText(incident, at ?? now)}
          </span>
        </li>
      ))}
    </ul>
  );
}

function Taken({ by }: { by: string }): JSX.Element {
  return (
    <span class="taken" title="Acknowledged">
      <Icon name="person" />
      <span class="unseen">Acknowledged by </span>
      <bdi>{printable(by)}</bdi>
    </span>
  );
}
