import { MAX_REPORTS } from '../hierarchy/limits.ts';
import type { ReplyTo } from '../hierarchy/messages.ts';
import { type Endpoint, labelOf } from '../hierarchy/outbox.ts';
import type { Report } from '../report/incident.ts';
import type { Journal } from '../report/journal.ts';
import type { Log } from '../system/log.ts';
import { messageOf } from '../system/problem.ts';
import { Troubles } from '../system/troubles.ts';

/** Between batches, unless the station asks for longer. */
export const PACE_MS = 100;
export const RETRY_MS = 1000;
const DAY_MS = 86_400_000;

/** Resolves once the station has the reports on its disk, or has put them off. */
type Send = (
  reports: Report[],
  manner: { isReplay: boolean; canWait: boolean },
) => Promise<ReplyTo<'reports'> | undefined>;

/**
 * Delivers the journal to one station, again and again until it is acknowledged. What is going on now
 * goes first: the open incidents, and then each new report. The backlog follows in order, at the
 * station's pace.
 */
export class Courier {
  private isStopping = false;
  private readonly running: Promise<void>;
  /** The station has all records up to `delivered`, and those after `backlog` up to `ahead`. */
  private delivered = 0;
  private backlog = 0;
  private ahead = 0;
  /** The last reports of open incidents, which are not to wait for their turn in the backlog. */
  private urgent: Report[] = [];
  private replayAtMs = 0;
  /** The station's store, as it was last heard of. */
  private store: string | undefined;
  private checkedStore: string | undefined;
  private onWake: (() => void) | undefined;

  constructor(
    readonly station: Endpoint,
    private readonly journal: Journal,
    private readonly send: Send,
    private readonly log: Log,
    private readonly troubles = new Troubles(log),
  ) {
    this.running = this.run(journal.lastNumber);
  }

  /** Whether there are reports that have had to wait. */
  get isReplaying(): boolean {
    return this.delivered < this.backlog;
  }

  get undelivered(): number {
    return this.journal.lastNumber - this.ahead + this.backlog - this.delivered;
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
    this.isStopping = true;
    this.wake();
    await this.running;
  }

  private async run(backlog: number): Promise<void> {
    const noted = Number(await this.readNote('delivered')) || 0;
    this.delivered = Math.min(noted, backlog);
    // A journal that has lost its end gives those numbers out again.
    if (noted > backlog) await this.writeNote('delivered', backlog).catch(() => undefined);
    this.fallBehind(backlog);
    while (!this.isStopping) {
      const errand = this.nextErrand();
      if (!errand) {
        await this.rest(this.isReplaying ? this.replayAtMs - performance.now() : DAY_MS);
        continue;
      }
      try {
        await errand();
        await this.pause(PACE_MS);
      } catch (error) {
        this.log.debug(`reports not delivered to ${labelOf(this.station)}: ${messageOf(error)}`);
        await this.pause(RETRY_MS);
        this.fallBehind(this.journal.lastNumber);
      }
    }
  }

  private nextErrand(): (() => Promise<void>) | undefined {
    if (this.store !== this.checkedStore) return () => this.checkStore();
    if (this.urgent.length > 0) return () => this.deliverUrgent();
    if (this.ahead < this.journal.lastNumber) return () => this.deliverNew();
    if (this.isReplaying && performance.now() >= this.replayAtMs) return () => this.replay();
    return undefined;
  }

  private fallBehind(backlog: number): void {
    this.backlog = this.ahead = backlog;
    this.urgent = this.journal.openAfter(this.delivered);
  }

  private async checkStore(): Promise<void> {
    const { journal, store } = this;
    const former = await this.readNote('store');
    if (former !== undefined && former !== store && this.ahead > 0) {
      this.log.info(
        `the station at ${labelOf(this.station)} has another store; replaying the journal`,
      );
      this.delivered = Math.min(this.delivered, (await journal.firstNumber()) - 1);
      this.fallBehind(journal.lastNumber);
      await this.writeNote('delivered', this.delivered);
    }
    // A note that can't be written must not hold reports up.
    this.checkedStore = store;
    await this.writeNote('store', store);
  }

  private async deliverUrgent(): Promise<void> {
    await this.hand(this.urgent.splice(0, MAX_REPORTS), true, false);
  }

  private async deliverNew(): Promise<void> {
    const { reports, last } = await this.batchAfter(this.ahead, this.journal.lastNumber);
    await this.hand(reports, false, false);
    this.noteMissing(last - this.ahead - reports.length);
    this.ahead = last;
    if (!this.isReplaying) await this.catchUp(this.backlog);
  }

  private async replay(): Promise<void> {
    const { reports, last } = await this.batchAfter(this.delivered, this.backlog);
    const { pauseMs = 0, isPutOff } = await this.hand(reports, true, true);
    this.replayAtMs = performance.now() + pauseMs;
    if (isPutOff) return;
    this.noteMissing(last - this.delivered - reports.length);
    await this.catchUp(last);
  }

  private async hand(
    reports: Report[],
    isReplay: boolean,
    canWait: boolean,
  ): Promise<ReplyTo<'reports'>> {
    const reply = (await this.send(reports, { isReplay, canWait })) ?? {};
    this.store = reply.store ?? this.store;
    return reply;
  }

  private async batchAfter(from: number, to: number): Promise<{ reports: Report[]; last: number }> {
    const records = (await this.journal.after(from, MAX_REPORTS)).filter(
      ({ number }) => number <= to,
    );
    const reports = records.flatMap(({ report }) => report ?? []);
    return { reports, last: records.at(-1)?.number ?? to };
  }

  private async catchUp(delivered: number): Promise<void> {
    const isLevel = delivered >= this.backlog;
    // Under a store that is still to be checked, the note would outlive what it says.
    if (this.store === this.checkedStore)
      await this.writeNote('delivered', isLevel ? this.ahead : delivered);
    if (isLevel) this.backlog = this.ahead;
    this.delivered = isLevel ? this.ahead : delivered;
  }

  private noteMissing(count: number): void {
    if (count === 0) return;
    this.troubles.raise(
      'reports-dropped',
      `${count} reports never reached ${labelOf(this.station)}: the journal had to drop them for room, or they are damaged.`,
      DAY_MS,
    );
  }

  private readNote(what: 'delivered' | 'store'): Promise<unknown> {
    return this.journal.readNote(`${what}/${labelOf(this.station)}`);
  }

  private writeNote(what: 'delivered' | 'store', content: unknown): Promise<void> {
    return this.journal.writeNote(`${what}/${labelOf(this.station)}`, content);
  }

  /** Ends early if there is news. */
  private async rest(ms: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => (timer = setTimeout((this.onWake = resolve), ms)));
    clearTimeout(timer);
  }

  private async pause(ms: number): Promise<void> {
    const untilMs = performance.now() + ms;
    while (!this.isStopping && performance.now() < untilMs)
      await this.rest(untilMs - performance.now());
  }
}
