import type { JSX } from 'preact';
import type { TimelineView } from '../../src/station/views.ts';
import { durationText } from '../../src/system/units.ts';
import { useKey } from '../hooks.ts';
import { amend, amended } from '../place.ts';
import { useAnswer, useMoment, useSituation } from '../station.ts';
import { isoOf, localTimeOf, timeText } from '../words.ts';
import { Icon } from './icon.tsx';
import { Notice } from './notice.tsx';

const MINUTE_MS = 60_000;
const SPANS: Record<string, number> = {
  '5 min': 5,
  '1 hour': 60,
  '24 hours': 1440,
  '7 days': 10_080,
  '90 days': 129_600,
};
/** As many as the station answers with. The ends move a whole one at a time, so that bars don't flicker. */
const STEPS = 120;

/** Says that the page shows the past. */
export function PastNotice({ at }: { at: string | undefined }): JSX.Element | null {
  const { now, origin } = useSituation();
  if (at === undefined || isoOf(at) === undefined) return null;
  const ago = durationText(Date.parse(now) - Date.parse(at));
  return (
    <Notice tone="past">
      <strong>As it was at {timeText(at)}</strong>, {ago}{' '}
      {origin === 'live' ? 'ago' : 'before the end'}.{' '}
      <a href={amended({ at: undefined })}>{origin === 'live' ? 'Back to now' : 'Go to the end'}</a>
    </Notice>
  );
}

export function Timeline({ query }: { query: URLSearchParams }): JSX.Element {
  const { now, since: first, origin } = useSituation();
  const at = isoOf(useMoment(query) ?? NaN);
  const [nowMs, atMs] = [Date.parse(now), Date.parse(at ?? now)];
  const chosen = query.get('span') ?? '';
  const fitting = Object.keys(SPANS).find(
    (name) => (SPANS[name] ?? 0) * MINUTE_MS >= nowMs - Date.parse(first),
  );
  const span = Object.hasOwn(SPANS, chosen)
    ? chosen
    : origin !== 'live'
      ? 'All'
      : fitting === '5 min'
        ? fitting
        : '1 hour';
  const spanMs =
    span === 'All' ? Math.max(nowMs - Date.parse(first), 1000) : (SPANS[span] ?? 0) * MINUTE_MS;
  const endMs = span === 'All' ? nowMs : Math.ceil(nowMs / (spanMs / STEPS)) * (spanMs / STEPS);
  // A moment further back takes the window with it, a whole one at a time.
  const untilMs = endMs - spanMs * Math.max(Math.ceil((endMs - atMs) / spanMs) - 1, 0);
  const sinceMs = untilMs - spanMs;
  const { answer } = useAnswer<TimelineView>(
    'timeline',
    { since: isoOf(sinceMs), until: isoOf(untilMs), at },
    5000,
  );
  const { steps = [], previous = null, next = null } = answer ?? {};

  const go = (to: string | null): void => location.assign(amended({ at: to ?? undefined }));
  const back = (): void => (previous ? go(previous) : undefined);
  const forth = (): void => (at ? go(next) : undefined);
  useKey('[', back);
  useKey(']', forth);
  const slide = (ms: number): void => amend({ at: ms < nowMs ? isoOf(ms) : undefined });
  const nudge = (event: KeyboardEvent): void => {
    const by = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (by === undefined) return;
    event.preventDefault();
    slide(Math.round(atMs + (by * spanMs) / STEPS));
  };
  const most = Math.max(...steps.map(({ critical, warning }) => critical + warning), 2);
  return (
    <section class="timeline" aria-label="Timeline">
      <div class="stepping">
        <button
          onClick={back}
          aria-disabled={!previous}
          aria-label="Step back"
          aria-keyshortcuts="["
          title="Back to when an incident opened or cleared. Key: ["
        >
          <Icon name="previous" />
        </button>
        <button
          onClick={forth}
          aria-disabled={!at}
          aria-label="Step forward"
          aria-keyshortcuts="]"
          title="On to when an incident opened or cleared. Key: ]"
        >
          <Icon name="next" />
        </button>
      </div>
      <div class="track">
        <svg viewBox={`0 0 ${STEPS} 1`} preserveAspectRatio="none" aria-hidden="true">
          {steps.map(({ critical, warning }, step) => {
            const height = 0.3 + (0.7 * (critical + warning)) / most;
            return (
              critical + warning > 0 && (
                <rect
                  key={step}
                  class={critical > 0 ? 'critical' : 'warning'}
                  x={step}
                  y={1 - height}
                  width="0.85"
                  height={height}
                />
              )
            );
          })}
        </svg>
        <input
          type="range"
          aria-label="Moment shown"
          aria-valuetext={at ? timeText(at) : 'now'}
          min={0}
          max={spanMs}
          value={at ? atMs - sinceMs : spanMs}
          onInput={({ currentTarget }) => slide(sinceMs + currentTarget.valueAsNumber)}
          onKeyDown={nudge}
        />
        <span>{timeText(sinceMs, now)}</span>
        <span>{untilMs >= nowMs && origin === 'live' ? 'now' : timeText(untilMs, now)}</span>
      </div>
      <select
        aria-label="Length of the timeline"
        value={span}
        onChange={({ currentTarget }) => amend({ span: currentTarget.value })}
      >
        {[...(origin === 'live' ? [] : ['All']), ...Object.keys(SPANS)].map((name) => (
          <option key={name}>{name}</option>
        ))}
      </select>
      <TimeField label="Go to a time" time={at} onTime={(time) => amend({ at: time })} />
    </section>
  );
}

interface TimeFieldProps {
  label: string;
  time: string | undefined;
  onTime: (time: string | undefined) => void;
}

/** It is left alone while it is being typed in. */
export function TimeField({ label, time, onTime }: TimeFieldProps): JSX.Element {
  return (
    <input
      type="datetime-local"
      step="1"
      aria-label={label}
      title={label}
      ref={(field) => {
        if (field && field !== document.activeElement) field.value = localTimeOf(time);
      }}
      onChange={({ currentTarget: { value } }) => {
        // A year that is half typed is no time yet.
        if (value === '' || /^[12]\d{3}-/.test(value)) onTime(isoOf(value));
      }}
    />
  );
}
