import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 50;

/** Looks until `look` finds something, and gives none if it hasn't after `timeoutMs`. */
export async function until<T>(
  look: () => Promise<T | undefined | false>,
  timeoutMs: number,
  pauseMs = POLL_MS,
): Promise<T | undefined> {
  const deadlineMs = performance.now() + timeoutMs;
  do {
    const found = await look();
    if (found) return found;
    await sleep(pauseMs);
  } while (performance.now() < deadlineMs);
  return undefined;
}
