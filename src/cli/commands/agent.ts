import { LEDGER_MEGABYTES, MAX_FLOWS } from '../../detect/limits.ts';
import { USUAL_PROBE_LIMITS } from '../../hierarchy/diagnostic-limits.ts';
import { USUAL_TEST_LIMITS } from '../../hierarchy/test-limits.ts';
import { AGENT_PORT } from '../../overlay/ports.ts';
import type { Command } from './command.ts';
import { territory } from './domains.ts';
import { daemon, exposure, tapping } from './shared-options.ts';

export const AGENT: Command = {
  name: 'agent',
  summary: "Tap this host's multicast and locate faults",
  options: {
    ...daemon,
    station: { kind: 'many', help: 'HOST[:PORT] of a station (required; repeatable)' },
    'station-identity': {
      kind: 'many',
      help: 'Trust only stations with this identity (repeatable; default: the first one met)',
    },
    name: { kind: 'one', help: "This agent's name (default: the host name)" },
    interface: {
      kind: 'many',
      alias: 'i',
      help: 'Tap only this one (repeatable; default: all but loopback)',
    },
    ...tapping,
    workers: { kind: 'one', help: 'Threads that read packets, shared by flow', default: '1' },
    'max-flows': {
      kind: 'one',
      help: 'The most flows to watch on an interface',
      default: String(MAX_FLOWS),
    },
    'ledger-memory': {
      kind: 'one',
      help: 'Megabytes for all ledgers',
      default: String(LEDGER_MEGABYTES),
    },
    parent: { kind: 'one', help: 'HOST[:PORT] of an agent to prefer as parent' },
    listen: {
      kind: 'one',
      help: `[HOST]:PORT for other agents (default: :${AGENT_PORT}, if free)`,
    },
    'no-trace': { kind: 'flag', help: 'Send no trace unless one is asked for' },
    ...territory,
    'send-xr': {
      kind: 'many',
      help: 'GROUP[/LEN] to which to send RTCP XR loss reports (repeatable)',
    },
    allow: {
      kind: 'many',
      help: 'What it may be asked for: tests (streams), or probes (ping, traces, lookups; repeatable)',
    },
    'max-test-rate': {
      kind: 'one',
      help: 'The most packets a second in one test',
      default: String(USUAL_TEST_LIMITS.rate),
    },
    'max-test-duration': {
      kind: 'one',
      help: 'The longest test',
      default: `${USUAL_TEST_LIMITS.durationMs / 60_000}m`,
    },
    'max-tests': {
      kind: 'one',
      help: 'The most tests at once',
      default: String(USUAL_TEST_LIMITS.atOnce),
    },
    'test-group': {
      kind: 'many',
      help: 'GROUP[/LEN] that tests may use (repeatable; default: any)',
    },
    'max-probe-rate': {
      kind: 'one',
      help: 'The most probes a second, for all who ask',
      default: String(USUAL_PROBE_LIMITS.rate),
    },
    'max-probes': {
      kind: 'one',
      help: 'The most pings, traces and lookups at once',
      default: String(USUAL_PROBE_LIMITS.atOnce),
    },
    'probe-prefix': {
      kind: 'many',
      help: 'ADDRESS[/LEN] that may be probed (repeatable; default: --inside, or any routed host)',
    },
    agentx: { kind: 'one', help: "snmpd's socket or tcp:HOST:PORT, to serve RFC 4560's MIBs" },
    metrics: { kind: 'one', help: 'HOST:PORT at which to serve Prometheus metrics' },
    ...exposure,
  },
  load: () => import('../agent.ts'),
};
