import type { ComponentChildren, JSX } from 'preact';
import { keyOf } from '../../src/packet/flow.ts';
import { STATION } from '../../src/report/names.ts';
import {
  bitRateText,
  counted,
  countText,
  damageText,
  namedText,
  placeText,
} from '../../src/report/sentences.ts';
import type { IncidentDetail } from '../../src/station/views.ts';
import { printable } from '../../src/system/text.ts';
import { Acknowledging } from '../parts/acknowledging.tsx';
import { AttachedWarnings } from '../parts/attached-warnings.tsx';
import { Diagnostics } from '../parts/diagnostics.tsx';
import { Evidence } from '../parts/evidence.tsx';
import { IncidentCard } from '../parts/incident-card.tsx';
import { Refused } from '../parts/notice.tsx';
import { Tree } from '../parts/tree.tsx';
import { flowLink, linkTo } from '../place.ts';
import { useAnswer, useSituation } from '../station.ts';
import { timeText } from '../words.ts';

export function IncidentPage({ id, query }: { id: string; query: URLSearchParams }): JSX.Element {
  const { origin } = useSituation();
  const { answer, failure } = useAnswer<IncidentDetail>(`incidents/${encodeURIComponent(id)}`);
  if (!answer) return <Refused failure={failure} />;
  const { incident, evidence } = answer;
  const [flow] = incident.flows;
  const courses = evidence.flatMap((each) =>
    each.course ? [{ ...each, course: each.course }] : [],
  );
  return (
    <>
      <IncidentCard incident={incident} isHeading />
      <AttachedWarnings incident={incident} />
      <div class={courses.length > 0 ? 'columns' : 'columns even'}>
        {courses.length > 0 && (
          <section class="card panel">
            <h2>Evidence</h2>
            {courses.map((each) => (
              <div key={each.incident.id}>
                {courses.length > 1 && <h3>From {printable(each.incident.reportedBy)}</h3>}
                <Evidence incident={each.incident} course={each.course} />
              </div>
            ))}
          </section>
        )}
        <div class="stack">
          <Facts {...answer} />
          {origin === 'live' && <Acknowledging incident={incident} />}
        </div>
      </div>
      {flow && (
        <Tree
          query={query}
          flow={keyOf(flow)}
          at={incident.end ?? undefined}
          title={incident.end ? 'Tree at the last damage' : 'Tree'}
        />
      )}
      {origin === 'live' && (
        <Diagnostics
          incident={incident.id}
          end={incident.end}
          from={incident.location.downstream[0] ?? incident.location.upstream ?? ''}
          target={flow?.source}
          group={flow?.group}
        />
      )}
    </>
  );
}

function Facts({ incident, evidence }: IncidentDetail): JSX.Element {
  const { now } = useSituation();
  const { id, start, end, location, flows, flowCount, affected, affectedCount, peakBitsPerSecond } =
    incident;
  const damage = damageText(incident);
  const facts: [string, ComponentChildren][] = [
    ['Place', printable(placeText(location))],
    ['Interface', location.interface && printable(location.interface)],
    ['Routers', location.hops.join(', ')],
    ['Packets', damage !== '-' && damage],
    ['Peak rate', peakBitsPerSecond && `${bitRateText(peakBitsPerSecond)} over 1 ms`],
    [
      'Began',
      <a key="" href={linkTo('', undefined, { at: start })} title="Show the network at that moment">
        {timeText(start)}
      </a>,
    ],
    ['Ended', end && timeText(end)],
    [
      'Flows',
      flowCount > 0 && (
        <Links
          key=""
          count={flowCount}
          links={flows.map((flow) => [namedText(flow), flowLink(flow, { at: end ?? undefined })])}
        />
      ),
    ],
    [
      'Affected',
      affectedCount > 0 && (
        <Links
          key=""
          count={affectedCount}
          links={affected.map((name) => [name, linkTo('agents', name)])}
        />
      ),
    ],
    [
      'Reported by',
      evidence.map(({ incident: own, receipt }) => (
        <p key={own.id}>
          {own.reportedBy === STATION ? (
            'The station, from a test'
          ) : (
            <a href={linkTo('agents', own.reportedBy)}>{printable(own.reportedBy)}</a>
          )}
          {receipt && (
            <>
              {receipt.replayed === 0
                ? ', live.'
                : receipt.replayed === receipt.reports
                  ? ', replayed from its journal.'
                  : ', in part replayed from its journal.'}{' '}
              <span class="soft">
                {counted(receipt.reports, 'report')}, from {timeText(receipt.first, now)}
              </span>
            </>
          )}
        </p>
      )),
    ],
    ['Id', <code key="">{id}</code>],
  ];
  return (
    <section class="card panel">
      <h2>Facts</h2>
      <dl class="facts">
        {facts.map(([name, fact]) =>
          fact ? (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{fact}</dd>
            </div>
          ) : null,
        )}
      </dl>
    </section>
  );
}

const SHOWN_LINKS = 8;

/** `count` may be more than an incident lists. */
function Links({
  links,
  count,
}: {
  links: [text: string, href: string][];
  count: number;
}): JSX.Element {
  const all = links.map(([text, href]) => (
    <a key={href} href={href}>
      {printable(text)}
    </a>
  ));
  return (
    <>
      <span class="links">{all.slice(0, SHOWN_LINKS)}</span>
      {count > SHOWN_LINKS && (
        <details>
          <summary>{countText(count - SHOWN_LINKS)} more</summary>
          <span class="links">
            {all.slice(SHOWN_LINKS)}
            {count > all.length && (
              <span class="soft">and {countText(count - all.length)} that are not listed</span>
            )}
          </span>
        </details>
      )}
    </>
  );
}
