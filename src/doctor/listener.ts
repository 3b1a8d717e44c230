/** Finds out what listens at an address that has not answered a greeting. */
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { codeOf } from '../system/problem.ts';

const PATIENCE_MS = 2000;
/** An HTTP server answers it, and to the overlay it is long enough to be a wrong handshake. */
const QUESTION = `HEAD /healthz HTTP/1.0\r\nUser-Agent: hpmm doctor\r\nAccept: ${'*/*, '.repeat(20)}*/*\r\n\r\n`;

/**
 * - `refused`: the host is up, and nothing listens. `unreachable`: a router or this host says so.
 * - `silent`: nothing answers at all. `mute`: the connection is accepted, and no more.
 * - `cipher`: it talks as the overlay does to a stranger, in noise or by hanging up.
 */
export type Listener =
  'refused' | 'unreachable' | 'silent' | 'mute' | 'http' | 'other service' | 'cipher';

export async function listenerAt(host: string, port: number): Promise<Listener> {
  const socket = connect({ host, port });
  try {
    await soon(socket, 'connect');
    const listener = await listenerOn(socket);
    return listener === 'cipher' && (await speaksTls(host, port)) ? 'http' : listener;
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED') return 'refused';
    return codeOf(error) === 'ABORT_ERR' ? 'silent' : 'unreachable';
  } finally {
    socket.destroy();
  }
}

async function listenerOn(socket: Socket): Promise<Listener> {
  socket.write(QUESTION);
  try {
    await soon(socket, 'readable');
  } catch (error) {
    return codeOf(error) === 'ABORT_ERR' ? 'mute' : 'cipher';
  }
  const start = (socket.read() as Buffer | null)?.toString('latin1') ?? '';
  if (start.startsWith('HTTP/')) return 'http';
  return /^[ -~]{4,}\r\n/.test(start) ? 'other service' : 'cipher';
}

async function speaksTls(host: string, port: number): Promise<boolean> {
  // Nothing is sent over it, so whose certificate it is does not matter.
  const socket = connectTls({ host, port, rejectUnauthorized: false });
  return soon(socket, 'secureConnect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

function soon(socket: Socket, event: string): Promise<unknown> {
  socket.on('error', () => undefined);
  return once(socket, event, { signal: AbortSignal.timeout(PATIENCE_MS) });
}
