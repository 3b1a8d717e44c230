/** `hpmm poll`: has the station poll its agents, and waits for the whole list. */
import { setTimeout as sleep } from 'node:timers/promises';
import { PER_ROUND, WINDOW_MS } from '../hierarchy/poll-limits.ts';
import { countText, flowText, namesText, percentText } from '../report/sentences.ts';
import type { Call } from '../station/client.ts';
import type { PollView } from '../station/polling/view.ts';
import {
  agentsText,
  costText,
  questionText,
  unknownsOf,
  verdictText,
} from '../station/polling/words.ts';
import { Problem, UsageProblem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { flowPattern } from './flow-pattern.ts';
import { type Column, show, table } from './output.ts';
import { duration, multicastGroup, wholeNumber } from './parsers.ts';
import { call } from './question.ts';
import type { Parser, Settings } from './settings.ts';

const LOOK_MS = 250;
const MOST_GUESSED = 50_000;

const COLUMNS: Column<PollView['over'][number]>[] = [
  { title: 'AGENT', cell: ({ agent }) => agent },
  { title: 'LOSS', cell: ({ loss }) => percentText(loss), isNumeric: true },
  { title: 'LOST', cell: ({ lost }) => countText(lost), isNumeric: true },
  { title: 'OF', cell: ({ expected }) => countText(expected), isNumeric: true },
  { title: 'FLOW', cell: ({ flow }) => flowText(flow) },
  { title: 'OTHER FLOWS', cell: ({ flows }) => (flows > 1 ? countText(flows - 1) : '') },
  { title: 'NOTE', cell: ({ unconfirmed }) => (unconfirmed ? 'unconfirmed' : '') },
];

const share: Parser<number> = (text) => {
  const percent = Number(/^(\d*\.?\d+) ?%?$/.exec(text)?.[1]);
  return percent < 100
    ? { value: Number(`${percent.toFixed(9)}e-2`) }
    : { expected: 'a percentage below 100, such as 5% or 0.1%' };
};

const windowTime: Parser<number> = (text) => {
  const parsed = duration(text);
  const { least, most } = WINDOW_MS;
  return 'value' in parsed && parsed.value >= least && parsed.value <= most
    ? { value: Math.round(parsed.value) }
    : { expected: `a time from ${least / 1000}s to ${most / 60_000}m` };
};

export async function run(settings: Settings): Promise<number> {
  const body = wishIn(settings);
  let poll = await pollFrom(settings, { method: 'PUT', body });
  process.stderr.write(
    `Asking ${agentsText(poll.agents)} who loses ${questionText(poll.question)}\n`,
  );
  while (poll.state !== 'done') {
    await sleep(LOOK_MS + poll.agents / 10);
    poll = await pollFrom(settings, { query: { id: poll.id } });
  }
  show(settings, { poll }, () => pollText(poll));
  return 0;
}

function wishIn(settings: Settings): object {
  const group = settings.optional('group', multicastGroup);
  const flow = settings.optional('flow', flowPattern);
  const precedence = settings.directness('flow') - settings.directness('group');
  if (flow && precedence === 0)
    throw new UsageProblem('--flow names its own group; give --flow or --group, not both');
  return {
    loss: settings.required('loss', share),
    windowMs: settings.required('window', windowTime),
    ...(flow && precedence > 0
      ? { group: flow.group, source: flow.source, port: flow.port }
      : { group }),
    perRound: settings.required('per-round', wholeNumber(PER_ROUND.least, PER_ROUND.most)),
    guess: settings.optional('guess', wholeNumber(1, MOST_GUESSED)),
  };
}

async function pollFrom(settings: Settings, how: Partial<Call>): Promise<PollView> {
  const response = await call(settings, { path: 'poll', ...how });
  const { poll } = (await response.json()) as { poll: PollView | null };
  if (!poll) throw new Problem('the station has restarted while it was polling; ask again');
  return poll;
}

function pollText(poll: PollView): string {
  const unknowns = unknownsOf(poll).map(
    ({ text, agents }) => `Unknown at ${printable(namesText(agents))}: ${text}.`,
  );
  return [
    ...(poll.over.length > 0 ? [table(COLUMNS, poll.over), ''] : []),
    verdictText(poll),
    ...unknowns,
    costText(poll),
  ].join('\n');
}
