/** Every command and its options. A command's code is loaded only when it runs. */
import { BACK_ENDS } from '../capture/capture.ts';
import { LEDGER_MEGABYTES, MAX_FLOWS } from '../detect/limits.ts';
import { AGENT_PORT, STATION_HTTP_PORT, STATION_PORT } from '../overlay/ports.ts';
import type { Option, Settings } from './settings.ts';

export interface Command {
  name: string;
  /** Its arguments: `<needed>`, `[optional]`, or `<many..>` for one or more. */
  operands?: string;
  summary: string;
  options: Record<string, Option>;
  /** `run` resolves with the exit status. */
  load(): Promise<{ run(settings: Settings): Promise<number> }>;
}

export const COMMON_OPTIONS: Record<string, Option> = {
  config: { kind: 'one', help: 'YAML file of options' },
  help: { kind: 'flag', alias: 'h', help: 'Show help' },
  version: { kind: 'flag', help: 'Show the version' },
};

const json: Option = { kind: 'flag', help: 'Print one JSON object' };
const failOnIncident: Option = { kind: 'flag', help: 'Exit with status 1 if any is listed' };

const linkLocal: Option = { kind: 'flag', help: 'Count link-local groups as flows' };

const tapping: Record<string, Option> = {
  join: { kind: 'many', help: '[SOURCE@]GROUP to join on the tapped interfaces (repeatable)' },
  capture: {
    kind: 'one',
    help: BACK_ENDS.join(' or '),
    default: process.platform === 'linux' ? 'ring' : 'pcap',
  },
  tunnels: { kind: 'flag', help: 'Also read mirrors that arrive in GRE, ERSPAN or VXLAN' },
  'link-local': linkLocal,
};

const daemon: Record<string, Option> = {
  'key-file': { kind: 'one', help: 'File with the network key (required)' },
  data: { kind: 'one', help: 'Data folder, made if missing (required)' },
  'log-level': { kind: 'one', help: 'debug, info, warn or error', default: 'info' },
};

const exposure: Record<string, Option> = {
  'token-file': {
    kind: 'one',
    help: 'File with the token that HTTP requests need (default: one is made, beyond loopback)',
  },
  'tls-cert': { kind: 'one', help: 'Serve HTTPS with this PEM certificate' },
  'tls-key': { kind: 'one', help: 'Its PEM key' },
  'public-url': {
    kind: 'many',
    help: 'A URL that it is reached by, for links and the Host check (repeatable)',
  },
};

const serving: Record<string, Option> = {
  serve: { kind: 'flag', help: 'Show it in the dashboard too, until Ctrl-C' },
  http: {
    kind: 'one',
    help: `HOST:PORT for that (default: 127.0.0.1:${STATION_HTTP_PORT}, if free)`,
  },
  ...exposure,
};

function receiver(help: string): Option {
  return { kind: 'many', help: `Notify ${help} (repeatable)`, isSecret: true };
}

const question: Record<string, Option> = {
  url: {
    kind: 'one',
    help: "The station's HTTP address",
    default: `http://127.0.0.1:${STATION_HTTP_PORT}`,
  },
  'token-file': { kind: 'one', help: "File with the station's token, if it needs one" },
  json,
};

