/** The options that ping, traceroute and lookup share. */
import { PING } from '../hierarchy/diagnostic-limits.ts';
import { isTarget, type LookupOrder, type PingOrder } from '../hierarchy/diagnostic-orders.ts';
import { isAddress } from '../packet/address.ts';
import { UsageProblem } from '../system/problem.ts';
import { durationWithin, oneOf, wholeNumber } from './parsers.ts';
import type { Parser, Settings } from './settings.ts';

export type Format = 'table' | 'json' | 'xml';

const address: Parser<string> = (value) =>
  isAddress(value) ? { value } : { expected: "one of the agent's addresses" };

const interfaceName: Parser<string> = (value) =>
  /^[^\s/]{1,15}$/.test(value) ? { value } : { expected: "an interface's name, such as eth0" };

export function numberIn(
  settings: Settings,
  name: string,
  { least, most }: { least: number; most: number },
): number {
  return settings.required(name, wholeNumber(least, most));
}

export function targetIn(settings: Settings): Omit<LookupOrder, 'operation'> {
  const [target = ''] = settings.operands;
  if (!isTarget(target))
    throw new UsageProblem(
      `the target is "${target.slice(0, 200)}"; give an IP address or a host name`,
    );
  const family = settings.optional('family', oneOf(['4', '6']));
  return { target, family: family === undefined ? null : family === '4' ? 4 : 6 };
}

export function sendingIn(settings: Settings): Omit<PingOrder, 'operation' | 'count' | 'fill'> {
  return {
    ...targetIn(settings),
    size: numberIn(settings, 'size', PING.size),
    timeoutMs: settings.required('timeout', durationWithin(PING.timeoutMs, 'from 1s to 1m')),
    dsField: numberIn(settings, 'ds-field', PING.dsField),
    source: settings.optional('source', address) ?? null,
    interface: settings.optional('interface', interfaceName) ?? null,
    bypassRoutes: settings.flag('bypass-routes'),
  };
}

export function formatIn(settings: Settings): Format {
  const format = settings.required('format', oneOf<Format>(['table', 'json', 'xml']));
  return settings.flag('json') && settings.directness('json') >= settings.directness('format')
    ? 'json'
    : format;
}
