import type { JSX } from 'preact';
import { severityOf } from '../../src/report/summary.ts';
import type { Attribution, NoticeView } from '../../src/station/domains/views.ts';
import {
  attributionText,
  crossingText,
  hitText,
  ownerText,
} from '../../src/station/domains/words.ts';
import { durationText } from '../../src/system/units.ts';
import { linkTo } from '../place.ts';
import { useSituation } from '../station.ts';
import { KINDS, timeText } from '../words.ts';
import { Icon } from './icon.tsx';

/** Whose fault it is, in a word or two. */
export function Owner({ of }: { of: Attribution | NoticeView }): JSX.Element {
  return (
    <span class="owner" title={attributionText(of)}>
      Owner: <strong>{ownerText(of)}</strong>
    </span>
  );
}

export function NoticeRows({ notices }: { notices: NoticeView[] }): JSX.Element {
  const { now } = useSituation();
  return (
    <ul class="card rows">
      {notices.map((notice) => {
        const { id, peer, kind, state, start, end, packets } = notice;
        const tone = state === 'open' ? severityOf(kind) : 'cleared';
        return (
          <li key={`${peer} ${id}`}>
            <span class={`badge ${tone}`}>
              <Icon name={tone === 'cleared' ? 'whole' : tone} />
              {KINDS[kind]}
              <span class="unseen">, {state}</span>
            </span>
            <span class="sentence">
              <span>
                {packets?.hit ? `${hitText(notice)} in` : 'In'} {crossingText(notice)}.{' '}
                <strong>{attributionText(notice)}</strong>
              </span>
            </span>
            <span class="soft hit">from {peer}</span>
            <time class="soft" dateTime={start} title={timeText(start)}>
              {timeText(start, now)}
            </time>
            <span class={end ? 'soft length' : 'length'}>
              {end ? '' : 'open '}
              {durationText(Math.max(Date.parse(end ?? now) - Date.parse(start), 0))}
            </span>
          </li>
        );
      })}
    </ul>
  );
}

/** A fault on the border shows only downstream, so upstream this is all that there is to see of it. */
export function OpenNotices(): JSX.Element | null {
  const { peering } = useSituation();
  if (!peering?.open.length) return null;
  return (
    <section>
      <header class="bar">
        <h2>Open at peers</h2>
        <a href={linkTo('domains')}>Domains</a>
      </header>
      <NoticeRows notices={peering.open} />
    </section>
  );
}
