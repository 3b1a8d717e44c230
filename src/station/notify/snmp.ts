/** The notifications of contrib/HPMM-MIB.txt. */
import { lookup } from 'node:dns/promises';
import * as snmp from 'net-snmp';
import { hitCount } from '../../report/sentences.ts';
import { severityOf } from '../../report/summary.ts';
import { formatListenAddress } from '../../system/listen-address.ts';
import { cutToBytes, printable } from '../../system/text.ts';
import { ENTERPRISE_ARC } from './arc.ts';
import type { Notice, Receiver } from './receiver.ts';
import { wordsOf } from './words.ts';

const MIB = `1.3.6.1.4.1.${ENTERPRISE_ARC}`;
const NOTIFICATIONS = { opened: `${MIB}.0.1`, cleared: `${MIB}.0.2` };
const MAX_TEXT_BYTES = 255;
const ANSWER_MS = 3000;

export const AUTH_PROTOCOLS = ['md5', 'sha', 'sha224', 'sha256', 'sha384', 'sha512'] as const;
export const PRIVACY_PROTOCOLS = ['aes', 'aes256b', 'aes256r'] as const;

export interface SnmpUser {
  name: string;
  auth?: { protocol: (typeof AUTH_PROTOCOLS)[number]; password: string } | undefined;
  privacy?: { protocol: (typeof PRIVACY_PROTOCOLS)[number]; password: string } | undefined;
  /** In hexadecimal. A trap's sender is the authority, so the manager has to know it by this. */
  engine?: string | undefined;
}

export interface SnmpTarget {
  host: string;
  port: number;
  /** A community for v2c, or a user for v3. */
  identity: string | SnmpUser;
  /** Only an inform is acknowledged, and so can be sent again. */
  mode: 'inform' | 'trap';
}

export function snmpManager(target: SnmpTarget): Receiver {
  const label = `snmp${typeof target.identity === 'string' ? '' : '3'} ${formatListenAddress(target)}`;
  return {
    label,
    identity: `${label} ${target.mode}`,
    send: (notice, signal) => send(target, notice, signal),
  };
}

async function send(target: SnmpTarget, notice: Notice, signal: AbortSignal): Promise<void> {
  const session = await sessionTo(target);
  try {
    signal.throwIfAborted();
    await new Promise<void>((resolve, reject) => {
      const settle = (error: Error | null): void => (error ? reject(error) : resolve());
      signal.addEventListener('abort', () => reject(signal.reason as Error));
      session.on('error', reject);
      if (target.mode === 'inform')
        session.inform(NOTIFICATIONS[notice.type], varbindsOf(notice), settle);
      else session.trap(NOTIFICATIONS[notice.type], varbindsOf(notice), settle);
    });
  } finally {
    session.close();
  }
}

async function sessionTo({ host, port, identity }: SnmpTarget): Promise<snmp.Session> {
  const { address, family } = await lookup(host);
  // `port` is where v3 first asks for the manager's engine.
  const options = {
    port,
    trapPort: port,
    transport: family === 6 ? 'udp6' : 'udp4',
    retries: 0,
    timeout: ANSWER_MS,
  } as const;
  if (typeof identity === 'string')
    return snmp.createSession(address, identity, { ...options, version: snmp.Version2c });
  const { name, auth, privacy, engine } = identity;
  const user = {
    name,
    level: snmp.SecurityLevel[privacy ? 'authPriv' : auth ? 'authNoPriv' : 'noAuthNoPriv'],
    ...(auth && { authProtocol: snmp.AuthProtocols[auth.protocol], authKey: auth.password }),
    ...(privacy && {
      privProtocol: snmp.PrivProtocols[privacy.protocol],
      privKey: privacy.password,
    }),
  };
  return snmp.createV3Session(address, user, {
    ...options,
    version: snmp.Version3,
    engineID: engine,
  });
}

/** In the order of the MIB's objects. */
function varbindsOf(notice: Notice): snmp.Varbind[] {
  const { id, kind, location, start, affectedCount, packets } = notice.incident;
  const { summary, check } = wordsOf(notice);
  const values = [
    id,
    kind,
    severityOf(kind),
    location.type,
    location.upstream ?? '',
    location.downstream.join(),
    start,
    affectedCount,
    hitCount(packets),
    summary,
    check,
    notice.mergedInto ?? '',
  ];
  return values.map((value, index) => ({
    oid: `${MIB}.1.${index + 1}.0`,
    ...(typeof value === 'number'
      ? { type: snmp.ObjectType.Gauge, value: Math.min(value, 2 ** 32 - 1) }
      : {
          type: snmp.ObjectType.OctetString,
          value: Buffer.from(cutToBytes(printable(value), MAX_TEXT_BYTES)),
        }),
  }));
}
