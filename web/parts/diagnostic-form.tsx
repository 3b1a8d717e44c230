import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { MTRACE, PING, TRACEROUTE } from '../../src/hierarchy/diagnostic-limits.ts';
import { useAction } from '../hooks.ts';
import { change, newId } from '../station.ts';
import { AgentNames, Field } from './field.tsx';
import { Trouble } from './notice.tsx';

/** A number's field in the request, its title, its bounds, and how many of the field's units one of the form's is. */
type Option = [name: string, title: string, bounds: typeof PING.count, unit?: number];

const SENDING: Option[] = [
  ['size', 'Bytes of data', PING.size],
  ['dsField', 'DS field', PING.dsField],
  ['timeoutMs', 'Timeout, s', PING.timeoutMs, 1000],
];

const OPERATIONS = {
  traceroute: {
    title: 'Traceroute',
    options: [
      ['probesPerHop', 'Probes a hop', TRACEROUTE.probesPerHop],
      ['maxTtl', 'Last TTL', TRACEROUTE.maxTtl],
      ['maxFailures', 'Timeouts that end it', TRACEROUTE.maxFailures],
      ['port', 'Port', TRACEROUTE.port],
      ...SENDING,
    ],
  },
  ping: { title: 'Ping', options: [['count', 'Probes', PING.count], ...SENDING] },
  mtrace: { title: 'Multicast trace', options: [['maxHops', 'Most hops', MTRACE.maxHops]] },
  lookup: { title: 'Lookup', options: [] },
} satisfies Record<string, { title: string; options: Option[] }>;

type Operation = keyof typeof OPERATIONS;

/** What the form begins with. */
export interface Suggestion {
  from: string;
  target?: string | undefined;
  group?: string | undefined;
  incident?: string;
}

export function DiagnosticForm({ incident, ...suggested }: Suggestion): JSX.Element {
  const [operation, setOperation] = useState<Operation>('traceroute');
  const { isBusy, error, run } = useAction();
  const options: Option[] = OPERATIONS[operation].options;
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    const form = new FormData(event.currentTarget as HTMLFormElement);
    const given = (name: string): string | undefined =>
      (form.get(name) as string | null)?.trim() || undefined;
    const numbers = options.flatMap(([name, , , unit = 1]) =>
      given(name) === undefined ? [] : [[name, Number(given(name)) * unit] as const],
    );
    const ends = { from: given('from'), target: given('target'), group: given('group') };
    const body = { operation, incident, ...ends, ...Object.fromEntries(numbers) };
    run(() => change(`diagnostics/${newId()}`, body));
  };
  return (
    <form class="card panel test-form" onSubmit={submit} aria-label="New probe">
      <div class="fields">
        <label>
          Run
          <select
            value={operation}
            onChange={({ currentTarget }) => setOperation(currentTarget.value as Operation)}
          >
            {Object.entries(OPERATIONS).map(([value, { title }]) => (
              <option key={value} value={value}>
                {title}
              </option>
            ))}
          </select>
        </label>
        <Field title="From" name="from" list="agent-names" defaultValue={suggested.from} required />
        <Field
          title={operation === 'mtrace' ? 'Source' : 'Target'}
          name="target"
          defaultValue={suggested.target ?? ''}
          placeholder={operation === 'mtrace' ? 'An address' : 'An address or a name'}
          required
        />
        {operation === 'mtrace' && (
          <Field title="Group" name="group" defaultValue={suggested.group ?? ''} />
        )}
      </div>
      {options.length > 0 && (
        <details>
          <summary>Options</summary>
          <div class="fields">
            {options.map(([name, title, { least, most, usual }, unit = 1]) => (
              <Field
                key={name}
                title={title}
                name={name}
                type="number"
                min={least / unit}
                max={most / unit}
                placeholder={String(usual / unit)}
              />
            ))}
          </div>
        </details>
      )}
      <AgentNames />
      <button class="primary" disabled={isBusy}>
        Run it
      </button>
      <Trouble failure={error} />
    </form>
  );
}
