/** A poll, as the API shows it. Outside scripts rely on these names. */
import { z } from 'zod';
import { agentName, count, flowSchema, time } from '../../report/incident.ts';

const reason = z.enum([
  'silent',
  'blind',
  'unnumbered',
  'no-traffic',
  'down',
  'unanswered',
  'older-agent',
]);

export const pollView = z.object({
  id: count,
  state: z.enum(['running', 'done']),
  start: time,
  end: time.nullable(),
  question: z.object({
    loss: z.number().describe('A share: 0.05 is 5%'),
    windowMs: count,
    group: z.string().optional(),
    source: z.string().optional(),
    port: count.optional(),
  }),
  agents: count.describe('All that it is about: over, within, unknown and pending'),
  over: z
    .array(
      z.object({
        agent: agentName,
        flow: flowSchema.describe('Its worst'),
        loss: z.number(),
        lost: count,
        expected: count,
        flows: count.describe('How many of its flows lose more than was asked'),
        unconfirmed: z.literal(true).optional().describe('Its capture counts no drops of its own'),
      }),
    )
    .describe('The agents that lose more, the worst first'),
  within: count.describe('The agents that have measured all their flows, and lose no more'),
  unknown: z
    .array(
      z.object({
        agent: agentName,
        reasons: z.array(reason),
        partly: z.boolean().describe('Whether it has measured other flows, which lose no more'),
      }),
    )
    .describe('The agents that may lose more, for all that the poll can tell'),
  pending: count,
  rounds: z.array(
    z.object({
      probability: z.number().describe('That an agent which has yet to answer does so'),
      answers: count,
    }),
  ),
  messages: z
    .object({ answers: count, replies: count.describe("To the station's own requests") })
    .describe('All that the poll has brought to the station, repeats included'),
});

export type PollView = z.infer<typeof pollView>;
export type Reason = z.infer<typeof reason>;
