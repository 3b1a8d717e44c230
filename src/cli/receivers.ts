/** The options that say whom a station notifies. */
import { hostNameOf } from '../http/access.ts';
import { alertmanager } from '../station/notify/alertmanager.ts';
import type { Receiver } from '../station/notify/receiver.ts';
import {
  AUTH_PROTOCOLS,
  PRIVACY_PROTOCOLS,
  snmpManager,
  type SnmpTarget,
  type SnmpUser,
} from '../station/notify/snmp.ts';
import { syslog, type SyslogTarget } from '../station/notify/syslog.ts';
import { webhook } from '../station/notify/webhook.ts';
import type { Parser, Settings } from './settings.ts';

const SYSLOG_PORTS = { udp: 514, tcp: 514, tls: 6514 };
const SNMP_PORT = 162;
const SNMP_SETTINGS = {
  'snmp:': ['mode'],
  'snmp3:': ['mode', 'auth', 'priv', 'priv-password', 'engine'],
};
/** RFC 3414 §11.2. */
const MIN_PASSWORD = 8;

export function receiversOf(settings: Settings): Receiver[] {
  return [
    ...settings.all('alertmanager', postUrl('http://192.0.2.1:9093')).map(alertmanager),
    ...settings.all('webhook', postUrl('https://example.org/hook')).map(webhook),
    ...settings.all('syslog', syslogTarget).map(syslog),
    ...settings.all('snmp', snmpTarget).map(snmpManager),
  ];
}

function postUrl(example: string): Parser<URL> {
  return (text) => {
    const url = urlOf(text, 'http');
    return url && /^https?:$/.test(url.protocol)
      ? { value: url }
      : { expected: `a URL such as ${example}` };
  };
}

const syslogTarget: Parser<SyslogTarget> = (text) => {
  const url = urlOf(text, 'udp');
  const transport = (['udp', 'tcp', 'tls'] as const).find((each) => `${each}:` === url?.protocol);
  if (!url || !transport || !isBare(url) || url.username || url.search)
    return { expected: 'udp://HOST[:PORT], or the same with tcp or tls' };
  return {
    value: {
      transport,
      host: hostNameOf(url.href),
      port: Number(url.port || SYSLOG_PORTS[transport]),
    },
  };
};

const snmpTarget: Parser<SnmpTarget> = (text) => {
  const url = urlOf(text, 'snmp');
  const known = Object.entries(SNMP_SETTINGS).find(([scheme]) => scheme === url?.protocol)?.[1];
  if (!url || !known || !isBare(url) || !url.username || (url.protocol === 'snmp:' && url.password))
    return { expected: 'snmp://COMMUNITY@HOST[:PORT] or snmp3://USER:PASSWORD@HOST[:PORT]' };
  // A plus in a password is a plus.
  const given = new URLSearchParams(url.search.replaceAll('+', '%2B'));
  if ([...given.keys()].some((name) => !known.includes(name)))
    return { expected: `no settings but ${known.join(', ')}` };
  const mode = given.get('mode') ?? 'inform';
  if (mode !== 'inform' && mode !== 'trap') return { expected: 'mode=inform or mode=trap' };
  const identity =
    url.protocol === 'snmp:'
      ? { value: decodeURIComponent(url.username) }
      : snmpUser(url, given, mode);
  if ('expected' in identity) return identity;
  return {
    value: {
      host: hostNameOf(url.href),
      port: Number(url.port || SNMP_PORT),
      identity: identity.value,
      mode,
    },
  };
};

function snmpUser(
  url: URL,
  given: URLSearchParams,
  mode: SnmpTarget['mode'],
): ReturnType<Parser<SnmpUser>> {
  const auth = AUTH_PROTOCOLS.find(
    (each) => each === (given.get('auth') ?? 'sha256').toLowerCase(),
  );
  const privacy = PRIVACY_PROTOCOLS.find(
    (each) => each === (given.get('priv') ?? 'aes').toLowerCase(),
  );
  const [password, privacyPassword] = [
    decodeURIComponent(url.password),
    given.get('priv-password') ?? '',
  ];
  const engine = given.get('engine')?.replace(/^0x/i, '');
  if (!auth) return { expected: `auth= one of: ${AUTH_PROTOCOLS.join(', ')}` };
  if (!privacy) return { expected: `priv= one of: ${PRIVACY_PROTOCOLS.join(', ')}` };
  if (given.has('priv') && !privacyPassword) return { expected: 'priv-password= too' };
  if ((privacyPassword || given.has('auth')) && !password)
    return { expected: 'a password after the user too' };
  if ([password, privacyPassword].some(({ length }) => length > 0 && length < MIN_PASSWORD))
    return { expected: `passwords of at least ${MIN_PASSWORD} characters` };
  if (engine === undefined ? mode === 'trap' : !/^([\da-f]{2}){5,32}$/i.test(engine))
    return {
      expected: 'engine= the 5 to 32 bytes, in hexadecimal, that the manager knows this sender by',
    };
  return {
    value: {
      name: decodeURIComponent(url.username),
      auth: password ? { protocol: auth, password } : undefined,
      privacy: privacyPassword ? { protocol: privacy, password: privacyPassword } : undefined,
      engine,
    },
  };
}

function urlOf(text: string, usualScheme: string): URL | undefined {
  try {
    const url = new URL(text.includes('://') ? text : `${usualScheme}://${text}`);
    decodeURIComponent(`${url.username}:${url.password}`);
    return url.hostname !== '' && url.port !== '0' ? url : undefined;
  } catch {
    return undefined;
  }
}

function isBare({ pathname, hash }: URL): boolean {
  return pathname.length <= 1 && hash === '';
}
