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
  private onWake: (() => void) | undefined;

  constructor(
    private readonly station: Endpoint,
    private readonly journal: Journal,
    /** Resolves once the station has the reports on its disk. */
    private readonly send: (reports: Report[]) => Promise<unknown>,
    private readonly log: Log,
  ) {
    this.noteName = `delivered/${labelOf(station)}`;
    this.running = this.run();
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
    let delivered = Number(await this.journal.readNote(this.noteName)) || 0;
    while (!signal.aborted) {
      if (delivered >= this.journal.lastNumber) {
        await new Promise<void>((resolve) => (this.onWake = resolve));
        continue;
      }
      let pauseMs = PACE_MS;
      try {
        delivered = await this.deliverAfter(delivered);
      } catch (error) {
        this.log.debug(`reports not delivered to ${labelOf(this.station)}: ${messageOf(error)}`);
        pauseMs = RETRY_MS;
      }
      await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
    }
  }

  /** Returns the number of the last record delivered. */
  private async deliverAfter(delivered: number): Promise<number> {
    const records = await this.journal.after(delivered, MAX_REPORTS);
    const reports = records.flatMap(({ report }) => report ?? []);
    await this.send(reports);
    const last = records.at(-1)?.number ?? this.journal.lastNumber;
    await this.journal.writeNote(this.noteName, last);

    const missed = last - delivered - reports.length;
    if (missed > 0) {
      this.log.error(
        `${missed} reports never reached ${labelOf(this.station)}: the journal had to drop them for room, or they are damaged`,
      );
    }
    return last;
  }
}
