import { MTRACE, PING, TRACEROUTE } from '../../hierarchy/diagnostic-limits.ts';
import type { Option } from '../settings.ts';
import type { Command } from './command.ts';
import { question } from './shared-options.ts';

const number = (help: string, { usual }: { usual: number }): Option => ({
  kind: 'one',
  help,
  default: String(usual),
});

const asking: Record<string, Option> = {
  from: { kind: 'one', help: 'The agent that does it (required)' },
  family: { kind: 'one', help: "4 or 6: which of a name's addresses to take" },
};

const sending: Record<string, Option> = {
  size: number('Bytes of data in each probe', PING.size),
  timeout: {
    kind: 'one',
    help: 'How long to wait for each answer',
    default: `${PING.timeoutMs.usual / 1000}s`,
  },
  'ds-field': number('The whole TOS octet: four times the DSCP', PING.dsField),
  source: { kind: 'one', help: "The agent's address to send from" },
  interface: { kind: 'one', alias: 'i', help: "The agent's interface to send by" },
  'bypass-routes': { kind: 'flag', help: 'Reach only what is on a link of the agent' },
};

const format: Option = { kind: 'one', help: 'table, json, or xml (RFC 5388)', default: 'table' };

/** Those that look at the network from an agent. */
export const DIAGNOSTICS: readonly Command[] = [
  {
    name: 'ping',
    operands: '<target>',
    summary: 'Ping a host from an agent',
    options: {
      ...asking,
      count: number('How many probes', PING.count),
      fill: { kind: 'one', help: 'Bytes in hex, repeated to make the data', default: '00' },
      ...sending,
      ...question,
    },
    load: () => import('../ping.ts'),
  },
  {
    name: 'traceroute',
    operands: '<target>',
    summary: 'Trace the route from an agent to a host',
    options: {
      ...asking,
      'probes-per-hop': number('How many probes have each TTL', TRACEROUTE.probesPerHop),
      'first-ttl': number('The TTL to begin with', TRACEROUTE.firstTtl),
      'max-ttl': number('The TTL to end with', TRACEROUTE.maxTtl),
      'max-failures': number(
        'Timeouts in a row that end it; 0 for no limit',
        TRACEROUTE.maxFailures,
      ),
      port: number("The target's UDP port", TRACEROUTE.port),
      'dont-fragment': { kind: 'flag', help: 'Forbid fragmenting the probes' },
      ...sending,
      format,
      ...question,
    },
    load: () => import('../traceroute.ts'),
  },
  {
    name: 'mtrace',
    operands: '<source> [group]',
    summary: 'Trace the routers from this host, or an agent, back to a source',
    options: {
      from: { kind: 'one', help: 'The agent that does it (default: this host)' },
      interface: {
        kind: 'one',
        alias: 'i',
        help: 'Where the flow arrives (default: towards the source)',
      },
      router: { kind: 'one', help: 'The last-hop router (default: the gateway to the source)' },
      method: { kind: 'one', help: 'auto, mtrace, mtrace2 or unicast', default: 'auto' },
      'max-hops': number('The most routers to trace', MTRACE.maxHops),
      timeout: {
        kind: 'one',
        help: 'How long to wait for each answer',
        default: `${MTRACE.timeoutMs.usual / 1000}s`,
      },
      interval: { kind: 'one', help: 'Trace again after this long, and show the loss at each hop' },
      ...question,
    },
    load: () => import('../mtrace.ts'),
  },
  {
    name: 'lookup',
    operands: '<target>',
    summary: "Look a name or an address up with an agent's resolver",
    options: { ...asking, ...question },
    load: () => import('../lookup.ts'),
  },
  {
    name: 'traces',
    operands: '[id] [later-id]',
    summary: 'List the stored traces, show one, or compare two',
    options: {
      from: { kind: 'one', help: "Only this agent's" },
      target: { kind: 'one', help: 'Only those to this address or name' },
      incident: { kind: 'one', help: 'Only those of this incident' },
      limit: { kind: 'one', help: 'How many to list', default: '20' },
      format,
      ...question,
    },
    load: () => import('../traces.ts'),
  },
];
