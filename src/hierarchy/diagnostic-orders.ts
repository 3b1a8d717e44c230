/** What an agent can be asked to find out, with RFC 4560's options, and what each probe then shows. */
import { z } from 'zod';
import { familyOf, isAddress, isMulticast, isRoutedHost } from '../packet/address.ts';
import { MAX_FILL_BYTES, METHODS, MTRACE, PING, TRACEROUTE } from './diagnostic-limits.ts';
import { address } from './message-fields.ts';

const LABEL = String.raw`[a-z\d_](?:[a-z\d_-]{0,61}[a-z\d_])?`;
const HOST_NAME = new RegExp(String.raw`^${LABEL}(?:\.${LABEL})*\.?$`, 'i');

export function isTarget(text: string): boolean {
  return text.length <= 255 && (isAddress(text) || HOST_NAME.test(text));
}

function within({ least, most, usual }: typeof PING.count): z.ZodDefault<z.ZodInt> {
  return z.int().min(least).max(most).default(usual);
}

const target = z.string().refine(isTarget, 'expected an IP address or a host name');
const family = z
  .literal([4, 6])
  .nullable()
  .default(null)
  .describe("Which of a name's addresses to take");

const sending = {
  target,
  family,
  size: within(PING.size).describe('Bytes of data in each probe'),
  timeoutMs: within(PING.timeoutMs).describe("How long each probe's answer is waited for"),
  dsField: within(PING.dsField).describe('The whole octet: four times the DSCP'),
  source: address.nullable().default(null).describe("One of the agent's own addresses"),
  interface: z.string().min(1).max(15).nullable().default(null),
  bypassRoutes: z.boolean().default(false).describe('Reach only what is on a link of the agent'),
};

export const pingOrder = z.object({
  operation: z.literal('ping'),
  ...sending,
  count: within(PING.count),
  fill: z
    .string()
    .max(2 * MAX_FILL_BYTES)
    .regex(/^(?:[\da-f]{2})*$/i, 'expected whole bytes in hex')
    .default('00')
    .describe('Bytes in hex, repeated to make the data'),
});

export const tracerouteOrder = z.object({
  operation: z.literal('traceroute'),
  ...sending,
  probesPerHop: within(TRACEROUTE.probesPerHop),
  port: within(TRACEROUTE.port),
  firstTtl: within(TRACEROUTE.firstTtl),
  maxTtl: within(TRACEROUTE.maxTtl),
  maxFailures: within(TRACEROUTE.maxFailures).describe('Timeouts in a row that end the trace'),
  dontFragment: z.boolean().default(false),
});

export const lookupOrder = z.object({ operation: z.literal('lookup'), target, family });

export const mtraceOrder = z.object({
  operation: z.literal('mtrace'),
  target: address.refine(isRoutedHost, "expected the source's unicast address"),
  group: address.refine(isMulticast, 'expected a multicast group').nullable().default(null),
  interface: sending.interface.describe('Where the flow arrives'),
  router: address.nullable().default(null).describe('The last-hop router'),
  method: z.enum(METHODS).default('auto'),
  maxHops: within(MTRACE.maxHops),
  timeoutMs: within(MTRACE.timeoutMs),
  intervalMs: z
    .int()
    .min(MTRACE.intervalMs.least)
    .max(MTRACE.intervalMs.most)
    .nullable()
    .default(null),
});

export const diagnosticOrder = z.discriminatedUnion('operation', [
  pingOrder,
  tracerouteOrder,
  lookupOrder,
  mtraceOrder,
]);

/** Why an order's options don't go together, if they don't. */
export function conflictIn(order: DiagnosticOrder): string | undefined {
  if (order.operation === 'mtrace') return conflictInMtrace(order);
  const source = order.operation === 'lookup' ? null : order.source;
  const families = [order.target, source].flatMap((each) =>
    each !== null && isAddress(each) ? familyOf(each) : [],
  );
  if (new Set([...families, order.family ?? []].flat()).size > 1)
    return 'the target, --source and --family must all be IPv4, or all IPv6';
  if (order.operation === 'traceroute' && order.firstTtl > order.maxTtl)
    return `--first-ttl is above the --max-ttl of ${order.maxTtl}; lower it`;
  return undefined;
}

function conflictInMtrace(order: MtraceOrder): string | undefined {
  const { target, group, router, method, intervalMs } = order;
  const family = familyOf(target);
  if ([group, router].some((each) => each !== null && familyOf(each) !== family))
    return `the source is IPv${family}; give a group and a --router that are too`;
  if (method === 'mtrace' && family === 6) return 'mtrace knows only IPv4; give --method mtrace2';
  if (method === 'unicast' && (router ?? intervalMs) !== null)
    return 'a unicast trace takes neither --router nor --interval; give another --method';
  return undefined;
}

/** RFC 4560's OperationResponseStatus, in the order of its numbers from 1. */
export const STATUSES = [
  'responseReceived',
  'unknown',
  'internalError',
  'requestTimedOut',
  'unknownDestinationAddress',
  'noRouteToTarget',
  'interfaceInactiveToTarget',
  'arpFailure',
  'maxConcurrentLimitReached',
  'unableToResolveDnsName',
  'invalidHostAddress',
] as const;

export const probeResult = z.object({
  /** The TTL in a trace, and 0 in a ping. */
  hop: z.int().min(0).max(255),
  /** From 1, within its hop. */
  number: z.int().min(1).max(255),
  status: z.enum(STATUSES),
  /** Who answered. */
  address: address.nullable(),
  /** Null without an answer. */
  rttMs: z
    .number()
    .min(0)
    .max(2 ** 31)
    .nullable(),
  /** The answer's ICMP or ICMPv6 type and code. */
  icmp: z.object({ type: z.int().min(0).max(255), code: z.int().min(0).max(255) }).nullable(),
  /** When the answer came or the wait ended, on the agent's wall clock. */
  timeMs: z
    .int()
    .min(0)
    .max(2 ** 47),
});

/** Why an operation was not begun, or was given up. `refused` is by the agent's own options. */
export const failure = z.object({
  status: z.enum([...STATUSES, 'refused']),
  text: z.string().max(500),
});

export type PingOrder = z.infer<typeof pingOrder>;
export type TracerouteOrder = z.infer<typeof tracerouteOrder>;
export type LookupOrder = z.infer<typeof lookupOrder>;
export type MtraceOrder = z.infer<typeof mtraceOrder>;
export type DiagnosticOrder = z.infer<typeof diagnosticOrder>;
export type Status = (typeof STATUSES)[number];
export type ProbeResult = z.infer<typeof probeResult>;
export type Failure = z.infer<typeof failure>;
