/** How a station has an agent ping, trace or look up, and fetches what it finds. */
import { z } from 'zod';
import { TRACEROUTE } from './diagnostic-limits.ts';
import { diagnosticOrder, failure, probeResult } from './diagnostic-orders.ts';
import { address, count } from './message-fields.ts';

export const MAX_ANSWERS = 100;
export const MAX_PROBES = TRACEROUTE.maxTtl.most * TRACEROUTE.probesPerHop.most;

const id = z.string().max(64);
const word = z.string().max(255);
const sentence = z.string().max(500);
const method = z.enum(['mtrace', 'mtrace2', 'unicast']);
const loss = z.object({ sent: z.number(), lost: z.number() }).nullable();

/** What `hpmm mtrace` prints. */
export const mtraceView = z.object({
  source: address,
  group: address.nullable(),
  interface: word,
  local: address.describe("The tracing host's address there"),
  method: method.nullable(),
  hops: z
    .array(
      z.object({
        hop: count,
        address: address.nullable(),
        method,
        incoming: address.nullable(),
        upstream: address.nullable(),
        ttlThreshold: count.nullable(),
        forwarding: z.object({ code: word, text: sentence }).nullable(),
        packets: z.number().nullable(),
        flowLoss: loss,
        linkLoss: loss,
      }),
    )
    .max(255),
  end: z.object({
    reason: z.enum(['source', 'max-hops', 'stopped', 'silence', 'no-time']),
    text: sentence,
  }),
  notes: z.array(sentence).max(16),
});

/** What an operation has found so far. */
export const findings = z.object({
  /** Where its probes go, and whence. */
  aim: z.object({ address, source: address.nullable(), interfaceIndex: count }).nullable(),
  probes: z.array(probeResult).max(MAX_PROBES),
  lookup: z
    .object({ answers: z.array(word).max(MAX_ANSWERS), tookMs: z.number().nonnegative() })
    .nullable(),
  mtrace: mtraceView.nullable(),
  failure: failure.nullable(),
  /** The agent's host and its release, which RFC 5388 records. */
  system: z.object({ name: word, release: word, hpmm: word }).nullable(),
});

export const NO_FINDINGS: Findings = {
  aim: null,
  probes: [],
  lookup: null,
  mtrace: null,
  failure: null,
  system: null,
};

const progress = findings.extend({ isOver: z.boolean() });

export const DIAGNOSTIC_REQUESTS = ['diagnose', 'diagnosis'] as const;

export const diagnosticRequests = [
  z.object({ type: z.literal('diagnose'), id, order: diagnosticOrder }),
  /** `has` is how many of the probes the station has, which are left out of the reply. */
  z.object({ type: z.literal('diagnosis'), id, has: count, stops: z.boolean() }),
] as const;

export const diagnosticReplies = {
  diagnose: z.object({ progress }),
  /** Null if the agent has restarted, or its hold has run out. */
  diagnosis: z.object({ progress: progress.nullable() }),
};

export type Findings = z.infer<typeof findings>;
export type MtraceView = z.infer<typeof mtraceView>;
export type Progress = z.infer<typeof progress>;
