import { setTimeout as sleep } from 'node:timers/promises';
import { MAX_REPORTS } from '../hierarchy/limits.ts';
import { type Endpoint, labelOf } from '../hierarchy/outbox.ts';
import type { Report } from '../report/incident.ts';
import type { Journal } from '../report/journal.ts';
import type { Log } from '../system/log.ts';
import { messageOf } from '../system/problem.ts';

/** Between batches, so that a backlog doesn't swamp a station that has just come back. */
export const PACE_MS = 100;
export const RETRY_MS = 1000;

/** Delivers the journal to one station: in order, and again until it is acknowledged. */
export class Courier {
  private readonly stopping = new AbortController();
  private readonly noteName: string;
  private readonly running: Promise<void>;
  /** The number of the last record that the station has, and of the last that has had to wait for it. */
  private delivered = 0;
  private backlog: number;
  /** The station's store, as it was last heard of. */
  private store: string | undefined;
  private checkedStore: string | undefined;
  private onWake: (() => void) | undefined;

  constructor(
    readonly station: Endpoint,
    private readonly journal: Journal,
    /** Resolves once the station has the reports on its disk. */
    private readonly send: (reports: Report[]) => Promise<unknown>,
    private readonly log: Log,
  ) {
    this.noteName = `delivered/${labelOf(station)}`;
    this.backlog = journal.lastNumber;
    this.running = this.run();
  }

  /** Whether the reports that are being sent have had to wait. */
  get isReplaying(): boolean {
    return this.delivered < this.backlog;
  }

  get undelivered(): number {
    return this.journal.lastNumber - this.delivered;
  }

  /** The station has named its store. One that is new or restored gets the whole journal again. */
  meet(store: string): void {
    this.store = store;
    this.wake();
  }

  /** The journal has grown. */
  wake(): void {
    this.onWake?.();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.wake();
    await this.running;
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    this.delivered = Number(await this.journal.readNote(this.noteName)) || 0;
    while (!signal.aborted) {
      if (this.delivered >= this.journal.lastNumber && this.store === this.checkedStore) {
        await new Promise<void>((resolve) => (this.onWake = resolve));
        continue;
      }
      let pauseMs = PACE_MS;
      try {
        await (this.store === this.checkedStore ? this.deliver() : this.checkStore());
      } catch (error) {
        this.log.debug(`reports not delivered to ${labelOf(this.station)}: ${messageOf(error)}`);
        pauseMs = RETRY_MS;
      }
      await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
      if (pauseMs === RETRY_MS) this.backlog = this.journal.lastNumber;
    }
  }

  private async checkStore(): Promise<void> {
    const { journal, store } = this;
    const noteName = `store/${labelOf(this.station)}`;
    const former = await journal.readNote(noteName);
    if (former !== undefined && former !== store && this.delivered > 0) {
      this.log.info(
        `the station at ${labelOf(this.station)} has another store; replaying the journal`,
      );
      this.delivered = (await journal.firstNumber()) - 1;
      this.backlog = journal.lastNumber;
      await journal.writeNote(this.noteName, this.delivered);
    }
    // A note that can't be written must not hold reports up.
    this.checkedStore = store;
    await journal.writeNote(noteName, store);
  }

  private async deliver(): Promise<void> {
    const { delivered } = this;
    const most = this.isReplaying ? Math.min(this.backlog - delivered, MAX_REPORTS) : MAX_REPORTS;
    const records = await this.journal.after(delivered, most);
    const reports = records.flatMap(({ report }) => report ?? []);
    await this.send(reports);
    const last = records.at(-1)?.number ?? this.journal.lastNumber;
    await this.journal.writeNote(this.noteName, last);
    this.delivered = last;

    const missed = last - delivered - reports.length;
    if (missed > 0) {
      this.log.error(
        `${missed} reports never reached ${labelOf(this.station)}: the journal had to drop them for room, or they are damaged`,
      );
    }
  }
}
