import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../../system/log.ts';
import { causeOf, codeOf, messageOf } from '../../system/problem.ts';
import type { StationStore } from '../store.ts';
import type { IncidentEvent } from '../store/events.ts';
import { ATTEMPT_MS, type Notice, type Receiver, Rejection } from './receiver.ts';

/** The pause after a failure doubles between these. */
const RETRY_MS = { first: 500, slowest: 30_000 };
const REMINDER_MS = 60_000;

/** Takes the queue to one receiver: in order, and again until it has each. No other waits for it. */
export class Dispatcher {
  readonly counts = { sent: 0, failed: 0, dropped: 0 };
  private readonly stopping = new AbortController();
  private readonly running: Promise<void>;
  private remindAtMs = 0;

  private constructor(
    readonly receiver: Receiver,
    private readonly store: StationStore,
    private readonly pageOf: (incident: string) => string | null,
    private readonly log: Log,
    /** The number of the last event that the receiver has had. */
    private cursor: number,
  ) {
    this.running = this.run();
  }

  static async start(
    receiver: Receiver,
    store: StationStore,
    pageOf: (incident: string) => string | null,
    log: Log,
  ): Promise<Dispatcher> {
    return new Dispatcher(
      receiver,
      store,
      pageOf,
      log,
      await store.events.cursorOf(nameOf(receiver)),
    );
  }

  get pending(): number {
    return this.store.events.lastNumber - this.cursor;
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    const { label } = this.receiver;
    let retryMs = 0;
    while (!signal.aborted) {
      try {
        if (this.pending > 0) await this.sendNext();
        else if (this.receiver.remind && performance.now() >= this.remindAtMs) await this.remind();
        else {
          await this.within(REMINDER_MS, (signal) =>
            once(this.store.events, 'event', { signal }),
          ).catch(() => undefined);
          continue;
        }
        if (retryMs > 0) this.log.info(`${label} takes notifications again`);
        retryMs = 0;
      } catch (error) {
        if (this.stopping.signal.aborted) return;
        this.counts.failed++;
        if (retryMs === 0)
          this.log.warn(
            `cannot notify ${label} (${reasonOf(error)}); still trying, and queueing meanwhile`,
          );
        retryMs = Math.min(Math.max(2 * retryMs, RETRY_MS.first), RETRY_MS.slowest);
        await sleep(retryMs, undefined, { signal }).catch(() => undefined);
      }
    }
  }

  private async sendNext(): Promise<void> {
    const { receiver, store, counts, log } = this;
    const event = await store.events.after(this.cursor);
    if (!event) throw new Error('the queue cannot be read');
    try {
      await this.within(ATTEMPT_MS, (signal) => receiver.send(this.noticeOf(event), signal));
      counts.sent++;
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      counts.dropped++;
      log.error(
        `${receiver.label} rejected the notice that incident ${event.incident.id} ${event.type} (${error.message}); check what it expects`,
      );
    }
    const missed = event.number - this.cursor - 1;
    counts.dropped += missed;
    if (missed > 0)
      log.error(`${receiver.label} was away for so long that ${missed} notices had to go`);
    this.cursor = event.number;
    await store.events.advance(nameOf(receiver), event.number);
  }

  private async remind(): Promise<void> {
    const time = new Date().toISOString();
    const open = [...this.store.catalogue.open.values()].flatMap(({ incident, announced }) =>
      announced
        ? this.noticeOf({
            type: 'opened',
            number: 0,
            time,
            incident,
            announced,
            mergedInto: null,
            isReplay: false,
          })
        : [],
    );
    await this.within(ATTEMPT_MS, async (signal) => this.receiver.remind?.(open, signal));
    this.remindAtMs = performance.now() + REMINDER_MS;
  }

  private noticeOf({ number, ...event }: IncidentEvent): Notice {
    return { ...event, id: `${this.store.id}-${number}`, url: this.pageOf(event.incident.id) };
  }

  /** The signal aborts after that time, or when the dispatcher stops. */
  private async within<T>(
    timeoutMs: number,
    work: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const { signal: stopping } = this.stopping;
    stopping.throwIfAborted();
    const attempt = new AbortController();
    const abort = (): void => attempt.abort(new Error('no answer in time'));
    const timer = setTimeout(abort, timeoutMs);
    stopping.addEventListener('abort', abort);
    try {
      return await work(attempt.signal);
    } finally {
      clearTimeout(timer);
      stopping.removeEventListener('abort', abort);
    }
  }
}

/** A webhook's path may be a secret, and the store goes into backups. */
function nameOf({ identity }: Receiver): string {
  return createHash('sha256').update(identity).digest('hex');
}

function reasonOf(error: unknown): string {
  return codeOf(causeOf(error)) ?? messageOf(causeOf(error));
}
