import { pollUntil } from '../pace.ts';
import { Setback } from './setback.ts';

/** Outlasts one name that glibc's resolver gives up on, as it is set by default. */
const PATIENCE_MS = 15_000;

/**
 * Node.js resolves two names at a time, and can't give one up. Operations take one of those places,
 * so that a resolver that hangs leaves the other for the names of stations and parents.
 */
export class ResolverTurns {
  private holder: object | undefined;

  /** Throws once the signal is aborted, unless its turn has come. */
  async take<T>(signal: AbortSignal, resolve: () => Promise<T>): Promise<T> {
    const ticket = {};
    await pollUntil(() => signal.aborted || (this.holder ??= ticket) === ticket, PATIENCE_MS);
    if (this.holder === ticket) return resolve().finally(() => (this.holder = undefined));
    signal.throwIfAborted();
    throw new Setback(
      'maxConcurrentLimitReached',
      'its resolver hangs on earlier names; check its /etc/resolv.conf, or give an address',
    );
  }
}
