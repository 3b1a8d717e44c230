/** Tests, schedules and the matrix, as the API takes and gives them. */
import { z } from 'zod';
import {
  EVERY_MS,
  MAX_TEST_PACKETS,
  MAX_TEST_RECEIVERS,
  MAX_TEST_SENDERS,
  TEST,
} from '../../hierarchy/test-limits.ts';
import { canonical, isRoutedGroup } from '../../packet/address.ts';
import { agentName, count, flowSchema, incidentId, time } from '../../report/incident.ts';

export const TEST_NAME = /^\w[\w.-]{0,47}$/;
export const testName = z
  .string()
  .regex(TEST_NAME, 'expected up to 48 letters, digits, dots and dashes');

function setting(name: keyof typeof TEST, meaning: string): z.ZodDefault<z.ZodInt> {
  const { least, most, usual } = TEST[name];
  const error = `expected a number from ${least} to ${most}`;
  return z
    .int({ error })
    .min(least, { error })
    .max(most, { error })
    .default(usual)
    .describe(meaning);
}

const agents = (most: number): z.ZodArray<z.ZodString> =>
  z.array(agentName).min(1, 'expected an agent').max(most, `expected at most ${most} agents`);
const GROUP_EXPECTED = 'expected a multicast group that routers forward, such as 239.255.0.1';

const fields = z.strictObject({
  from: agents(MAX_TEST_SENDERS),
  to: agents(MAX_TEST_RECEIVERS)
    .optional()
    .describe('Without it, all other agents that allow tests'),
  group: z
    .union([z.ipv4(), z.ipv6()], { error: GROUP_EXPECTED })
    .overwrite((group) => (isRoutedGroup(group) ? canonical(group) : group))
    .refine(isRoutedGroup, GROUP_EXPECTED),
  port: setting('port', 'UDP'),
  sourceSpecific: z.boolean().default(false).describe('Always so in 232/8 and ff3x::/96'),
  rate: setting('rate', 'Packets a second from each sender'),
  size: setting('size', 'Bytes of UDP payload'),
  ttl: setting('ttl', 'As sent'),
  dscp: setting('dscp', 'As sent'),
  durationMs: setting('durationMs', 'Without the lead-in'),
  leadInMs: setting('leadInMs', 'Packets go uncounted for this long, while the receivers join'),
  holdMs: setting(
    'holdMs',
    'Agents give up when they have not heard from the station for this long',
  ),
  maxLoss: z.number().min(0).max(1).default(0).describe('The share of a window that may be lost'),
  windowMs: setting('windowMs', 'Of that threshold'),
  via: z
    .string()
    .regex(/^[!-~]{1,15}$/, "expected an interface's name")
    .optional()
    .describe("The senders' interface"),
  force: z.boolean().default(false).describe('Even if the group carries real traffic'),
});

export const testSpec = fields.refine(
  ({ from, rate, durationMs, leadInMs }) =>
    (from.length * rate * (durationMs + leadInMs)) / 1000 <= MAX_TEST_PACKETS,
  {
    path: ['durationMs'],
    error: `a test has at most ${MAX_TEST_PACKETS} packets; make it shorter or slower`,
  },
);

const figure = z.number().nullable();

export const testResult = z.object({
  from: z.string(),
  to: z.string(),
  state: z
    .enum(['pass', 'fail', 'unknown'])
    .describe('By the loss threshold. Hearing nothing always fails'),
  sent: count,
  received: count.nullable().describe('Each packet counts once'),
  lost: count.nullable(),
  duplicates: count.nullable(),
  worstLoss: figure.describe('The share lost in the worst window'),
  jitterMs: figure,
  hops: count.nullable().describe('Routers on the way'),
  joinMs: figure.describe('From the join to the first packet'),
  isJoinBound: z
    .boolean()
    .describe('The way was open before the sender began, so joinMs is only an upper bound'),
  delay: z
    .object({ ms: z.number(), uncertaintyMs: z.number() })
    .nullable()
    .describe('One way, on average'),
  note: z.string().nullable(),
});

export const testView = z.object({
  id: z.string(),
  schedule: z.string().nullable(),
  state: z.enum(['starting', 'running', 'done', 'failed']),
  error: z.string().nullable().describe('Why it has failed'),
  start: time,
  end: time.nullable(),
  spec: fields,
  flows: z.array(flowSchema),
  results: z.array(testResult),
  absent: z
    .array(z.object({ agent: z.string(), reason: z.string() }))
    .describe('Agents that take no part'),
  incidents: z.array(incidentId).describe('Those that hit its flows'),
});

export const testSummary = testView.omit({ results: true, absent: true }).extend({
  pairs: z.object({ pass: count, fail: count, unknown: count }),
});

const timing = {
  standing: z
    .boolean()
    .default(false)
    .describe('One test after another, where no real flow covers the path'),
  at: z.iso.datetime({ offset: true }).optional().describe('The first time. Without it, now'),
  everyMs: z.int().min(EVERY_MS.least).max(EVERY_MS.most).optional(),
};

export const scheduleSpec = z
  .strictObject({ ...timing, test: testSpec })
  .refine(({ standing, at, everyMs }) => standing || at !== undefined || everyMs !== undefined, {
    path: ['standing'],
    error: 'give standing, at or everyMs',
  })
  .refine(({ standing, everyMs }) => !standing || everyMs === undefined, {
    path: ['everyMs'],
    error: 'a standing test has no interval; leave one of the two out',
  })
  .refine(({ everyMs = Infinity, test }) => everyMs > test.durationMs + test.leadInMs, {
    path: ['everyMs'],
    error: 'it must be longer than the test',
  });

const cover = z.object({ from: z.string(), to: z.string(), flow: flowSchema });

export const scheduleView = z.object({
  name: z.string(),
  ...timing,
  test: fields,
  state: z.enum(['running', 'paused', 'waiting']),
  next: time.nullable(),
  error: z.string().nullable().describe('Why its last test did not run'),
  covered: z.array(cover).describe('The pairs that real flows stand in for'),
});

export const hearing = testResult.extend({ group: z.string(), test: z.string(), time });

export const matrixView = z.object({
  group: z.string(),
  cells: z.array(hearing).describe("Each pair's last result"),
  covered: z.array(cover),
});

export type TestSpec = z.infer<typeof testSpec>;
export type TestResult = z.infer<typeof testResult>;
export type TestView = z.infer<typeof testView>;
export type TestSummary = z.infer<typeof testSummary>;
export type ScheduleSpec = z.infer<typeof scheduleSpec>;
export type ScheduleView = z.infer<typeof scheduleView>;
export type Cover = z.infer<typeof cover>;
export type Hearing = z.infer<typeof hearing>;
export type MatrixView = z.infer<typeof matrixView>;
