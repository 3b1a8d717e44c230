/** How a station's poll runs down the trees, and how what the agents find comes back. */
import { z } from 'zod';
import { address, count, flow } from './message-fields.ts';
import { MAX_MARKS, MAX_POLLS, WINDOW_MS } from './poll-limits.ts';

const bytes = (length: number): z.ZodType<Uint8Array> =>
  z.custom<Uint8Array>((value) => value instanceof Uint8Array && value.length === length);

/** Who loses more than this share of any of these flows? */
const question = z.object({
  loss: z.number().min(0).lt(1),
  windowMs: z.int().min(WINDOW_MS.least).max(WINDOW_MS.most),
  group: address.optional(),
  source: address.optional(),
  port: z.int().min(0).max(65_535).optional(),
});

export const roundSchema = z.object({
  /** Rises with each poll of a station. */
  poll: count,
  question,
  /** From 1. Round 0 only has an agent measure. */
  number: count,
  /** An agent that loses more answers once its lot is below this. It only rises, and ends at 1. */
  cut: z.number().min(0).max(1),
});

/** A round in JSON, with the station's Ed25519 key and signature. */
const notice = z.object({ text: z.string().max(1000), key: bytes(32), signature: bytes(64) });

/** The worst of an agent's flows that lose more. */
const excess = z.object({
  flow,
  lost: count,
  expected: z.int().positive(),
  /** How many of its flows lose more. */
  flows: count,
  /** False if the capture does not count its own drops. */
  isConfirmed: z.boolean(),
});

/** One for each agent that has no excess to tell of. */
const marks = z.array(count).max(MAX_MARKS.inAll);

/** In a keep-alive while a poll runs: the round that the child has, and the marks that it hands up. */
export const pollReceipts = z
  .array(z.object({ poll: count, round: count, marks: marks.max(MAX_MARKS.inKeepAlive) }))
  .max(MAX_POLLS)
  .optional();

/** In the reply: the rounds that the child lacks. */
export const pollNotices = z.array(notice).max(MAX_POLLS).optional();

export const pollRequests = [
  /** To an agent. The station has the first `marksHeld` of its marks. */
  z.object({ type: z.literal('poll'), notice, marksHeld: count }),
  /** To a station. */
  z.object({ type: z.literal('poll-answer'), poll: count, round: count, excess }),
] as const;

export const pollReplies = {
  poll: z.object({
    /** How long it has yet to measure. */
    leftMs: count,
    excess: excess.optional(),
    marks,
    marksHeld: count,
  }),
  'poll-answer': z.object({}),
};

export type Question = z.infer<typeof question>;
export type Round = z.infer<typeof roundSchema>;
export type Notice = z.infer<typeof notice>;
export type Excess = z.infer<typeof excess>;
export type Receipts = z.infer<typeof pollReceipts>;
export type Notices = z.infer<typeof pollNotices>;