export const COMMANDS: readonly Command[] = [
  {
    name: 'keygen',
    summary: 'Print a new network key',
    options: { json },
    load: () => import('./keygen.ts'),
  },
  {
    name: 'station',
    summary: 'Collect incidents from agents, and serve them',
    options: {
      ...daemon,
      listen: { kind: 'one', help: '[HOST]:PORT for agents', default: `:${STATION_PORT}` },
      http: {
        kind: 'one',
        help: 'HOST:PORT for the dashboard and the API',
        default: `127.0.0.1:${STATION_HTTP_PORT}`,
      },
      ...exposure,
      alertmanager: receiver('the Alertmanager at this URL'),
      webhook: receiver('this URL, with JSON'),
      syslog: receiver('udp://HOST[:PORT], or by tcp or tls'),
      snmp: receiver('snmp://COMMUNITY@HOST or snmp3://USER:PASSWORD@HOST'),
      retention: {
        kind: 'one',
        help: 'Delete cleared incidents after this long, such as 90d',
        default: 'forever',
      },
    },
    load: () => import('./station.ts'),
  },
  {
    name: 'agent',
    summary: "Tap this host's multicast and locate faults",
    options: {
      ...daemon,
      station: { kind: 'many', help: 'HOST[:PORT] of a station (required; repeatable)' },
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
      'no-trace': { kind: 'flag', help: 'Never send a trace towards a source' },
      metrics: { kind: 'one', help: 'HOST:PORT at which to serve Prometheus metrics' },
      ...exposure,
    },
    load: () => import('./agent.ts'),
  },
  {
    name: 'incidents',
    summary: "List a station's incidents, newest first",
    options: {
      ...question,
      state: { kind: 'one', help: 'Only those that are open, or cleared' },
      kind: { kind: 'many', help: 'Only this kind, such as loss or outage (repeatable)' },
      agent: { kind: 'one', help: 'Only those that name this agent' },
      group: { kind: 'one', help: 'Only those that hit this multicast group' },
      since: { kind: 'one', help: 'Only those not over by this time (UTC), or this long ago' },
      until: { kind: 'one', help: 'Only those that had begun by then' },
      csv: { kind: 'flag', help: 'Print all that match as CSV' },
      limit: { kind: 'one', help: 'How many to list', default: '100' },
      cursor: { kind: 'one', help: 'Go on where an earlier list ended' },
      'fail-on-incident': failOnIncident,
    },
    load: () => import('./incidents.ts'),
  },
  {
    name: 'acknowledge',
    operands: '<id>',
    summary: 'Say that you have taken an incident on',
    options: {
      ...question,
      by: { kind: 'one', help: 'Who (default: this user)' },
      note: { kind: 'one', help: 'What others should know' },
      undo: { kind: 'flag', help: 'Take it back' },
    },
    load: () => import('./acknowledge.ts'),
  },
  {
    name: 'trees',
    summary: "Show each flow's tree of agents",
    options: question,
    load: () => import('./trees.ts'),
  },
  {
    name: 'agents',
    summary: 'List the agents',
    options: question,
    load: () => import('./agents.ts'),
  },
  {
    name: 'forget',
    operands: '<agent>',
    summary: 'Drop an agent that is gone for good, and close its incidents',
    options: question,
    load: () => import('./forget.ts'),
  },
  {
    name: 'flows',
    summary: "List a station's flows, or with -i those on this host",
    options: {
      ...question,
      interface: {
        kind: 'many',
        alias: 'i',
        help: 'Tap this one, and ask no station (repeatable)',
      },
      duration: {
        kind: 'one',
        help: 'How long to tap (default: until Ctrl-C on a terminal, else 5s)',
      },
      ...tapping,
    },
    load: () => import('./flows.ts'),
  },
  {
    name: 'warnings',
    summary: 'List what may lead to damage',
    options: question,
    load: () => import('./warnings.ts'),
  },
  {
    name: 'backup',
    operands: '<file>',
    summary: "Save a running station's store",
    options: { ...question, force: { kind: 'flag', help: 'Replace the file if it exists' } },
    load: () => import('./backup.ts'),
  },
  {
    name: 'restore',
    operands: '<file>',
    summary: "Make a station's data folder from a backup",
    options: { data: { kind: 'one', help: 'The folder, made if missing (required)' }, json },
    load: () => import('./restore.ts'),
  },
  {
    name: 'mtrace',
    operands: '<source> [group]',
    summary: 'Trace the routers from this host back to a source',
    options: {
      interface: {
        kind: 'one',
        alias: 'i',
        help: 'Where the flow arrives (default: towards the source)',
      },
      router: { kind: 'one', help: 'The last-hop router (default: the gateway to the source)' },
      method: { kind: 'one', help: 'auto, mtrace, mtrace2 or unicast', default: 'auto' },
      'max-hops': { kind: 'one', help: 'The most routers to trace', default: '32' },
      timeout: { kind: 'one', help: 'How long to wait for each answer', default: '1s' },
      interval: { kind: 'one', help: 'Trace again after this long, and show the loss at each hop' },
      json,
    },
    load: () => import('./mtrace.ts'),
  },
  {
    name: 'analyze',
    operands: '<file..>',
    summary: 'Analyse capture files, each taken at one place; - is standard input',
    options: { json, 'fail-on-incident': failOnIncident, 'link-local': linkLocal, ...serving },
    load: () => import('./analyze.ts'),
  },
  {
    name: 'replay',
    operands: '<dir..>',
    summary: "List the incidents in agents' data folders",
    options: { json, 'fail-on-incident': failOnIncident, ...serving },
    load: () => import('./replay.ts'),
  },
  {
    name: 'demo',
    summary: 'Break a lab network, and watch hpmm find the faults',
    options: {
      json,
      simulate: { kind: 'flag', help: 'Use the simulator, even where namespaces can be had' },
      ...serving,
    },
    load: () => import('./demo.ts'),
  },
  {
    name: 'sim',
    summary: 'Run agents on generated networks in virtual time',
    options: {
      shape: { kind: 'one', help: 'tree or transit-stub', default: 'tree' },
      agents: {
        kind: 'many',
        help: 'Size of a network (repeatable; default: 10, 30, 100 and 300)',
      },
      coverage: { kind: 'one', help: 'Percent of routers that run an agent', default: '100' },
      plots: { kind: 'one', help: 'Folder for SVG plots and the tables, made if missing' },
      check: { kind: 'one', help: 'Instead, judge this many random scenarios, from --seed on' },
      replay: { kind: 'one', help: 'Instead, tell all of the scenario that has this seed' },
      seed: { kind: 'one', help: 'The same seed gives the same result', default: '1' },
      json,
    },
    load: () => import('./sim.ts'),
  },
];
