/** A poll in words, for the terminal and the dashboard. */
import { countText, groupText } from '../../report/sentences.ts';
import { durationText } from '../../system/units.ts';
import type { PollView, Reason } from './view.ts';

const REASONS: Record<Reason, string> = {
  silent: 'a flow has stopped arriving; the incidents say if that is an outage',
  blind: 'the capture missed packets, or left flows unwatched',
  unnumbered: 'a flow has no sequence numbers; the incidents still show its loss',
  'no-traffic': 'no packet came in the window',
  down: 'down',
  unanswered: 'no answer, even when asked directly',
  'older-agent': 'too old to take polls; upgrade hpmm there',
};

export function agentsText(count: number): string {
  return `${countText(count)} agent${count === 1 ? '' : 's'}`;
}

export function questionText({
  loss,
  windowMs,
  group,
  source,
  port,
}: PollView['question']): string {
  const from = source === undefined ? '' : `${source}@`;
  const to = group !== undefined && port !== undefined ? groupText({ group, port }) : group;
  const percent = Number((100 * loss).toPrecision(6));
  return `more than ${percent}% of ${to === undefined ? 'a flow' : from + to} in ${durationText(windowMs)}`;
}

export function verdictText({
  over,
  within,
  unknown,
  pending,
  agents,
  question,
}: PollView): string {
  const partly = unknown.filter((each) => each.partly).length;
  const rest = Object.entries({
    'did not': within,
    'did not in the flows that could be measured': partly,
    'could not be measured': unknown.length - partly,
    'yet to be heard': pending,
  }).flatMap(([text, count]) => (count > 0 ? [`${countText(count)} ${text}`] : []));
  const found = `${countText(over.length)} of ${agentsText(agents)} lost ${questionText(question)}`;
  return `${[found, ...rest].join('; ')}.`;
}

/** An agent is listed for each of its reasons. */
export function unknownsOf({ unknown }: PollView): { text: string; agents: string[] }[] {
  return Object.entries(REASONS).flatMap(([reason, text]) => {
    const agents = unknown.filter(({ reasons }) => reasons.some((each) => each === reason));
    return agents.length > 0 ? [{ text, agents: agents.map(({ agent }) => agent) }] : [];
  });
}

export function costText({ rounds, messages: { answers, replies } }: PollView): string {
  const total = answers + replies;
  return `${countText(rounds.length)} round${rounds.length === 1 ? '' : 's'}, and ${countText(total)} message${total === 1 ? '' : 's'} to the station.`;
}
