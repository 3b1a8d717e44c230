import { EventEmitter, once } from 'node:events';
import type { Notice } from './warden-protocol.ts';

const LOG_PATIENCE_MS = 30_000;

/** A process inside a sandbox. */
export class Job {
  stdout = '';
  stderr = '';
  /** Inside the sandbox. */
  pid: number | undefined;
  /** None while it runs. */
  status: number | undefined;
  private readonly events = new EventEmitter();

  constructor(
    readonly title: string,
    readonly signal: (signal: NodeJS.Signals) => void,
  ) {}

  note(notice: Exclude<Notice, { type: 'ready' }>): void {
    if (notice.type === 'output') this[notice.stream] += notice.text;
    else if (notice.type === 'started') this.pid = notice.pid;
    else this.status = notice.status;
    this.events.emit('change');
  }

  async ended(): Promise<this> {
    while (this.status === undefined) await once(this.events, 'change');
    return this;
  }

  /** Its standard output, once it has succeeded. */
  async result(): Promise<string> {
    await this.ended();
    if (this.status !== 0) throw this.failure();
    return this.stdout;
  }

  /** Resolves once its log matches. Rejects if it ends first, or takes too long. */
  async logged(pattern: RegExp, patienceMs = LOG_PATIENCE_MS): Promise<this> {
    const signal = AbortSignal.timeout(patienceMs);
    while (!pattern.test(this.stderr)) {
      if (this.status !== undefined) throw this.failure();
      await once(this.events, 'change', { signal }).catch(() => {
        throw new Error(`${this.title} never logged ${String(pattern)}: ${this.stderr.trim()}`);
      });
    }
    return this;
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<this> {
    this.signal(signal);
    return this.ended();
  }

  private failure(): Error {
    return new Error(
      `${this.title} ended with status ${this.status ?? '?'}: ${this.stderr.trim().slice(-2000)}`,
    );
  }
}
