import { Fragment, type JSX } from 'preact';
import { countText } from '../../src/report/sentences.ts';
import type { DomainsView, PeerView } from '../../src/station/domains/views.ts';
import { peerEndText } from '../../src/station/domains/words.ts';
import { printable } from '../../src/system/text.ts';
import { BorderTest } from '../parts/border-test.tsx';
import { Notice, Refused } from '../parts/notice.tsx';
import { NoticeRows } from '../parts/owner.tsx';
import { linkTo } from '../place.ts';
import { useAnswer, useSituation } from '../station.ts';
import { timeText } from '../words.ts';

const POLL_MS = 2000;

export function DomainsPage(): JSX.Element {
  const { answer, failure } = useAnswer<DomainsView>('domains', {}, POLL_MS);
  if (!answer) return <Refused failure={failure} />;
  const { domain, domains, notices } = answer;
  return (
    <>
      <header class="bar">
        <h1>Domains{domain && <span class="soft"> that peer with {domain}</span>}</h1>
      </header>
      {domains.length === 0 && <p class="card soft empty">This station has no peer.</p>}
      {domains.map((peer) => (
        <Fragment key={peer.name}>
          <Peer {...peer} />
          <BorderTest {...peer} />
        </Fragment>
      ))}
      <section>
        <header class="bar">
          <h2>Faults that peers have told of</h2>
        </header>
        {notices.length > 0 ? (
          <NoticeRows notices={notices} />
        ) : (
          <p class="card soft empty">None.</p>
        )}
      </section>
    </>
  );
}

function Peer({ name, station, failure, lastHeard, links }: PeerView): JSX.Element {
  const { now } = useSituation();
  return (
    <section class="card panel">
      <h2>
        {name} <span class="soft">at {station}</span>
      </h2>
      {failure && (
        <Notice tone="critical">
          <strong>
            No word from {name}
            {lastHeard && ` since ${timeText(lastHeard, now)}`}:
          </strong>{' '}
          {printable(failure)}.
        </Notice>
      )}
      {links.map((link) => (
        <dl key={link.link} class="border-link">
          <div>
            <dt>Border link</dt>
            <dd>{link.link}</dd>
          </div>
          <div>
            <dt>Our end</dt>
            <dd class="links">
              {link.gates.length === 0 && 'no agent'}
              {link.gates.map((agent) => (
                <a key={agent} href={linkTo('agents', agent)}>
                  {printable(agent)}
                </a>
              ))}
            </dd>
          </div>
          <div>
            <dt>Their end</dt>
            <dd>{peerEndText(link)}</dd>
          </div>
          <div>
            <dt>Flows</dt>
            <dd>
              {countText(link.flowsIn)} in, {countText(link.flowsOut)} out
            </dd>
          </div>
        </dl>
      ))}
    </section>
  );
}
