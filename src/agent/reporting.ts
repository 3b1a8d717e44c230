import type { Report } from '../report/incident.ts';
import type { Journal } from '../report/journal.ts';
import { latestReports } from '../report/merge.ts';
import { incidentText } from '../report/sentences.ts';
import type { Warning } from '../report/warning.ts';
import { subjectOf } from '../report/warnings.ts';
import type { Log } from '../system/log.ts';
import { causeOf, messageOf } from '../system/problem.ts';
import { isTrouble } from '../system/troubles.ts';
import type { Courier } from './courier.ts';

/** How long a journal that can't be written is left alone. */
const RETRY_MS = 5000;

/** Takes reports from the core to the journal, and from there to the couriers. */
export class Reporting {
  private unwritten: Report[] = [];
  private writing: Promise<void> | undefined;
  private retryAtMs = 0;
  private warned = new Set<string>();
  private readonly open = new Set<string>();
  private readonly unfounded = new Set<string>();

  constructor(
    private readonly journal: Journal,
    private readonly couriers: readonly Courier[],
    private readonly log: Log,
  ) {}

  /** Call it regularly, also with no reports: it retries what could not be written. */
  file(reports: readonly Report[]): void {
    for (const report of reports) this.announce(report);
    this.unwritten.push(...reports);
    if (this.writing || this.unwritten.length === 0 || performance.now() < this.retryAtMs) return;
    this.writing = this.write().finally(() => (this.writing = undefined));
  }

  /** Leaves out the absences that an agent has found while it was itself shut out. */
  founded(reports: readonly Report[], isShutOut: boolean): Report[] {
    return reports.filter(({ incident: { id, kind, state } }) => {
      const isAbsence = kind === 'agent-down' || kind === 'partition';
      const isNew = (): boolean =>
        !this.open.has(id) && !this.journal.unfinished.some(({ incident }) => incident.id === id);
      if (isShutOut && isAbsence && isNew()) this.unfounded.add(id);
      return !(state === 'cleared' ? this.unfounded.delete(id) : this.unfounded.has(id));
    });
  }

  /** Logs each warning once, when it begins. Troubles have been logged already. */
  announceWarnings(warnings: readonly Warning[]): void {
    for (const warning of warnings) {
      if (!this.warned.has(subjectOf(warning)) && !isTrouble(warning.code))
        this.log.warn(`${warning.code} on ${warning.interface ?? 'this host'}: ${warning.text}`);
    }
    this.warned = new Set(warnings.map(subjectOf));
  }

  /** Writes what is left. What is undelivered goes out in the next run. */
  async flush(reports: readonly Report[]): Promise<void> {
    await this.writing;
    this.retryAtMs = 0;
    this.file(reports);
    await this.writing;
  }

  private async write(): Promise<void> {
    const reports = this.unwritten;
    this.unwritten = [];
    try {
      await this.journal.append(reports);
      for (const courier of this.couriers) courier.wake();
    } catch (error) {
      this.unwritten = latestReports([...reports, ...this.unwritten]);
      this.retryAtMs = performance.now() + RETRY_MS;
      this.log.error(
        `cannot write the journal (${messageOf(causeOf(error))}); ${this.unwritten.length} reports wait in memory; check the disk of --data`,
      );
    }
  }

  private announce({ incident }: Report): void {
    const wasOpen = this.open.has(incident.id);
    if (incident.state === 'open') this.open.add(incident.id);
    else this.open.delete(incident.id);
    if (!wasOpen || incident.state === 'cleared') this.log.info(incidentText(incident));
  }
}
