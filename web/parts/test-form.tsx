import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { STANDING_ROUND_MS, TEST } from '../../src/hierarchy/test-limits.ts';
import { useAction } from '../hooks.ts';
import { linkTo } from '../place.ts';
import { recall, remember } from '../preferences.ts';
import { change, newId } from '../station.ts';
import { isoOf } from '../words.ts';
import { AgentNames, Field } from './field.tsx';
import { Trouble } from './notice.tsx';

const TIMINGS = { now: 'Now', standing: 'Standing', scheduled: 'On a schedule' };
type Timing = keyof typeof TIMINGS;

/** Each number's field in the request, its title, and how many of the field's units one of the form's is. */
const NUMBERS = [
  ['rate', 'Packets a second', 1],
  ['size', 'Bytes', 1],
  ['ttl', 'TTL', 1],
  ['dscp', 'DSCP', 1],
  ['port', 'Port', 1],
  ['leadInMs', 'Lead-in, s', 1000],
  ['windowMs', 'Loss window, s', 1000],
  ['holdMs', 'Hold time, s', 1000],
] as const;

export function TestForm(): JSX.Element {
  const [timing, setTiming] = useState<Timing>('now');
  const { isBusy, error, run } = useAction();
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    const fields = Object.fromEntries(new FormData(event.currentTarget as HTMLFormElement));
    run(() => send(timing, fields as Record<string, string>));
  };
  const usualMs = timing === 'standing' ? STANDING_ROUND_MS : TEST.durationMs.usual;
  return (
    <form class="card panel test-form" onSubmit={submit} aria-label="New test">
      <div class="fields">
        <Field
          title="From"
          name="from"
          list="agent-names"
          placeholder="An agent, or several"
          required
        />
        <Field title="To" name="to" list="agent-names" placeholder="All others" />
        <Field
          title="Group"
          name="group"
          defaultValue={recall('test-group') ?? ''}
          placeholder="One with no traffic"
          required
        />
        <Field
          title="Duration, s"
          name="durationMs"
          type="number"
          min={1}
          placeholder={String(usualMs / 1000)}
        />
        <label>
          When
          <select
            value={timing}
            onChange={({ currentTarget }) => setTiming(currentTarget.value as Timing)}
          >
            {Object.entries(TIMINGS).map(([value, title]) => (
              <option key={value} value={value}>
                {title}
              </option>
            ))}
          </select>
        </label>
        {timing !== 'now' && (
          <Field title="Name" name="name" placeholder="To replace one, its name" required />
        )}
        {timing === 'scheduled' && <Field title="First at" name="at" type="datetime-local" />}
        {timing === 'scheduled' && (
          <Field title="Every, min" name="every" type="number" min={1} placeholder="Once" />
        )}
      </div>
      <details>
        <summary>Stream and threshold</summary>
        <div class="fields">
          {NUMBERS.map(([name, title, unit]) => (
            <Field
              key={name}
              title={title}
              name={name}
              type="number"
              min={TEST[name].least / unit}
              max={TEST[name].most / unit}
              placeholder={String(TEST[name].usual / unit)}
            />
          ))}
          <Field
            title="Most loss, %"
            name="maxLoss"
            type="number"
            min={0}
            max={100}
            step="any"
            placeholder="0"
          />
          <Field title="Senders' interface" name="via" placeholder="By the route" />
        </div>
        <label class="tick">
          <input type="checkbox" name="sourceSpecific" /> Source-specific joins
        </label>
        <label class="tick">
          <input type="checkbox" name="force" /> Even if the group carries real traffic
        </label>
      </details>
      <AgentNames />
      <button class="primary" disabled={isBusy}>
        {timing === 'now' ? 'Run the test' : 'Set it up'}
      </button>
      <Trouble failure={error} />
    </form>
  );
}

async function send(timing: Timing, fields: Record<string, string | undefined>): Promise<void> {
  const given = (name: string): string | undefined => fields[name]?.trim() || undefined;
  const names = (name: string): string[] | undefined =>
    given(name)
      ?.split(/[\s,]+/)
      .filter(Boolean);
  const number = (name: string, unit: number): number | undefined =>
    given(name) === undefined ? undefined : Number(given(name)) * unit;
  const test = {
    from: names('from'),
    to: names('to'),
    group: given('group'),
    durationMs:
      number('durationMs', 1000) ?? (timing === 'standing' ? STANDING_ROUND_MS : undefined),
    ...Object.fromEntries(NUMBERS.map(([name, , unit]) => [name, number(name, unit)])),
    maxLoss: (number('maxLoss', 1) ?? 0) / 100,
    via: given('via'),
    sourceSpecific: 'sourceSpecific' in fields,
    force: 'force' in fields,
  };
  remember('test-group', test.group ?? '');
  if (timing !== 'now') {
    const when = {
      standing: timing === 'standing',
      at: isoOf(fields.at ?? ''),
      everyMs: number('every', 60_000),
    };
    await change(`schedules/${encodeURIComponent(given('name') ?? '-')}`, { ...when, test });
    return;
  }
  const id = newId();
  await change(`tests/${id}`, test);
  location.assign(linkTo('tests', id));
}
