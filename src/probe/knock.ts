import { connect } from 'node:net';
import type { Answer, Endpoint } from '../hierarchy/outbox.ts';
import { codeOf } from '../system/problem.ts';

const SILENT_AFTER_MS = 900;

/** Connects to all of an endpoint's hosts at once, and hangs up. */
export function knock({ hosts, port }: Endpoint): Promise<Answer> {
  return new Promise((resolve) => {
    let unanswered = hosts.length;
    let otherwise: Answer = 'silent';
    const finish = (answer: Answer): void => {
      clearTimeout(timer);
      for (const socket of sockets) socket.destroy();
      resolve(answer);
    };
    // After a stall, timers run before the answers that came meanwhile are read.
    const timer = setTimeout(() => setImmediate(() => finish(otherwise)), SILENT_AFTER_MS);
    const sockets = hosts.map((host) =>
      connect({ host, port }, () => finish('accepted')).on('error', (error) => {
        if (codeOf(error) === 'ECONNREFUSED') otherwise = 'refused';
        if (--unanswered === 0) finish(otherwise);
      }),
    );
  });
}
