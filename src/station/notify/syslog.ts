import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectSecurely } from 'node:tls';
import { severityOf } from '../../report/summary.ts';
import { formatListenAddress } from '../../system/listen-address.ts';
import { cutToBytes, printable } from '../../system/text.ts';
import { labelsOf } from '../labels.ts';
import { ENTERPRISE_ARC } from './arc.ts';
import type { Notice, Receiver } from './receiver.ts';
import { wordsOf } from './words.ts';

const DAEMON_FACILITY = 3;
const SEVERITIES = { critical: 2, warning: 4, cleared: 5 };
/** What RFC 5424 §6.1 asks every receiver to take. */
const MAX_BYTES = 2048;
/** Syslog has no acknowledgement. A refusal that comes within this time still counts. */
const REFUSAL_MS = 200;

export interface SyslogTarget {
  transport: 'udp' | 'tcp' | 'tls';
  host: string;
  port: number;
}

export function syslog(target: SyslogTarget): Receiver {
  const label = `syslog ${target.transport}://${formatListenAddress(target)}`;
  const transmit = target.transport === 'udp' ? sendDatagram : sendInStream;
  return {
    label,
    identity: label,
    send: (notice, signal) => transmit(target, messageOf(notice), signal),
  };
}

/** RFC 5424 §6. */
function messageOf(notice: Notice): Buffer {
  const { type, time, incident, mergedInto } = notice;
  const { id, kind, location, start, affectedCount, packets, cause } = incident;
  const priority = 8 * DAEMON_FACILITY + SEVERITIES[type === 'cleared' ? type : severityOf(kind)];
  const host = /^[!-~]{1,255}$/.exec(hostname())?.[0] ?? '-';
  const data = Object.entries({
    id,
    ...labelsOf(kind, location),
    interface: location.interface,
    start,
    affected: affectedCount,
    ...packets,
    cause: cause?.code,
    mergedInto,
  })
    .filter(([, value]) => value !== null && value !== undefined && value !== '')
    .map(
      ([name, value]) =>
        `${name}="${cutToBytes(printable(String(value)), 200).replace(/["\\\]]/g, '\\$&')}"`,
    );
  const { summary, description, check } = wordsOf(notice);
  const text = [
    summary,
    description,
    ...(type === 'opened' ? [check] : []),
    notice.url ?? [],
  ].flat();
  const header = `<${priority}>1 ${time} ${host} hpmm ${process.pid} ${type}`;
  return Buffer.from(
    cutToBytes(
      `${header} [incident@${ENTERPRISE_ARC} ${data.join(' ')}] \u{feff}${text.join(' ')}`,
      MAX_BYTES,
    ),
  );
}

async function sendDatagram(
  { host, port }: SyslogTarget,
  message: Buffer,
  signal: AbortSignal,
): Promise<void> {
  const { address, family } = await lookup(host);
  const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
  try {
    await new Promise<void>((resolve, reject) => {
      // Only a connected socket hears that nothing listens there.
      socket.on('error', reject).on('connect', () => socket.send(message));
      socket.connect(port, address);
      socket.on(
        'connect',
        () => void sleep(REFUSAL_MS, undefined, { signal }).then(resolve, reject),
      );
    });
  } finally {
    socket.close();
  }
}

/** Framed by its length (RFC 6587, RFC 5425). A connection of its own can't be one that has died unnoticed. */
async function sendInStream(
  { transport, host, port }: SyslogTarget,
  message: Buffer,
  signal: AbortSignal,
): Promise<void> {
  const isSecure = transport === 'tls';
  const socket: Socket = isSecure
    ? connectSecurely({ host, port, ...(!isIP(host) && { servername: host }) })
    : connect({ host, port });
  socket.on('error', () => undefined);
  try {
    await once(socket, isSecure ? 'secureConnect' : 'connect', { signal });
    socket.resume().end(Buffer.concat([Buffer.from(`${message.length} `), message]));
    await Promise.race([
      once(socket, 'close', { signal }),
      once(socket, 'finish').then(() => sleep(REFUSAL_MS)),
    ]);
  } finally {
    socket.destroy();
  }
}
