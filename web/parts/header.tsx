import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { countText } from '../../src/report/sentences.ts';
import { useKey } from '../hooks.ts';
import { linkTo } from '../place.ts';
import { recall, remember } from '../preferences.ts';
import type { Situation } from '../station.ts';
import { timeText } from '../words.ts';
import { Icon } from './icon.tsx';

const ORIGINS = { live: 'Live', journals: 'From journals', captures: 'From captures' };

interface Props {
  page: string;
  situation: Situation | undefined;
  isLost: boolean;
}

export function Header({ page, situation, isLost }: Props): JSX.Element {
  const tabs = [
    { to: '', title: 'Overview', count: 0 },
    { to: 'incidents', title: 'Incidents', count: situation?.openCount ?? 0 },
    { to: 'flows', title: 'Flows', count: 0 },
    { to: 'agents', title: situation?.origin === 'captures' ? 'Captures' : 'Agents', count: 0 },
    { to: 'warnings', title: 'Warnings', count: situation?.warningCount ?? 0 },
    ...(situation?.origin === 'live' ? [{ to: 'tests', title: 'Tests', count: 0 }] : []),
    ...(situation?.origin === 'live' ? [{ to: 'map', title: 'Map', count: 0 }] : []),
    ...(situation?.peering
      ? [{ to: 'domains', title: 'Domains', count: situation.peering.openCount }]
      : []),
  ];
  return (
    <header class="top">
      <button class="skip" onClick={() => document.getElementById('main')?.focus()}>
        Skip to the content
      </button>
      <a class="brand" href={linkTo('')}>
        <img src="icon.svg" alt="" width="24" height="24" /> hpmm
      </a>
      <nav aria-label="Pages">
        {tabs.map((tab, index) => (
          <Tab key={tab.to} {...tab} shortcut={String(index + 1)} isCurrent={tab.to === page} />
        ))}
      </nav>
      {situation && (
        <span class={`pulse ${isLost ? 'lost' : situation.origin}`} title={timeText(situation.now)}>
          {isLost ? 'No contact' : ORIGINS[situation.origin]}
          {!isLost && situation.origin === 'live' && (
            <time>{timeText(situation.now, situation.now)}</time>
          )}
        </span>
      )}
      <ThemeSwitch />
    </header>
  );
}

function Tab(props: {
  to: string;
  title: string;
  count: number;
  shortcut: string;
  isCurrent: boolean;
}): JSX.Element {
  const { to, title, count, shortcut, isCurrent } = props;
  useKey(shortcut, () => location.assign(linkTo(to)));
  return (
    <a
      href={linkTo(to)}
      aria-current={isCurrent ? 'page' : undefined}
      aria-keyshortcuts={shortcut}
      title={`Key: ${shortcut}`}
    >
      {title}
      {count > 0 && <span class={`count of-${to}`}>{countText(count)}</span>}
    </a>
  );
}

/** It follows the system until it is used. */
function ThemeSwitch(): JSX.Element {
  const [theme, setTheme] = useState('light');
  useLayoutEffect(() => {
    const system = matchMedia('(prefers-color-scheme: dark)');
    system.onchange = () => setTheme(recall('theme') ?? (system.matches ? 'dark' : 'light'));
    system.dispatchEvent(new Event('change'));
  }, []);
  useLayoutEffect(() => void (document.documentElement.dataset.theme = theme), [theme]);
  const other = theme === 'dark' ? 'light' : 'dark';
  const flip = (): void => {
    remember('theme', other);
    setTheme(other);
  };
  return (
    <button
      class="quiet theme"
      onClick={flip}
      aria-label={`Use the ${other} theme`}
      title={`Use the ${other} theme`}
    >
      <Icon name={other} />
    </button>
  );
}
