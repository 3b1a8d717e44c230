/** How a station has two agents probe a router through GRE tunnels. */
import { z } from 'zod';
import {
  familyOf,
  hostOf,
  isCidr,
  isRoutedGroup,
  isRoutedHost,
  subnetOf,
} from '../packet/address.ts';
import { GRE_METHODS, GRE_MOST } from './gre-limits.ts';
import { WARM_UP } from './gre-plan.ts';
import { address, count } from './message-fields.ts';

/** The addresses of an order: what each must be, and how to say so. */
export const GRE_ADDRESSES = {
  router: {
    holds: (text: string): boolean => familyOf(text) === 4 && isRoutedHost(text),
    expected: "a router's IPv4 address, which is not loopback, link-local or multicast",
  },
  group: {
    holds: (text: string): boolean => familyOf(text) === 4 && isRoutedGroup(text),
    expected: 'an IPv4 group beyond 224.0.0.0/24, such as 232.1.1.1',
  },
  inner: {
    holds: (text: string): boolean =>
      /^[\d.]+\/28$/.test(text) &&
      isCidr(text) &&
      subnetOf(text) === text &&
      isRoutedHost(hostOf(text)),
    expected: 'an IPv4 subnet of 16 addresses, such as 192.0.2.16/28',
  },
};

function addressFor(name: keyof typeof GRE_ADDRESSES): z.ZodString {
  const { holds, expected } = GRE_ADDRESSES[name];
  return z.string().max(64).refine(holds, `expected ${expected}`);
}

export const greOrder = z.object({
  router: addressFor('router'),
  group: addressFor('group'),
  inner: addressFor('inner').describe('The addresses inside the tunnels'),
  method: z.enum(GRE_METHODS),
  count: z.int().min(1).max(GRE_MOST.count),
  rate: z.int().min(1).max(GRE_MOST.rate).describe('Probes a second'),
  force: z.boolean().describe('Whether the group may be one that carries real traffic'),
});

/** The bits of a probe's fate at an agent. */
export const FATE = { heard: 1, answered: 2 };

const progress = z.object({
  /** The agent's end of its tunnels. */
  local: address,
  phase: z.enum(['warming', 'counting', 'over']),
  /** The probes that were sent in the warm-up, and after it. */
  uncounted: count,
  sent: count,
  /** Whether any probe has come, and any answer of the witness. */
  hasHeard: z.boolean(),
  isAnswered: z.boolean(),
  /** What the host would not send, and why. */
  unsent: z.object({ packets: count, code: z.string().max(32) }).optional(),
  /** The packets that its socket had no room for. */
  overrun: count,
  /** The last ICMP error for each tunnel. */
  errors: z
    .array(z.object({ key: count, from: address, type: z.string().regex(/^[a-z]{1,32}$/) }))
    .max(3),
  /** After `end`: a byte for each probe, from the first of the warm-up. */
  fates: z
    .custom<Uint8Array>(
      (fates) => fates instanceof Uint8Array && fates.length <= WARM_UP.probes + GRE_MOST.count,
    )
    .optional(),
});

/** It is the probes' SSRC too. */
const id = z.uint32();

export const GRE_REQUESTS = ['gre-join', 'gre-step'] as const;

export const greRequests = [
  z.object({
    type: z.literal('gre-join'),
    id,
    role: z.enum(['prober', 'witness']),
    order: greOrder,
  }),
  z.object({ type: z.literal('gre-step'), id, step: z.enum(['look', 'count', 'end']) }),
] as const;

export const greReplies = {
  'gre-join': z.union([z.object({ progress }), z.object({ refusal: z.string().max(500) })]),
  /** Null if the agent knows of no such probing, or its hold has run out. */
  'gre-step': z.object({ progress: progress.nullable() }),
};

export type GreOrder = z.infer<typeof greOrder>;
export type GreProgress = z.infer<typeof progress>;
