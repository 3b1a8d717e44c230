/**
 * What agents say to each other and to a station. Each request has one kind of reply. A field that
 * is optional or has a default may be missing from an older peer's message.
 */
import { z } from 'zod';
import { MAX_NAME_LENGTH } from '../packet/sap.ts';
import { agentName, caseSchema, incidentId, reportSchema } from '../report/incident.ts';
import { warningSchema } from '../report/warning.ts';
import { borderReply, borderRequest, subnet } from './border-messages.ts';
import {
  DIAGNOSTIC_REQUESTS,
  diagnosticReplies,
  diagnosticRequests,
} from './diagnostic-messages.ts';
import { GRE_REQUESTS, greReplies, greRequests } from './gre-messages.ts';
import { account, entry, type lineage, verdict } from './ledger-messages.ts';
import * as limits from './limits.ts';
import {
  address,
  addresses,
  count,
  evidence,
  flow,
  path,
  peer,
  perFlow,
  position,
  timeMs,
  ttl,
} from './message-fields.ts';
import { pollNotices, pollReceipts, pollReplies, pollRequests } from './poll-messages.ts';
import { pimRouters, SURVEY_REQUESTS, surveyReplies, surveyRequests } from './survey-messages.ts';
import { TEST_REQUESTS, testReplies, testRequests } from './test-messages.ts';
import { tomographyReplies, tomographyRequests } from './tomography-messages.ts';

export { evidence };

/** How to reach an agent. Its hello says the same. */
export const contactSchema = z.object({
  name: agentName,
  /** When the process started. A change means that it has forgotten everything. */
  bootMs: timeMs,
  port: z.int().min(1).max(65_535),
  addresses,
  /** Whether it sends any flow on, which makes it worth asking first. */
  forwards: z.boolean(),
  /** The address that the station sees it at. */
  seenAt: address.optional(),
  /** When a hello was sent, by the clock of `bootMs`. One that is played again is no later than the last. */
  saidMs: timeMs.optional(),
});

/**
 * Names the time from when an agent starts, or is back, until it next goes missing. All who miss
 * it then name the same tenure, which lets the station merge their reports without trusting clocks.
 */
const tenure = timeMs.default(0);
const relative = peer.extend({ tenure });
const cases = z.array(caseSchema).max(limits.MAX_CASES).default([]);

/** An agent's answer to "could you be my parent for this flow?" */
const offer = z.object({
  flow,
  ttl,
  isSource: z.boolean(),
  /** How strong the signs are that it puts the flow onto the asker's link. 0 is none. */
  feeds: count,
  /** Whether it receives the flow on the asker's own link. */
  isBeside: z.boolean(),
  /** Whether it puts the flow onto a link of the asker's path. */
  isOnPath: z.boolean().default(false),
});

export const receiverSchema = z.object({
  address,
  cname: z.string().max(255).nullable(),
  lost: z.int(),
  lostShare: z.number(),
});

export const flowStatus = z.object({
  flow,
  ttl,
  isSource: z.boolean(),
  parent: agentName.nullable(),
  evidence,
  path: path.default([]),
  protocol: z.string().regex(/^[a-z\d-]{1,32}$/),
  isSilent: z.boolean(),
  packetsPerSecond: z.number().nonnegative(),
  bitsPerSecond: z.number().nonnegative(),
  jitterMs: z.number().nonnegative().nullable(),
  isStreaming: z.boolean(),
  name: z.string().max(MAX_NAME_LENGTH).nullable(),
  receivers: z.array(receiverSchema).max(limits.MAX_RECEIVERS),
  pair: z.object({ otherLeg: flow, lostOnBoth: count, skewMs: z.number() }).nullable(),
});

/** A flow's figures at one agent, or those of all its flows. Counts run from its first packet there. */
export const readingSchema = z.object({
  packets: count,
  numbered: count.describe('Those of them that have sequence numbers'),
  lost: count.nullable().describe('Null where the payload has no sequence numbers'),
  packetsPerSecond: z.number().nonnegative(),
  bitsPerSecond: z.number().nonnegative(),
  jitterMs: z.number().nonnegative().nullable(),
});

