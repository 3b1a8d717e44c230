import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import {
  counted,
  countText,
  flowText,
  namesText,
  percentText,
} from '../../src/report/sentences.ts';
import type { PollView } from '../../src/station/polling/view.ts';
import { costText, unknownsOf, verdictText } from '../../src/station/polling/words.ts';
import { printable } from '../../src/system/text.ts';
import { useAction } from '../hooks.ts';
import { flowLink, linkTo } from '../place.ts';
import { change, useAnswer, useSituation } from '../station.ts';
import { timeText } from '../words.ts';
import { Refused, Trouble } from './notice.tsx';

const LOOK_MS = 1000;
const FIRST_ROWS = 10;

/** Who loses more than some share? Nobody is asked until someone wants to know. */
export function Polling(): JSX.Element {
  const { now } = useSituation();
  const [percent, setPercent] = useState('1');
  const [group, setGroup] = useState('');
  const { answer, failure } = useAnswer<{ poll: PollView | null }>('poll', {}, LOOK_MS);
  const { error, run } = useAction();
  const poll = answer?.poll;
  const begin = (event: Event): void => {
    event.preventDefault();
    run(() => change('poll', { loss: Number(percent) / 100, group: group.trim() || undefined }));
  };
  return (
    <section class="card polling" aria-label="Poll">
      <form onSubmit={begin}>
        <label>
          Who loses more than
          <input
            type="number"
            min="0"
            max="99.9"
            step="any"
            required
            value={percent}
            onInput={({ currentTarget }) => setPercent(currentTarget.value)}
          />
          %
        </label>
        <label>
          of
          <input
            aria-label="Of this group"
            placeholder="any group"
            value={group}
            onInput={({ currentTarget }) => setGroup(currentTarget.value)}
          />
        </label>
        <button disabled={poll?.state === 'running'}>Poll</button>
        <span class="soft" role="status">
          {poll && stateText(poll, now)}
        </span>
      </form>
      <Trouble failure={error} />
      <Refused failure={failure} />
      {poll && poll.pending < poll.agents && <Findings key={poll.id} poll={poll} />}
    </section>
  );
}

function Findings({ poll }: { poll: PollView }): JSX.Element {
  const [showsAll, showAll] = useState(false);
  const rows = showsAll ? poll.over : poll.over.slice(0, FIRST_ROWS);
  return (
    <>
      <p class="verdict">{verdictText(poll)}</p>
      {rows.length > 0 && (
        <div class="sheet">
          <table>
            <thead>
              <tr>
                <th>Agent</th>
                <th class="number">Loss</th>
                <th class="number extra">Packets</th>
                <th>Worst flow</th>
              </tr>
            </thead>
            <tbody>
              {rows.map((excess) => (
                <Excess key={excess.agent} {...excess} />
              ))}
            </tbody>
          </table>
        </div>
      )}
      {rows.length < poll.over.length && (
        <button onClick={() => showAll(true)}>Show all {countText(poll.over.length)}</button>
      )}
      {unknownsOf(poll).map(({ text, agents }) => (
        <p key={text}>
          Unknown at {printable(namesText(agents))}: {text}.
        </p>
      ))}
    </>
  );
}

function Excess(excess: PollView['over'][number]): JSX.Element {
  const { agent, loss, lost, expected, flow, flows, unconfirmed } = excess;
  return (
    <tr>
      <td>
        <a href={linkTo('agents', agent)}>{printable(agent)}</a>
      </td>
      <td class="number">
        {percentText(loss)}
        {unconfirmed && ', unconfirmed'}
      </td>
      <td class="number extra">
        {countText(lost)} of {countText(expected)}
      </td>
      <td>
        <a href={flowLink(flow)}>{flowText(flow)}</a>
        {flows > 1 && <span class="soft"> and {counted(flows - 1, 'other')}</span>}
      </td>
    </tr>
  );
}

function stateText(poll: PollView, now: string): string {
  return poll.end === null
    ? `Round ${countText(poll.rounds.length)}, waiting for ${counted(poll.pending, 'agent')}`
    : `As of ${timeText(poll.end, now)}. ${costText(poll)}`;
}
