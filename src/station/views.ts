/** What the station's API answers. Outside scripts rely on these names. */
import { z } from 'zod';
import { evidence, readingSchema, receiverSchema } from '../hierarchy/messages.ts';
import { inference } from '../infer/view.ts';
import {
  address,
  agentName,
  count,
  courseSchema,
  flowSchema,
  incidentId,
  incidentSchema,
  time,
} from '../report/incident.ts';
import { warningSchema } from '../report/warning.ts';
import { followUp } from './diagnostics/views.ts';
import { attribution, noticeView } from './domains/views.ts';

/** The most incidents that one page can hold. */
export const MAX_PAGE = 1000;

export const agentView = z.object({
  name: agentName,
  state: z.enum(['up', 'down']),
  addresses: z.array(z.string()),
  flows: count.describe('How many flows it sees'),
  lastHeard: time,
  version: z.string().optional().describe('Its release of hpmm, if it tells'),
  keys: z.array(z.string()).optional().describe('The fingerprints of its network keys'),
  identity: z.string().optional().describe('What its name is bound to'),
  revoked: z.literal(true).optional(),
});

const treeNodeView = z.object({
  agent: agentName,
  parent: agentName.nullable(),
  ttl: count,
  evidence,
  silent: z.boolean().describe('Whether the flow has stopped arriving there'),
  path: z
    .array(address.nullable())
    .describe(
      "The router that puts the flow onto each link, from the agent's own up to the source; null where unknown",
    ),
});

export const treeView = z.object({
  flow: flowSchema,
  nodes: z.array(treeNodeView).describe('Each parent before its children'),
  receivers: z.array(receiverSchema).describe('Those that run no agent, and are known by RTCP'),
});

export const flowView = flowSchema
  .extend({
    name: z.string().nullable().describe("From an agent's configuration, or from SAP"),
    protocol: z.string(),
    state: z.enum(['active', 'silent']),
    root: agentName,
    ttl: count,
    agents: count.describe('How many agents see it'),
    openIncidents: count.optional().describe('How many list it, if any do'),
    packetsPerSecond: z.number(),
    bitsPerSecond: z.number(),
    jitterMs: z.number().nullable(),
    pairs: z
      .array(
        z.object({ agent: agentName, otherLeg: flowSchema, lostOnBoth: count, skewMs: z.number() }),
      )
      .describe('From each agent that gets it as one leg of an SMPTE ST 2022-7 pair'),
  })
  .describe('A flow, as the agent nearest to its source sees it');

export const acknowledgement = z.object({
  time,
  by: z.string().trim().min(1).max(100),
  note: z.string().trim().max(1000),
});

export const incidentView = incidentSchema.extend({
  acknowledgement: acknowledgement.optional(),
  attribution: attribution.optional(),
  warnings: z
    .array(warningSchema)
    .optional()
    .describe("Storms of unreachables at a partition's place"),
});

export const incidentPage = z.object({
  incidents: z.array(incidentView),
  next: z.string().nullable().describe('The cursor of the following page, if there is one'),
});

const receipt = z.object({
  first: time.describe('When the first report reached this station'),
  reports: count,
  replayed: count.describe("How many of them had waited in the agent's journal"),
});

export const incidentDetail = z.object({
  incident: incidentView,
  evidence: z
    .array(
      z.object({
        incident: incidentSchema.describe('As this agent alone has it'),
        course: courseSchema.nullable(),
        receipt: receipt.nullable(),
      }),
    )
    .describe('From each agent that has reported it'),
  followUp: followUp.optional().describe('If an agent has probed for it'),
});

export const overview = z.object({
  origin: z.enum(['live', 'journals', 'captures']),
  now: time.describe('For journals and captures, when they end'),
  since: time.describe('How far back the records go'),
  edition: z.string().describe('Changes whenever an incident or a tree does'),
  agents: z.object({ up: count, down: count }),
  agentPort: count.nullable().describe('Where agents reach this station'),
  flowCount: count,
  warningCount: count,
  openCount: count,
  open: z.array(incidentView).describe('The most urgent first'),
  unheardReporters: z.array(agentName).describe('Those that have incidents open, and are down'),
  recent: z.array(incidentView).describe('The last that have cleared'),
  peering: z
    .object({ domain: z.string(), openCount: count, open: z.array(noticeView) })
    .optional()
    .describe('What peers have open, if the station has peers'),
});

export const timeline = z.object({
  since: time,
  until: time,
  steps: z
    .array(z.object({ critical: count, warning: count }))
    .describe('The incidents that span each of these equal parts'),
  previous: time.nullable().describe('When an incident last opened or cleared before `at`'),
  next: time.nullable(),
});

const mark = z.object({ incident: incidentId, kind: incidentSchema.shape.kind });

const sceneNode = z.object({
  id: z.string(),
  above: z.string().nullable(),
  type: z.enum(['source', 'agent', 'router', 'receiver', 'rest']),
  label: z.string(),
  detail: z.string(),
  health: z.enum(['whole', 'affected', 'silent', 'down', 'unknown']),
  isWayKnown: z.boolean().describe('False if routers that are not drawn may lie above it'),
  linkFaults: z.array(mark).describe('On the link that leads to it'),
  faults: z.array(mark).describe('Inside it'),
  folded: z
    .object({ agents: count, affected: count, faults: count })
    .nullable()
    .describe('What lies below it and is not drawn'),
});

const flowChoice = flowSchema.extend({ name: z.string().nullable() });

export const scene = z.object({
  flow: flowChoice.nullable(),
  flows: z.array(flowChoice).describe('Some of the others'),
  agentCount: count,
  nodes: z.array(sceneNode).describe('Depth first'),
});

export const readings = z.object({
  readings: z.array(
    z.object({
      agent: agentName,
      flow: flowSchema.nullable().describe("Null for all of the agent's flows together"),
      figures: readingSchema
        .extend({
          lostShare: z
            .number()
            .nullable()
            .describe(
              'Over the last 10 s, as far as someone has been looking; in a capture, over all of it',
            ),
        })
        .nullable()
        .describe('Null if the agent does not answer, or lacks the flow'),
    }),
  ),
});

export const inferenceView = inference.extend({
  state: z.enum(['gathering', 'working', 'done']).describe('Until it is done, there are no trees'),
  start: time,
  end: time.describe('When the gathering ends'),
  agents: count.describe('How many are asked'),
});

export type Acknowledgement = z.infer<typeof acknowledgement>;
export type AgentView = z.infer<typeof agentView>;
export type FlowView = z.infer<typeof flowView>;
export type IncidentDetail = z.infer<typeof incidentDetail>;
export type IncidentPage = z.infer<typeof incidentPage>;
export type IncidentView = z.infer<typeof incidentView>;
export type InferenceView = z.infer<typeof inferenceView>;
export type Mark = z.infer<typeof mark>;
export type Overview = z.infer<typeof overview>;
export type ReadingView = z.infer<typeof readings>['readings'][number];
export type Receipt = z.infer<typeof receipt>;
export type Scene = z.infer<typeof scene>;
export type SceneNode = z.infer<typeof sceneNode>;
export type TimelineView = z.infer<typeof timeline>;
export type TreeNodeView = z.infer<typeof treeNodeView>;
export type TreeView = z.infer<typeof treeView>;
