import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { GATHERING_MS } from '../../src/infer/limits.ts';
import type { InferredTree } from '../../src/infer/view.ts';
import { basisText, MAX_VERDICTS, reasonsOf, verdictsOf } from '../../src/infer/words.ts';
import { counted } from '../../src/report/sentences.ts';
import type { InferenceView } from '../../src/station/views.ts';
import { printable } from '../../src/system/text.ts';
import { useAction } from '../hooks.ts';
import { queryText } from '../place.ts';
import { change, useAnswer, useSituation } from '../station.ts';
import { timeText } from '../words.ts';
import { InferredLinks } from './inferred-links.tsx';
import { Refused, Trouble } from './notice.tsx';

const LOOK_MS = 1000;
const CHOICES = {
  'Ledgers of 5 s': { durationMs: 5000 },
  [`Ledgers of ${GATHERING_MS.usual / 1000} s`]: {},
  'Ledgers of 2 min': { durationMs: 120_000 },
  'RTCP XR reports': { reports: true },
};

/** A flow's links as tomography finds them. Nothing is gathered until someone asks. */
export function Inference({ flow }: { flow: string }): JSX.Element {
  const { now } = useSituation();
  const [choice, choose] = useState(Object.keys(CHOICES)[1] ?? '');
  const { answer, failure } = useAnswer<{ inference: InferenceView | null }>(
    'inference',
    { flow },
    LOOK_MS,
  );
  const { error, run } = useAction();
  const view = answer?.inference;
  const isBusy = !!view && view.state !== 'done';
  const begin = (): void => run(() => change(`inference${queryText({ flow })}`, CHOICES[choice]));
  return (
    <section class="card tree inferred" aria-label="Inferred links">
      <header>
        <h2>Inferred links</h2>
        <span class="soft" role="status">
          {view ? stateText(view, now) : 'What the receivers show of the links between them.'}
        </span>
        <span class="asking">
          <select
            aria-label="From"
            value={choice}
            onChange={({ currentTarget }) => choose(currentTarget.value)}
          >
            {Object.keys(CHOICES).map((name) => (
              <option key={name}>{name}</option>
            ))}
          </select>
          <button onClick={begin} disabled={isBusy}>
            {view ? 'Infer again' : 'Infer'}
          </button>
        </span>
      </header>
      <Trouble failure={error} />
      <Refused failure={failure} />
      {view?.trees.map((tree) => (
        <Findings key={view.start} tree={tree} />
      ))}
      {view?.warnings.map(({ code, text, check }) => (
        <p key={code} class="soft">
          {printable(`${text} ${check}`)}
        </p>
      ))}
    </section>
  );
}

function Findings({ tree }: { tree: InferredTree }): JSX.Element {
  return (
    <>
      <ul class="verdicts">
        {verdictsOf(tree)
          .slice(0, MAX_VERDICTS)
          .map((verdict) => (
            <li key={verdict}>{printable(verdict)}</li>
          ))}
      </ul>
      <InferredLinks tree={tree} />
      <p class="soft">
        Estimates from {basisText(tree)}, with 95% intervals. One inferred link may be several real
        ones. {printable(reasonsOf(tree).join(' '))}
      </p>
    </>
  );
}

function stateText({ state, end, agents }: InferenceView, now: string): string {
  if (state === 'done') return `As of ${timeText(end, now)}`;
  const seconds = Math.ceil((Date.parse(end) - Date.parse(now)) / 1000);
  return state === 'gathering' && seconds > 0
    ? `Gathering from ${counted(agents, 'agent')}, ${seconds} s to go`
    : 'Working it out';
}
