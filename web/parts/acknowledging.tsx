import type { JSX } from 'preact';
import type { IncidentView } from '../../src/station/views.ts';
import { printable } from '../../src/system/text.ts';
import { useAction } from '../hooks.ts';
import { recall, remember } from '../preferences.ts';
import { change, useSituation } from '../station.ts';
import { timeText } from '../words.ts';
import { Trouble } from './notice.tsx';

export function Acknowledging({
  incident: { id, acknowledgement },
}: {
  incident: IncidentView;
}): JSX.Element {
  const { now } = useSituation();
  const { error, run } = useAction();
  const path = `incidents/${id}/acknowledgement`;
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    const { by = '', note = '' } = Object.fromEntries(
      new FormData(event.currentTarget as HTMLFormElement),
    ) as Record<string, string>;
    remember('name', by);
    run(() => change(path, { by, note }));
  };
  return (
    <section class="card panel acknowledging">
      <h2>{acknowledgement ? 'Acknowledged' : 'Acknowledge'}</h2>
      {acknowledgement ? (
        <>
          <p>
            By <bdi>{printable(acknowledgement.by)}</bdi> at {timeText(acknowledgement.time, now)}
            {acknowledgement.note ? `: ${printable(acknowledgement.note)}` : '.'}
          </p>
          <button onClick={() => run(() => change(path))}>Take it back</button>
        </>
      ) : (
        <form onSubmit={submit}>
          <input
            name="by"
            aria-label="Your name"
            placeholder="Your name"
            defaultValue={recall('name') ?? ''}
            maxLength={100}
            required
          />
          <input name="note" aria-label="Note" placeholder="Note, if any" maxLength={1000} />
          <button class="primary">Acknowledge</button>
        </form>
      )}
      <Trouble failure={error} />
    </section>
  );
}