/** How far a flow gets that an agent expects and lacks. */
const whereabouts = z.object({
  /** An agent at which it streams, and whether that lies between the asker and the source. */
  seen: z.object({ flow, agent: agentName, ttl, isAbove: z.boolean() }).optional(),
  /** Whether an open incident accounts for its absence. */
  isReported: z.boolean(),
  /** The same for all who miss it at one place. */
  bond: z.string().max(200),
});

export const requestSchema = z.discriminatedUnion('type', [
  // To an agent.
  z.object({ type: z.literal('ask'), flows: perFlow(z.object({ flow, position })) }),
  z.object({
    type: z.literal('keep-alive'),
    /** When the child began to use this parent. A change voids all that the parent holds of it. */
    sinceMs: timeMs,
    sentMs: timeMs,
    checkpoints: perFlow(z.object({ flow, epoch: count, asOfMs: timeMs, entry, total: count })),
    accounts: perFlow(account),
    left: perFlow(flow),
    tenure,
    /** Whether the child had reported the parent missing. */
    hasMissed: z.boolean().default(false),
    /** The child and its children, until the parent has acknowledged them. */
    household: z
      .object({ contact: contactSchema, children: z.array(relative).max(limits.MAX_RELATIVES) })
      .optional(),
    /** The incidents that the child was in under other parents. */
    cases,
    polls: pollReceipts,
  }),
  z.object({
    type: z.literal('read'),
    flows: perFlow(flow),
    /** Whether the station wants its status now. */
    isSummons: z.boolean().optional(),
  }),
  ...diagnosticRequests,
  ...greRequests,
  ...testRequests,
  ...tomographyRequests,
  ...pollRequests,
  ...surveyRequests,
  borderRequest,
  // To a station.
  z.object({ type: z.literal('greet') }),
  z.object({
    type: z.literal('status'),
    contact: contactSchema,
    /** Whether this starts the list of flows afresh, rather than changes it. */
    isFirst: z.boolean(),
    flows: perFlow(flowStatus),
    gone: perFlow(flow),
    warnings: z.array(warningSchema).max(limits.MAX_WARNINGS),
    /** The groups that are joined on its links, and have never arrived. */
    unmetJoins: perFlow(address),
    /** Whether it has a parent, which will report it if it goes missing. */
    isWatched: z.boolean().default(false),
    takesPolls: z.boolean().optional(),
    /** Whether it may be asked for a trace when an incident opens. */
    tracesIncidents: z.boolean().optional(),
    /** For the map: the routers that it hears, and whether it may ask routers. */
    pimRouters: pimRouters.optional(),
    surveys: z.boolean().optional(),
    /** Its release of hpmm, and the fingerprints of its keys. */
    version: z.string().max(64).optional(),
    keys: z.array(z.string().max(16)).max(limits.MAX_KEYS).optional(),
    /** The links to other domains that it knows of. */
    borders: z.array(subnet).max(512).readonly().optional(),
    /** The `edition` of the barred identities that it has from this station. */
    barredEdition: z.string().max(64).optional(),
    /** Once a run, when the station has all its reports: the incidents that it has open. It has lost any other. */
    stillOpen: perFlow(incidentId).optional(),
  }),
  z.object({
    type: z.literal('lookup'),
    flows: perFlow(flow),
    addresses,
    hops: perFlow(address).default([]),
    /** Expected flows that don't arrive, each with the asker's path to its source. */
    missing: perFlow(z.object({ like: flow, path })).optional(),
  }),
  z.object({
    type: z.literal('reports'),
    reports: z.array(reportSchema).max(limits.MAX_REPORTS),
    /** Whether they have had to wait in the journal. */
    isReplay: z.boolean().optional(),
    /** Whether they are a backlog, which the station may put off. */
    canWait: z.boolean().optional(),
  }),
]);

export const barredSchema = z.object({
  edition: z.string().max(64),
  identities: z.array(z.string().max(64)).max(limits.MAX_BARRED),
});

