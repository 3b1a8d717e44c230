import { once } from 'node:events';

/** Resolves when the process is told to stop. From the call on, those signals no longer end it. */
export function interruption(): Promise<unknown> {
  return Promise.race(['SIGINT', 'SIGTERM'].map((signal) => once(process, signal)));
}
