/** The forms that options' values take. */
import { isIP, isIPv6 } from 'node:net';
import type { Join } from '../capture/memberships.ts';
import type { Endpoint } from '../hierarchy/outbox.ts';
import { isAddress, isMulticast } from '../packet/address.ts';
import type { ListenAddress } from '../system/listen-address.ts';
import type { Parser } from './settings.ts';

export function oneOf<T extends string>(choices: readonly T[]): Parser<T> {
  return (text) => {
    const value = choices.find((choice) => choice === text);
    return value ? { value } : { expected: `one of: ${choices.join(', ')}` };
  };
}

export function wholeNumber(least: number, most: number): Parser<number> {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : NaN;
    return value >= least && value <= most
      ? { value }
      : { expected: `a number from ${least} to ${most}` };
  };
}

/** In milliseconds. A bare number is seconds. */
export const duration: Parser<number> = (text) => {
  const [, count, unit = 's'] = /^(\d*\.?\d+) ?(ms|s|m|min|h|d)?$/.exec(text) ?? [];
  const value =
    Number(count) *
    ({ ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 }[unit] ?? NaN);
  return value > 0 ? { value } : { expected: 'a time such as 500ms, 5s, 2m or 1h' };
};

/** In whole milliseconds. `range` says the bounds, as in "from 1s to 1m". */
export function durationWithin(
  { least, most }: { least: number; most: number },
  range: string,
): Parser<number> {
  return (text) => {
    const result = duration(text);
    if (!('value' in result)) return result;
    const value = Math.ceil(result.value);
    return value >= least && value <= most ? { value } : { expected: `a time ${range}` };
  };
}

/** As ISO text. One without a zone is UTC, as the tables show it, and a duration is that long ago. */
export const moment: Parser<string> = (text) => {
  const ago = /[a-z]$/.test(text) ? duration(text) : undefined;
  const [, day, time = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ??
    [];
  // Date would take 30 February for a day in March.
  const isDay = day !== undefined && (new Date(day).toJSON() as string | null)?.startsWith(day);
  const ms =
    ago && 'value' in ago
      ? Math.max(Date.now() - ago.value, 0)
      : isDay
        ? Date.parse(`${day}T${time}${zone}`)
        : NaN;
  return Number.isNaN(ms)
    ? { expected: 'a time such as 2026-01-05T10:00Z, a date, or how long ago, such as 2h' }
    : { value: new Date(ms).toISOString() };
};

export function endpoint(defaultPort: number): Parser<Endpoint> {
  return (text) => {
    const { host, port = defaultPort } = split(text) ?? {};
    if (host && port > 0) return { value: { hosts: [host], port } };
    return {
      expected: `HOST or HOST:PORT, such as 192.0.2.1:${defaultPort} or [2001:db8::1]:${defaultPort}`,
    };
  };
}

/** `portAlone` is the host that a port without one stands for; none means all addresses. */
export function listenAddress(defaultPort: number, portAlone?: string): Parser<ListenAddress> {
  return (text) => {
    const parts = split(/^\d+$/.test(text) ? `:${text}` : text);
    if (parts) return { value: { host: parts.host ?? portAlone, port: parts.port ?? defaultPort } };
    return { expected: `HOST:PORT or :PORT, such as 127.0.0.1:${defaultPort}` };
  };
}

export const multicastGroup: Parser<string> = (value) =>
  isMulticast(value) ? { value } : { expected: 'a multicast group such as 239.1.1.1' };

export const join: Parser<Join> = (text) => {
  const [group = '', source, ...rest] = text.split('@').reverse();
  const isGoodSource =
    source === undefined ||
    (isAddress(source) && !isMulticast(source) && isIP(source) === isIP(group));
  if (isMulticast(group) && isGoodSource && rest.length === 0) return { value: { group, source } };
  return {
    expected: 'a multicast GROUP or SOURCE@GROUP, such as 239.1.1.1 or 192.0.2.1@232.1.1.1',
  };
};

export const httpUrl: Parser<URL> = (text) => {
  const full = text.includes('://') ? text : `http://${text}`;
  const isGood = /^https?:/i.test(full) && URL.canParse(full);
  return isGood
    ? { value: new URL(full) }
    : { expected: 'an address such as http://127.0.0.1:7680' };
};

function split(text: string): { host: string | undefined; port: number | undefined } | undefined {
  if (isIPv6(text)) return { host: text, port: undefined };
  const match = /^(?:\[([^\]]+)\]|([\w.-]+))?(?::(\d{1,5}))?$/.exec(text);
  if (!match || text === '') return undefined;
  const [, bracketed, plain, port] = match;
  if ((bracketed !== undefined && !isIPv6(bracketed)) || Number(port) > 65_535) return undefined;
  // Digits and dots that are no address are a slip, and no host's name.
  if (plain !== undefined && /^[\d.]+$/.test(plain) && isIP(plain) === 0) return undefined;
  return { host: bracketed ?? plain, port: port === undefined ? undefined : Number(port) };
}
