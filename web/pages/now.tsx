import type { JSX } from 'preact';
import { counted, countText } from '../../src/report/sentences.ts';
import type { Overview } from '../../src/station/views.ts';
import { DemoPanel } from '../parts/demo-panel.tsx';
import { Icon } from '../parts/icon.tsx';
import { IncidentCard, IncidentRows, toneOf } from '../parts/incident-card.tsx';
import { Refused } from '../parts/notice.tsx';
import { OpenNotices } from '../parts/owner.tsx';
import { PastNotice, Timeline } from '../parts/timeline.tsx';
import { Tree } from '../parts/tree.tsx';
import { linkTo } from '../place.ts';
import { useAnswer, useMoment, useSituation } from '../station.ts';
import { Welcome } from './welcome.tsx';

/** Any more would push the tree off the screen. */
const SHOWN = { cards: 3, rows: 5 };

export function NowPage({ query }: { query: URLSearchParams }): JSX.Element {
  const situation = useSituation();
  const at = useMoment(query);
  const past = useAnswer<Overview>(at && 'overview', { at });
  const moment = at ? past.answer : situation;
  const { origin, agents, recent, openCount, demo } = situation;
  if (origin === 'live' && agents.up + agents.down + openCount + recent.length === 0)
    return <Welcome />;

  const open = moment?.open.slice(0, SHOWN.cards + SHOWN.rows) ?? [];
  return (
    <>
      {demo && <DemoPanel demo={demo} />}
      <PastNotice at={at} />
      {at && <Refused failure={past.failure} />}
      {moment && <Headline moment={moment} isPast={at !== undefined} />}
      {open.slice(0, SHOWN.cards).map((incident) => (
        <IncidentCard key={incident.id} incident={incident} at={at} />
      ))}
      {open.length > SHOWN.cards && <IncidentRows incidents={open.slice(SHOWN.cards)} at={at} />}
      {moment && moment.openCount > open.length && (
        <p>
          <a
            href={linkTo('incidents', undefined, at ? { since: at, until: at } : { state: 'open' })}
          >
            {countText(moment.openCount - open.length)} more
          </a>
        </p>
      )}
      {!at && <OpenNotices />}
      <Tree query={query} at={at} />
      {moment && moment.recent.length > 0 && (
        <section>
          <header class="bar">
            <h2>Last cleared</h2>
            <a href={linkTo('incidents')}>All incidents</a>
          </header>
          <IncidentRows incidents={moment.recent} />
        </section>
      )}
      <Timeline query={query} />
    </>
  );
}

function Headline({ moment, isPast }: { moment: Overview; isPast: boolean }): JSX.Element {
  const { origin, open, openCount, agents, flowCount, warningCount } = moment;
  const isNow = origin === 'live' && !isPast;
  // With nobody watching, no news is not good news.
  const isBlind = isNow && agents.up === 0;
  const atPeers = isNow ? (moment.peering?.openCount ?? 0) : 0;
  const tone = open.some((each) => toneOf(each) === 'critical')
    ? 'critical'
    : openCount + atPeers > 0 || isBlind
      ? 'warning'
      : 'whole';
  const title =
    openCount > 0
      ? counted(openCount, 'open incident')
      : isBlind
        ? 'No agent is reporting'
        : `No open incidents${atPeers > 0 ? ' here' : ''}`;
  return (
    <header class={`headline ${tone}`}>
      <h1 aria-live="polite">
        <Icon name={tone} />
        {title}
        {origin !== 'live' && !isPast && ' at the end'}
      </h1>
      <p>
        <a href={linkTo('flows')}>{counted(flowCount, 'flow')}</a>
        {isNow && <a href={linkTo('agents')}>{counted(agents.up, 'agent')} up</a>}
        {isNow && agents.down > 0 && (
          <a class="state critical" href={linkTo('agents', undefined, { state: 'down' })}>
            <Icon name="cross" />
            {countText(agents.down)} down
          </a>
        )}
        {!isPast && warningCount > 0 && (
          <a class="state warning" href={linkTo('warnings')}>
            <Icon name="warning" />
            {counted(warningCount, 'warning')}
          </a>
        )}
      </p>
    </header>
  );
}
