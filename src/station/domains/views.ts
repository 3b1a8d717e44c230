/** What the station's API answers about domains. */
import { z } from 'zod';
import { agentName, count, flowSchema, time } from '../../report/incident.ts';
import { testResult, testSpec } from '../tests/views.ts';
import { noticeSchema, party } from './messages.ts';

const blame = {
  owners: z.array(party).describe('Each of these is shown to have a fault'),
  suspects: z.array(party).describe('These are neither shown to have one, nor cleared'),
};

export const attribution = z
  .object({
    ...blame,
    peer: z.string().nullable().describe('The domain that the flows come from, if that is known'),
    link: z.string().nullable().describe('The border link that they come by'),
    asOf: time.describe('The last damage that has been weighed'),
    earlier: z.array(party).describe('Owners of its earlier damage, but not of its latest'),
    doubt: z
      .enum(['pending', 'peer-away', 'no-gate', 'no-peer-gate', 'no-crossing', 'inconclusive'])
      .nullable()
      .describe('Why there are suspects'),
  })
  .describe('Whose fault it is. Only for flows that cross a border');

export const noticeView = noticeSchema
  .extend({
    peer: z.string(),
    direction: noticeSchema.shape.direction.describe('Whether the flows leave us or enter'),
    flows: z.array(flowSchema),
    ...blame,
  })
  .describe("A peer's incident, as we see it: `ours` is this station's domain");

const linkView = z.object({
  link: z.string(),
  gates: z.array(agentName).describe('Our agents that watch it'),
  peerEnd: z
    .enum(['watched', 'unwatched', 'unlisted'])
    .nullable()
    .describe('`unlisted`: the peer has no such --border. Null until it has answered'),
  flowsIn: count,
  flowsOut: count,
});

const { group, port, sourceSpecific, rate, size, dscp, durationMs, maxLoss, windowMs } =
  testSpec.shape;

export const borderTestSpec = z.strictObject({
  group: group.optional().describe('Without it, the first of --peer-test-group'),
  to: z
    .array(agentName)
    .max(100)
    .default([])
    .describe("Agents further in that receive the peer's stream too"),
  ...{ port, sourceSpecific, rate, size, dscp, durationMs, maxLoss, windowMs },
});

export const borderTest = z.object({
  id: z.string(),
  peer: z.string(),
  by: z.enum(['us', 'peer']),
  state: z.enum(['running', 'done']),
  start: time,
  results: z.array(
    testResult.extend({
      link: z.string(),
      direction: z.enum(['out', 'in']),
      isInner: z.boolean().describe('Whether the receiver is further in than the link'),
    }),
  ),
  failures: z
    .array(z.object({ link: z.string(), reason: z.string() }))
    .describe('The links that could not be tested'),
});

const peerView = z.object({
  name: z.string(),
  station: z.string(),
  state: z.enum(['up', 'away']),
  failure: z.string().nullable().describe('Why it is away'),
  lastHeard: time.nullable(),
  links: z.array(linkView),
  testGroups: z.array(z.string()),
  lastTest: borderTest.nullable(),
});

export const domainsView = z.object({
  domain: z.string().nullable().describe("This station's. Null if it has no peer"),
  domains: z.array(peerView),
  notices: z.array(noticeView).describe('The open ones first, and then the newest'),
});

export type Attribution = z.infer<typeof attribution>;
export type BorderTest = z.infer<typeof borderTest>;
export type BorderTestSpec = z.infer<typeof borderTestSpec>;
export type DomainsView = z.infer<typeof domainsView>;
export type LinkView = z.infer<typeof linkView>;
export type NoticeView = z.infer<typeof noticeView>;
export type PeerView = z.infer<typeof peerView>;