export const replySchemas = {
  ask: z.object({ name: agentName, offers: perFlow(offer) }),
  'keep-alive': z.object({
    /** For each account, and each checkpoint that did not hold. */
    verdicts: z.array(verdict).max(2 * limits.MAX_FLOWS_PER_MESSAGE),
    /** Something is wrong here: show all flows at once, not in turns. */
    wantsAll: z.boolean(),
    /** Those to show first. */
    wanted: perFlow(flow).optional(),
    tenure,
    hasMissed: z.boolean().default(false),
    /** Whether the parent knows the child's household. */
    isAcquainted: z.boolean().default(true),
    /** The recent incidents that the child is in. */
    cases,
    /** Changes when a station has restarted, which spreads the news without heartbeats. */
    stationRuns: z.number().default(0),
    polls: pollNotices,
  }),
  read: z.object({ total: readingSchema, flows: perFlow(readingSchema.extend({ flow })) }),
  ...diagnosticReplies,
  ...greReplies,
  ...pollReplies,
  ...surveyReplies,
  ...testReplies,
  ...tomographyReplies,
  border: borderReply,
  /** The station's release of hpmm, and its clock. */
  greet: z.object({ version: z.string().max(64), wallMs: timeMs }),
  /** `isKnown` is false if the station has lost the list that the changes were for. */
  status: z.object({
    isKnown: z.boolean(),
    /** Tells this run of the station from others. */
    run: z.number().default(0),
    /** When the next heartbeat is due. */
    heartbeatMs: count.default(limits.HEARTBEAT_MS),
    /** Names the station's store. Another one may lack reports that the station has acknowledged. */
    store: z.string().max(64).optional(),
    /** The identities to have no dealings with, if the agent has another edition of them. */
    barred: barredSchema.optional(),
  }),
  lookup: z.object({
    contacts: z.array(contactSchema).max(limits.MAX_CANDIDATES),
    /** Other agents' paths, each from one of the hops on to a source. */
    paths: perFlow(path).default([]),
    /** For each of `missing`. */
    whereabouts: perFlow(whereabouts).optional(),
  }),
  reports: z.object({
    store: z.string().max(64).optional(),
    /** To reports that can wait: when to send the next, and whether these were not taken. */
    pauseMs: count.max(3_600_000).optional(),
    isPutOff: z.boolean().optional(),
  }),
};

/** Only an agent's stations may ask it these. */
export const STATION_REQUESTS = [
  'read',
  'page',
  'loss-reports',
  'forks',
  ...DIAGNOSTIC_REQUESTS,
  ...GRE_REQUESTS,
  'poll',
  ...SURVEY_REQUESTS,
  'border',
  ...TEST_REQUESTS,
] as const;

export type Request = z.infer<typeof requestSchema>;
export type RequestType = Request['type'];
export type RequestOf<T extends RequestType> = Extract<Request, { type: T }>;
export type ReplyTo<T extends RequestType> = z.infer<(typeof replySchemas)[T]>;
export type StationRequest = RequestOf<(typeof STATION_REQUESTS)[number]>;
export type Reply = ReplyTo<RequestType>;

export type Barred = z.infer<typeof barredSchema>;
export type Contact = z.infer<typeof contactSchema>;
export type Peer = z.infer<typeof peer>;
export type Relative = z.infer<typeof relative>;
export type Lineage = z.infer<typeof lineage>;
export type Fellows = NonNullable<Account['fellows']>;
export type Household = NonNullable<RequestOf<'keep-alive'>['household']>;
export type Position = z.infer<typeof position>;
export type Offer = z.infer<typeof offer>;
export type Account = z.infer<typeof account>;
export type Subtree = Account['subtree'];
export type Verdict = z.infer<typeof verdict>;
export type Evidence = z.infer<typeof evidence>;
export type FlowStatus = z.infer<typeof flowStatus>;
export type Whereabouts = z.infer<typeof whereabouts>;
export type Reading = z.infer<typeof readingSchema>;
