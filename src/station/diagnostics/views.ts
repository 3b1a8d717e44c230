/** Pings, traces and lookups as the API answers them, and as they are stored. */
import { z } from 'zod';
import { findings, mtraceView } from '../../hierarchy/diagnostic-messages.ts';
import { diagnosticOrder, failure, probeResult } from '../../hierarchy/diagnostic-orders.ts';
import { address, agentName, count, incidentId, time } from '../../report/incident.ts';

const ends = {
  address: address.describe("The target's"),
  source: address.nullable(),
};

const pingView = z.object({
  ...ends,
  sent: count,
  received: count,
  rttMs: z.object({ min: z.number(), average: z.number(), max: z.number() }).nullable(),
  probes: z.array(probeResult),
});

const hopView = z.object({
  hop: count.describe('The TTL'),
  address: address.nullable().describe('The first that answered; null for a silent hop'),
  agent: agentName.nullable().describe('The one that has this address'),
  probes: z.array(probeResult),
});

export const comparison = z.object({
  verdict: z
    .enum(['same', 'changed', 'unknown'])
    .describe('Judged by the hops that answered both times'),
  with: z.object({
    trace: z.string().nullable().describe("Null for the path in a flow's tree"),
    time,
    hasReached: z.boolean(),
  }),
  hops: z.array(
    z.object({
      hop: count,
      before: z.array(address),
      after: z.array(address),
      isChanged: z.boolean(),
    }),
  ),
  text: z.string(),
});

const traceView = z.object({
  ...ends,
  interfaceIndex: count.describe('0 if the routes chose it'),
  hops: z.array(hopView),
  ending: z
    .enum(['reached', 'unreachable', 'prohibited', 'too-big', 'refused', 'silence', 'max-ttl'])
    .nullable()
    .describe('Null if it has not run to its end'),
  change: comparison.nullable().describe('Since the last time that this path was seen'),
});

export const diagnosticView = z.object({
  id: z.string(),
  from: agentName,
  order: diagnosticOrder,
  state: z.enum(['running', 'done', 'failed', 'stopped']),
  start: time,
  end: time.nullable(),
  text: z.string().describe('What it has come to'),
  failure: failure.nullable(),
  system: findings.shape.system,
  incident: incidentId.nullable().describe('The one that it was run for'),
  across: z
    .object({
      to: z.string().describe('An agent, or the source'),
      answer: z.object({ address, time }).nullable().describe('The first from there'),
    })
    .nullable()
    .describe("The other side of the incident's place, for a trace that the station began itself"),
  ping: pingView.nullable(),
  traceroute: traceView.nullable(),
  lookup: findings.shape.lookup,
  mtrace: mtraceView.nullable(),
});

export const followUp = z.object({
  unicast: z.enum(['passes', 'broken', 'unanswered', 'unknown']),
  isPathChanged: z.boolean().nullable(),
  text: z.string(),
  diagnostics: z.array(diagnosticView).describe('All that were run for it, the newest first'),
});

export type Comparison = z.infer<typeof comparison>;
export type DiagnosticView = z.infer<typeof diagnosticView>;
export type FollowUp = z.infer<typeof followUp>;
export type HopView = z.infer<typeof hopView>;
export type PingView = z.infer<typeof pingView>;
export type TraceView = z.infer<typeof traceView>;
