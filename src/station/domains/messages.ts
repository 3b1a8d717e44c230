/**
 * All that the stations of two domains say to each other. A message is passed through its schema on
 * the way out as well as in, and no schema has room for free text, so nothing else can cross.
 */
import { z } from 'zod';
import { hits, subnet } from '../../hierarchy/border-messages.ts';
import { flow } from '../../hierarchy/message-fields.ts';
import { count, time } from '../../report/incident.ts';
import { MAX_LISTED_FLOWS } from '../../report/limits.ts';
import { MAX_LINKS, MAX_OUTCOMES, outcome, stepReply, testStep, token } from './test-messages.ts';

/** Raise it when an older peer would misread a message. It ignores fields that it doesn't know. */
export const PEERING_VERSION = 1;
export const NOTICES_A_PAGE = 50;
/** Of one flow in one answer: the first half of them and the last. */
export const MAX_TOLD_SPELLS = 80;

/** As the speaker sees it. */
export const party = z.enum(['ours', 'border', 'peer']);
const parties = z.array(party).max(party.options.length);
const flows = z.array(flow).max(MAX_LISTED_FLOWS);
const span = { fromMs: z.int(), toMs: z.int() };

/** A time in which a flow fared alike at a tap. Without sequence numbers it has no `hits`. */
const spell = z.object({
  ...span,
  state: z.enum(['flowing', 'paused', 'unwanted']),
  hits: hits.nullable(),
});

/** What a peer is told of an incident in flows that cross to it or from it. */
export const noticeSchema = z.object({
  /** Random, and the same for all revisions. */
  id: token,
  kind: z.enum(['loss', 'duplicates', 'outage', 'source-silent', 'reordering', 'delay']),
  /** `withdrawn`: it has turned out to be part of another, or none of the peer's business. */
  state: z.enum(['open', 'cleared', 'withdrawn']),
  start: time,
  /** When it last opened. */
  since: time,
  end: time.nullable(),
  /** Whether the flows leave the speaker's domain by this border, or enter it. */
  direction: z.enum(['out', 'in']),
  link: subnet.nullable(),
  flows,
  /** None if the incident is also of flows that don't cross. */
  packets: z.object({ expected: count, hit: count }).nullable(),
  owners: parties,
  suspects: parties,
});

export const peerRequest = z.discriminatedUnion('type', [
  /** Asks for the notices that have changed since the last answer, and the tests since the one named. */
  z.object({
    type: z.literal('news'),
    run: token.nullable(),
    after: count,
    lastTest: token.nullable(),
  }),
  /** Asks how flows fared at the peer's end of the border. Times count from now, so they are negative. */
  z.object({ type: z.literal('testify'), flows, ...span }),
  z.object({ type: z.literal('test'), id: token, link: subnet, step: testStep }),
]);

export const peerReplies = {
  news: z.object({
    /** Changes when the station restarts, and then all its notices come again. */
    run: token,
    notices: z.array(noticeSchema).max(NOTICES_A_PAGE),
    last: count,
    hasMore: z.boolean(),
    wallMs: z.int(),
    links: z.array(z.object({ link: subnet, isWatched: z.boolean() })).max(MAX_LINKS),
    tests: z.array(outcome).max(MAX_OUTCOMES),
  }),
  test: stepReply,
  testify: z.object({
    flows: z
      .array(
        z.object({
          flow,
          link: subnet,
          isBeside: z.boolean(),
          spells: z.array(spell).max(MAX_TOLD_SPELLS),
        }),
      )
      .max(MAX_LISTED_FLOWS),
  }),
};

export type Notice = z.infer<typeof noticeSchema>;
export type Party = z.infer<typeof party>;
export type Spell = z.infer<typeof spell>;
export type PeerRequest = z.infer<typeof peerRequest>;
export type PeerRequestOf<T extends PeerRequest['type']> = Extract<PeerRequest, { type: T }>;
export type PeerReplyTo<T extends PeerRequest['type']> = z.infer<(typeof peerReplies)[T]>;
export type PeerReply = PeerReplyTo<PeerRequest['type']>;
