import { setTimeout as sleep } from 'node:timers/promises';

/** A failing routine slows down to this, so that it doesn't fill the log. */
const AFTER_FAILURE_MS = 10_000;

/** Does something now, and again after each pause, until it is stopped. */
export class Routine {
  private readonly stopping = new AbortController();
  private readonly running: Promise<void>;

  constructor(
    pauseMs: number,
    work: (signal: AbortSignal) => Promise<void> | void,
    onError: (error: unknown) => void,
  ) {
    const { signal } = this.stopping;
    const run = async (): Promise<void> => {
      // Its owner may still be in its constructor.
      await Promise.resolve();
      while (!signal.aborted) {
        let waitMs = pauseMs;
        try {
          await work(signal);
        } catch (error) {
          onError(error);
          waitMs = Math.max(pauseMs, AFTER_FAILURE_MS);
        }
        await sleep(waitMs, undefined, { signal }).catch(() => undefined);
      }
    };
    this.running = run();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }
}
