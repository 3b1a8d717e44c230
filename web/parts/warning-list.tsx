import type { JSX } from 'preact';
import type { Warning } from '../../src/report/warning.ts';
import { printable } from '../../src/system/text.ts';
import { linkTo } from '../place.ts';
import { useSituation } from '../station.ts';
import { timeText } from '../words.ts';
import { Icon } from './icon.tsx';
import { StormGroups } from './storm.tsx';

export function WarningList({ warnings }: { warnings: Warning[] }): JSX.Element {
  const { now } = useSituation();
  return (
    <ul class="card warnings">
      {warnings.map(({ code, text, check, agent, interface: link, since, unreachables }, index) => (
        <li key={index}>
          <p>
            <span class="badge warning">
              <Icon name="warning" />
              {code}
            </span>{' '}
            <a href={linkTo('agents', agent)}>{printable(agent)}</a>
            <span class="soft">
              {link && link !== agent && ` on ${printable(link)}`}
              {since && `, since ${timeText(since, now)}`}
            </span>
          </p>
          <p>{printable(text)}</p>
          <p class="soft">{printable(check)}</p>
          {unreachables && <StormGroups storm={unreachables} />}
        </li>
      ))}
    </ul>
  );
}
