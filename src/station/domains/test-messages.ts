/** How one station has the other's agent take part in a test across a border link. */
import { z } from 'zod';
import { subnet } from '../../hierarchy/border-messages.ts';
import { testReplies, testRequests } from '../../hierarchy/test-messages.ts';
import { count, time } from '../../report/incident.ts';
import { testResult } from '../tests/views.ts';

export const MAX_LINKS = 16;
/** The last tests of which a peer that was away still gets the results. */
export const MAX_OUTCOMES = 10;

export const token = z.string().regex(/^[\da-f]{16}$/);

const [send, join, counting, end] = testRequests;
const [, counts] = testReplies['test-count'].options;

/** An agent's requests, less all that a peer has no say in. */
export const testStep = z.discriminatedUnion('type', [
  send.pick({
    type: true,
    group: true,
    port: true,
    rate: true,
    packets: true,
    holdMs: true,
    ssrc: true,
    size: true,
    ttl: true,
    dscp: true,
  }),
  join.pick({
    type: true,
    group: true,
    port: true,
    rate: true,
    packets: true,
    holdMs: true,
    senders: true,
    isSourceSpecific: true,
    leadIn: true,
    window: true,
  }),
  counting.pick({ type: true, sending: true, upTo: true }),
  end.pick({ type: true }),
]);

export const refusal = z.enum([
  'no-tests',
  'group',
  'rate',
  'duration',
  'size',
  'link',
  'busy',
  'no-agent',
  'agent',
]);

export const stepReply = z.object({
  refusal: refusal.optional(),
  /** The limit that was refused for. */
  limit: count.optional(),
  /** Its sender's address, which is on the border link. */
  source: testReplies['test-send'].options[1].shape.source.optional(),
  counts: counts
    .pick({ nowMs: true, sent: true })
    .extend({
      hasFailed: z.boolean(),
      receptions: z
        .array(
          counts.shape.receptions.element.pick({
            ssrc: true,
            received: true,
            duplicates: true,
            lostFirst: true,
            worstWindow: true,
            hasOverflowed: true,
            arrivals: true,
          }),
        )
        .max(1),
    })
    .optional(),
});

const figures = testResult.pick({
  state: true,
  sent: true,
  received: true,
  lost: true,
  duplicates: true,
  worstLoss: true,
  jitterMs: true,
  hops: true,
  joinMs: true,
  isJoinBound: true,
  delay: true,
});

/** What a test has found between the two ends of each link. */
export const outcome = z.object({
  id: token,
  start: time,
  /** `direction` is as the speaker sees it. */
  results: z
    .array(figures.extend({ link: subnet, direction: z.enum(['out', 'in']) }))
    .max(2 * MAX_LINKS),
});

export type Outcome = z.infer<typeof outcome>;
export type StepRefusal = z.infer<typeof refusal>;
export type StepReply = z.infer<typeof stepReply>;
export type TestStep = z.infer<typeof testStep>;
