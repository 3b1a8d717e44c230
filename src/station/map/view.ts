/** The map as the API gives it. */
import { z } from 'zod';
import { count, incidentSchema, time } from '../../report/incident.ts';

/** How something is known, the most direct first. */
export const EVIDENCE = ['agent', 'mrinfo', 'hello', 'probe', 'trace', 'subnet'] as const;

const evidence = z.array(z.enum(EVIDENCE));
const incidents = z
  .array(incidentSchema.pick({ id: true, kind: true }))
  .describe('The open ones that lie here');

const node = z.object({
  id: z.string(),
  type: z.enum(['agent', 'router', 'source']).describe('A router or a source has no agent'),
  name: z.string().describe("The agent's, or else the lowest address"),
  state: z.enum(['up', 'down']).nullable().describe("The agent's"),
  addresses: z.array(z.string()),
  evidence: evidence.describe('How its addresses are known'),
  surveyor: z.string().nullable().describe('The agent whose job it is to ask this router'),
  answered: time.nullable().describe('When it last answered mrinfo'),
  incidents,
});

const link = z.object({
  id: z.string(),
  subnet: z.string().nullable().describe('Known where an agent is on it'),
  ends: z.array(z.object({ node: z.string(), address: z.string().nullable(), evidence })),
  evidence,
  isTunnel: z.boolean(),
  silentHops: count.describe('Routers on it that no trace has named'),
  confirmed: time,
  incidents,
});

const summary = z.object({
  agents: count,
  routers: count,
  sources: count,
  links: count,
  surveyors: count.describe('The agents that are up and may ask routers'),
});

export const mapView = z.object({ summary, nodes: z.array(node), links: z.array(link) });

export const excerptView = z.object({
  summary,
  nodes: z
    .array(
      node.extend({
        reachedBy: z.string().nullable().describe('The link from an earlier node'),
        folded: count.describe('The nodes beyond it that are left out'),
        foldedFaults: count.describe('The places of open incidents among those'),
        isMatch: z.boolean(),
      }),
    )
    .describe('The nearest to a source first'),
  links: z.array(link.extend({ endCount: count })),
  focus: z.string().nullable(),
  matchCount: count,
});

export type Evidence = (typeof EVIDENCE)[number];
export type MapView = z.infer<typeof mapView>;
export type NodeView = z.infer<typeof node>;
export type LinkView = z.infer<typeof link>;
export type ExcerptView = z.infer<typeof excerptView>;
