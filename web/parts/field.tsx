import type { JSX } from 'preact';
import { useAnswer } from '../station.ts';

export function Field({
  title,
  ...input
}: { title: string } & JSX.IntrinsicElements['input']): JSX.Element {
  return (
    <label>
      {title}
      <input {...input} />
    </label>
  );
}

/** What a field with `list="agent-names"` suggests. */
export function AgentNames(): JSX.Element {
  const { answer } = useAnswer<{ agents: { name: string }[] }>('agents', {
    state: 'up',
    limit: 200,
  });
  return (
    <datalist id="agent-names">
      {answer?.agents.map(({ name }) => (
        <option key={name} value={name} />
      ))}
    </datalist>
  );
}
