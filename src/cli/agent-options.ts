import { hostname } from 'node:os';
import type { AgentOptions } from '../agent/live.ts';
import { TEST } from '../hierarchy/test-limits.ts';
import { AGENT_METRICS_PORT, AGENT_PORT, STATION_PORT } from '../overlay/ports.ts';
import {
  ADDRESS_BITS,
  canonical,
  type Cidr,
  familyOf,
  isAddress,
  isCidr,
  subnetOf,
} from '../packet/address.ts';
import type { ProbeLimits } from '../probe/diagnostics/permits.ts';
import type { TestLimits } from '../probe/tests/permits.ts';
import { AGENT_NAME } from '../report/incident.ts';
import type { MasterAddress } from '../snmp/agentx/address.ts';
import { UsageProblem } from '../system/problem.ts';
import { territoryOf } from './domain-options.ts';
import { exposureOptions } from './exposure.ts';
import { groupPrefix } from './group-rules.ts';
import { duration, endpoint, listenAddress, oneOf, wholeNumber } from './parsers.ts';
import type { Parser, Settings } from './settings.ts';
import { tappingOptions } from './tapping-options.ts';

const agentName: Parser<string> = (value) =>
  AGENT_NAME.test(value)
    ? { value }
    : { expected: 'a name of up to 128 letters, digits, dots, dashes and underscores' };

const identity: Parser<string> = (value) =>
  /^12D3KooW[1-9A-HJ-NP-Za-km-z]{44}$/.test(value)
    ? { value }
    : { expected: 'the identity that the station logs as it starts, which begins with 12D3KooW' };

const prefix: Parser<Cidr> = (value) => {
  if (isAddress(value)) return { value: `${canonical(value)}/${ADDRESS_BITS[familyOf(value)]}` };
  return isCidr(value)
    ? { value: subnetOf(value) }
    : { expected: 'an address or a prefix, such as 192.0.2.0/24 or 2001:db8::/32' };
};

const AGENTX_PORT = 705;
/** A longer one would be cut short without a word. */
const MAX_SOCKET_PATH_BYTES = 107;

/** As snmpd's agentXSocket spells it. */
const masterAddress: Parser<MasterAddress> = (text) => {
  const tcp = /^tcp6?:/.test(text) ? endpoint(AGENTX_PORT)(text.replace(/^\w+:/, '')) : undefined;
  if (tcp && 'value' in tcp)
    return { value: { host: tcp.value.hosts[0] ?? '', port: tcp.value.port } };
  const path = text.replace(/^unix:/, '');
  if (path.includes('/') && !tcp && Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES)
    return { value: { path } };
  return {
    expected: `a socket's path of up to ${MAX_SOCKET_PATH_BYTES} bytes, such as /run/agentx/master, or tcp:127.0.0.1:${AGENTX_PORT}`,
  };
};

/** What the agent runs with and the doctor checks, but for what every daemon has. */
export function agentOptions(settings: Settings): Omit<AgentOptions, 'key' | 'dataFolder' | 'log'> {
  const metrics = settings.optional('metrics', listenAddress(AGENT_METRICS_PORT, '127.0.0.1'));
  const allowed = settings.all('allow', oneOf(['tests', 'probes']));
  const [testLimits, probeLimits] = [testLimitsOf(settings), probeLimitsOf(settings)];
  const options = {
    name: settings.optional('name', agentName) ?? hostname(),
    stations: settings.all('station', endpoint(STATION_PORT)),
    stationIdentities: settings.all('station-identity', identity),
    ...tappingOptions(settings),
    configuredParent: settings.optional('parent', endpoint(AGENT_PORT)),
    listen: settings.optional('listen', listenAddress(AGENT_PORT)),
    workers: settings.required('workers', wholeNumber(1, 64)),
    maxFlows: settings.required('max-flows', wholeNumber(1, 200_000)),
    ledgerMegabytes: settings.required('ledger-memory', wholeNumber(1, 16_000)),
    traces: !settings.flag('no-trace'),
    territory: territoryOf(settings),
    xrGroups: settings.all('send-xr', groupPrefix),
    testLimits: allowed.includes('tests') ? testLimits : undefined,
    probeLimits: allowed.includes('probes') ? probeLimits : undefined,
    agentx: settings.optional('agentx', masterAddress),
    metrics: metrics && { address: metrics, ...exposureOptions(settings) },
  };
  if (options.workers > 1 && options.backEnd !== 'ring')
    throw new UsageProblem('--workers needs the packet ring; leave it out, or use --capture ring');
  if (options.xrGroups.length > 0 && options.backEnd !== 'ring') {
    throw new UsageProblem(
      '--send-xr needs the packet ring, for libpcap would pass its own drops off as loss; leave it out, or use --capture ring',
    );
  }
  if (!AGENT_NAME.test(options.name)) {
    throw new UsageProblem(`the host name "${options.name}" cannot name an agent; give --name`);
  }
  return options;
}

function testLimitsOf(settings: Settings): TestLimits {
  return {
    rate: settings.required('max-test-rate', wholeNumber(1, 10 * TEST.rate.most)),
    durationMs: settings.required('max-test-duration', duration),
    atOnce: settings.required('max-tests', wholeNumber(1, 64)),
    groups: settings.all('test-group', groupPrefix),
  };
}

function probeLimitsOf(settings: Settings): ProbeLimits {
  return {
    rate: settings.required('max-probe-rate', wholeNumber(1, 1000)),
    atOnce: settings.required('max-probes', wholeNumber(1, 100)),
    prefixes: settings.all('probe-prefix', prefix),
  };
}
