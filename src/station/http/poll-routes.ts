/** Polls: which agents lose more than a given share? */
import { z } from 'zod';
import { PER_ROUND, WINDOW_MS } from '../../hierarchy/poll-limits.ts';
import { Refusal } from '../../http/refusal.ts';
import { canonical, isAddress, isMulticast } from '../../packet/address.ts';
import { pollView } from '../polling/view.ts';
import { MAX_AGENTS } from '../roster.ts';
import * as fields from './fields.ts';
import { type Route, route } from './route.ts';

const error = 'expected a share from 0 to below 1, such as 0.05 for 5%';

const wish = z
  .strictObject({
    loss: z.number({ error }).min(0, { error }).lt(1, { error }).describe('0.05 is 5%'),
    windowMs: fields
      .wholeNumber(WINDOW_MS.least, WINDOW_MS.most)
      .default(WINDOW_MS.usual)
      .describe('How long each agent measures'),
    group: fields.group.optional().describe('Without it, all flows'),
    source: z
      .string()
      .refine((text) => isAddress(text) && !isMulticast(text), "expected a sender's address")
      .transform(canonical)
      .optional(),
    port: fields.wholeNumber(0, 65_535).optional(),
    perRound: fields
      .wholeNumber(PER_ROUND.least, PER_ROUND.most)
      .default(PER_ROUND.usual)
      .describe('The answers to aim for in a round'),
    guess: fields
      .wholeNumber(1, 2 * MAX_AGENTS)
      .optional()
      .describe('How many agents may lose more. Without it, all'),
  })
  .refine(({ group, source, port }) => group !== undefined || (source ?? port) === undefined, {
    path: ['group'],
    error: 'expected one beside a source or a port',
  });

export const pollRoutes: Route[] = [
  route({
    name: 'getPoll',
    summary: 'What a poll has found so far',
    path: '/poll',
    query: z.strictObject({
      id: fields
        .wholeNumber(0, Number.MAX_SAFE_INTEGER)
        .optional()
        .describe('Without it, the last'),
    }),
    answer: z.object({ poll: pollView.nullable() }),
    handle: ({ query: { id } }, { poller }) => ({ poll: poller?.viewOf(id) ?? null }),
  }),
  route({
    name: 'beginPoll',
    summary: 'Begin to ask which agents lose more than a share of a flow',
    method: 'PUT',
    path: '/poll',
    body: wish,
    answer: z.object({ poll: pollView }),
    handle: ({ body: { perRound, guess, ...question } }, { poller }) => {
      if (!poller) throw new Refusal(409, 'no agents are running here; ask a live station');
      return { poll: poller.begin({ question, perRound, guess }) };
    },
  }),
];
