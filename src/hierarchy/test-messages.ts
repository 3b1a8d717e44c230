/** How a station has agents send and receive a test stream. Each request is safe to receive twice. */
import { z } from 'zod';
import { isRoutedGroup, isRoutedHost } from '../packet/address.ts';
import { address, count, flow, path, perFlow, timeMs, ttl } from './message-fields.ts';
import { MAX_TEST_PACKETS, MAX_TEST_SENDERS, TEST } from './test-limits.ts';

const within = ({ least, most }: { least: number; most: number }): z.ZodInt =>
  z.int().min(least).max(most);
const perSender = <T extends z.ZodType>(item: T): z.ZodArray<T> =>
  z.array(item).max(MAX_TEST_SENDERS);

const id = z.string().regex(/^[\w.-]{1,64}$/);
const ssrc = z.uint32();
const packets = count.max(MAX_TEST_PACKETS);
const text = z.string().max(500);
const refused = z.object({ refusal: text });

/** What senders and receivers are both told. */
const order = z.object({
  id,
  group: address.refine(isRoutedGroup),
  port: within(TEST.port),
  rate: within(TEST.rate),
  /** From each sender, with the lead-in. */
  packets,
  /** The agent ends its part when it has not been asked for its counts for this long. */
  holdMs: within(TEST.holdMs),
  /** Whether the group may carry real traffic. */
  isForced: z.boolean(),
});

/** What a receiver has had of one sender's packets, from the end of the lead-in up to those asked for. */
const reception = z.object({
  ssrc,
  received: count,
  duplicates: count,
  /** How many were lost before the first that came, and the most in any window. */
  lostFirst: count,
  worstWindow: count,
  /** Whether its own socket has had no room for some packets. */
  hasOverflowed: z.boolean(),
  /** These are missing until a packet has come. */
  arrivals: z
    .object({
      jitterMs: z.number().nonnegative(),
      hops: ttl,
      joinMs: z.number().nonnegative(),
      /** Whether the first to come was the first sent, so that the join had been in place for a while. */
      isJoinBound: z.boolean(),
      /** The mean of the receiver's clock at arrival less the sender's at sending. */
      transitMs: z.number(),
    })
    .optional(),
  /** Its way to a sender that it doesn't hear, once it has traced that. */
  path: path.optional(),
});

export const testRequests = [
  /** Readies a sender. It begins at the first `test-count` that says so. */
  order.extend({
    type: z.literal('test-send'),
    ssrc,
    size: within(TEST.size),
    ttl: within(TEST.ttl),
    dscp: within(TEST.dscp),
    via: z.string().max(64).optional(),
    /** Whether the packets bear the station's address, as MRM has it. */
    namesStation: z.boolean(),
  }),
  order.extend({
    type: z.literal('test-join'),
    senders: perSender(z.object({ ssrc, source: address.refine(isRoutedHost) })).min(1),
    isSourceSpecific: z.boolean(),
    leadIn: packets,
    window: packets.min(1),
    mayTrace: z.boolean(),
  }),
  /** Renews the hold too. */
  z.object({
    type: z.literal('test-count'),
    id,
    sending: z.enum(['start', 'stop']).optional(),
    /** How many each sender had sent a moment ago. */
    upTo: perSender(z.object({ ssrc, packets })),
  }),
  /** `lingerMs` keeps the groups joined for a test that follows. */
  z.object({ type: z.literal('test-end'), id, lingerMs: count.max(10_000) }),
  /** Asks any agent whether its taps have seen a flow lately, on the link where it has the address `hop`. */
  z.object({
    type: z.literal('test-look'),
    flow,
    withinMs: count,
    hop: address.optional(),
    towards: perFlow(address).optional(),
  }),
] as const;

export const testReplies = {
  'test-send': z.union([refused, z.object({ source: address })]),
  'test-join': z.union([refused, z.object({})]),
  'test-count': z.union([
    refused,
    z.object({
      nowMs: timeMs,
      sent: count,
      /** Why it has stopped sending early. */
      trouble: text.optional(),
      receptions: perSender(reception),
    }),
  ]),
  'test-end': z.object({}),
  'test-look': z.object({
    /** `passes`: on that link. `stops`: only elsewhere on this host. `lacks`: nowhere. */
    sight: z.enum(['passes', 'stops', 'lacks', 'unknown']),
    interface: z.string().max(64).nullable(),
    /** Whether it leaves this host by any link. */
    leaves: z.boolean(),
    /** Whether another host or router on that link has asked for it. */
    isJoined: z.boolean(),
    /** The tapped interface by which unicast leaves, for each of `towards`. */
    ways: perFlow(z.string().max(64).nullable()).optional(),
  }),
};

export const TEST_REQUESTS = [
  'test-send',
  'test-join',
  'test-count',
  'test-end',
  'test-look',
] as const;

export type Reception = z.infer<typeof reception>;
