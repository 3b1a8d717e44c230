import { z } from 'zod';
import { MAX_BONDS, MAX_LISTED_AGENTS, MAX_LISTED_FLOWS, MAX_STEPS } from './limits.ts';
import { AGENT_NAME, FLOW_NAME } from './names.ts';

export { AGENT_NAME };
export const agentName = z.string().regex(AGENT_NAME);

export const count = z.int().nonnegative();
export const time = z.iso.datetime({ precision: 3 });
export const address = z.union([z.ipv4(), z.ipv6()]);
export const incidentId = z.string().regex(/^[\da-f]{12,64}$/);
export const flowSchema = z.object({
  source: address,
  group: address,
  port: z.int().min(0).max(65_535),
});

const namedFlowSchema = flowSchema.extend({
  name: z
    .string()
    .refine((name) => FLOW_NAME.test(name))
    .optional()
    .describe("From the reporting agent's configuration"),
});

const locationSchema = z.object({
  type: z.enum(['link', 'interface', 'router', 'segment', 'source', 'agent']),
  /** The last agent with the flow intact. */
  upstream: agentName.nullable(),
  /** The first agents that show the damage. */
  downstream: z.array(agentName).max(MAX_LISTED_AGENTS),
  /** Router addresses on the suspect stretch, where known. */
  hops: z.array(address).max(MAX_LISTED_AGENTS),
  /** The upstream agent's interface that leads there, if it is a single one. */
  interface: z.string().max(64).nullable(),
});

/** What happened, in words, and the next thing to check. */
export const adviceSchema = z.object({
  code: z.string().regex(/^[a-z\d-]{1,40}$/),
  text: z.string().max(1000),
  check: z.string().max(1000),
});

export const incidentSchema = z.object({
  id: incidentId,
  kind: z.enum([
    'loss',
    'duplicates',
    'outage',
    'source-silent',
    'reordering',
    'delay',
    'partition',
    'agent-down',
    'route-change',
  ]),
  state: z.enum(['open', 'cleared']),
  start: time,
  end: time.nullable(),
  location: locationSchema,
  flows: z.array(namedFlowSchema).max(MAX_LISTED_FLOWS),
  flowCount: count,
  affected: z.array(agentName).max(MAX_LISTED_AGENTS),
  affectedCount: count,
  /** At this location alone. */
  packets: z.object({ expected: count, lost: count, duplicated: count, reordered: count }),
  /** The counts are lower bounds, taken by time where packet ids were of no use. */
  estimated: z.boolean(),
  /** Only a capture that can't count its own drops saw the damage. */
  unconfirmed: z.boolean(),
  /** For `delay`: the most that packets took longer than usual. */
  delayMs: z.number().nonnegative().nullable(),
  /** For `loss`: the highest rate over a millisecond, just above the place, when packets were lost. */
  peakBitsPerSecond: count.nullable(),
  cause: adviceSchema.nullable(),
  reportedBy: agentName,
  /** It has cleared because nobody watches any more, and the fault may go on. */
  lapsed: z.literal(true).optional(),
});

/** An incident as the agents below it know of it, to tell a new parent that it is not new. */
export const caseSchema = z.object({
  id: incidentId,
  kind: incidentSchema.shape.kind,
  lastDamage: time,
  reportedBy: agentName,
  /** Whether its reporter showed the damage itself, as a root does. */
  isAboveReporter: z.boolean(),
  /** How many agents were the first to show it. */
  breadth: count,
});

const series = z.array(count.nullable()).max(MAX_STEPS);

/** The packets of an incident's flows over time, as its reporter knows them. Null is unknown. */
export const courseSchema = z.object({
  start: time,
  end: time,
  stepMs: z.int().positive().describe('Steps begin at multiples of this since 1970'),
  seen: series.describe('Packets that reached the reporting agent'),
  missed: series.describe('Packets that did not, by their sequence numbers'),
  damaged: z.array(count).max(MAX_STEPS).describe('Packets that were hit at this place'),
});

/** An incident as it stood at one moment: what is journalled, delivered and stored. */
export const reportSchema = z.object({
  incident: incidentSchema,
  /** Rises with each report of the same incident. */
  revision: count,
  /** Names the place among all that the reporting agent judges. */
  place: z.string().max(512),
  lastDamage: time,
  /** Set when the incident turned out to be part of another, which now holds its counts. */
  mergedInto: incidentId.nullable(),
  /** The agents that were the first to show the newest damage. */
  lastShown: z.array(agentName).max(MAX_LISTED_AGENTS).optional(),
  /** Names for the event, which all who report it arrive at by themselves. */
  bonds: z.array(z.string().max(200)).max(MAX_BONDS).optional(),
  /** The incidents that other agents had for this fault, before the tree changed. */
  continues: z.array(caseSchema).max(MAX_BONDS).optional(),
  course: courseSchema.optional(),
});

export type Advice = z.infer<typeof adviceSchema>;
export type Case = z.infer<typeof caseSchema>;
export type Course = z.infer<typeof courseSchema>;
export type Incident = z.infer<typeof incidentSchema>;
export type IncidentKind = Incident['kind'];
export type Location = Incident['location'];
export type Report = z.infer<typeof reportSchema>;
