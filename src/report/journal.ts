import { openDataFolder } from '../system/data-folder.ts';
import { type Database, numbered, parseRecord, SYNCED, under } from '../system/database.ts';
import type { Troubles } from '../system/troubles.ts';
import { type Report, reportSchema } from './incident.ts';
import { REOPEN_MS } from './incident-book.ts';

/** Some 40,000 reports: four days of one fault that never stops. */
const MAX_BYTES = 64 * 1024 * 1024;

/** Reports are numbered from 1, and their keys sort in that order. */
const REPORT = 'report/';
const reportKey = (number: number): string => numbered(REPORT, number);
const numberOf = (key: string): number => Number(key.slice(REPORT.length));

export interface JournalRecord {
  number: number;
  /** None if what is stored is damaged. */
  report: Report | undefined;
  bytes: number;
}

/** The records of a journal after `number`, oldest first. */
export async function* recordsIn(
  database: Database,
  number = 0,
  limit = Infinity,
): AsyncGenerator<JournalRecord> {
  const range = { ...under(REPORT), gt: reportKey(number), limit, valueEncoding: 'utf8' };
  for await (const [key, text] of database.iterator<string, string>(range)) {
    yield { number: numberOf(key), report: parseRecord(reportSchema, text), bytes: text.length };
  }
}

/** An agent's record of all that it has reported, and the little else that it keeps between runs. */
export class Journal {
  /** The last reports of the incidents that were open, or could reopen, when the journal was opened. */
  unfinished: Report[] = [];
  lastNumber = 0;
  private bytes = 0;
  /** The last record of each incident that is open. */
  private readonly open = new Map<string, { number: number; report: Report }>();

  private constructor(
    readonly database: Database,
    private readonly maxBytes: number,
  ) {}

  static async open(
    folder: string,
    nowMs: number,
    maxBytes = MAX_BYTES,
    troubles?: Troubles,
  ): Promise<Journal> {
    const journal = new Journal(
      await openDataFolder(folder, 'agent', undefined, troubles),
      maxBytes,
    );
    const latest = new Map<string, Report>();
    for await (const { number, report, bytes } of recordsIn(journal.database)) {
      journal.lastNumber = number;
      journal.bytes += bytes;
      if (!report) continue;
      journal.track(number, report);
      const { id, state } = report.incident;
      const isLive = state === 'open' || nowMs - Date.parse(report.lastDamage) < REOPEN_MS;
      if (isLive) latest.set(id, report);
      else latest.delete(id);
    }
    journal.unfinished = [...latest.values()];
    return journal;
  }

  /** Resolves once the reports are on the disk. Calls must not overlap. */
  async append(reports: readonly Report[]): Promise<void> {
    const puts = reports.map((report, index) => ({
      type: 'put' as const,
      key: reportKey(this.lastNumber + 1 + index),
      value: JSON.stringify(report),
    }));
    await this.database.batch<string, string>(puts, { ...SYNCED, valueEncoding: 'utf8' });
    for (const report of reports) this.track(++this.lastNumber, report);
    for (const { value } of puts) this.bytes += value.length;
    await this.trim();
  }

  async after(number: number, limit: number): Promise<JournalRecord[]> {
    const records: JournalRecord[] = [];
    for await (const record of recordsIn(this.database, number, limit)) records.push(record);
    return records;
  }

  /** The last reports of the incidents that are open, as far as they come after `number`. */
  openAfter(number: number): Report[] {
    return [...this.open.values()]
      .filter((last) => last.number > number)
      .map(({ report }) => report);
  }

  /** Of the oldest record that is still held. */
  async firstNumber(): Promise<number> {
    const [oldest] = await this.after(0, 1);
    return oldest?.number ?? this.lastNumber + 1;
  }

  /** A note's content is whatever was last written under its name, and is not synced. */
  async readNote(name: string): Promise<unknown> {
    return this.database.get(`note/${name}`).catch(() => undefined);
  }

  async writeNote(name: string, content: unknown): Promise<void> {
    await this.database.put(`note/${name}`, content);
  }

  async close(): Promise<void> {
    await this.database.close();
  }

  private track(number: number, report: Report): void {
    if (report.incident.state === 'open') this.open.set(report.incident.id, { number, report });
    else this.open.delete(report.incident.id);
  }

  /** Drops the oldest records. The newest always stays, for the numbering goes on from it. */
  private async trim(): Promise<void> {
    if (this.bytes <= this.maxBytes) return;
    for await (const { number, bytes } of recordsIn(this.database)) {
      if (this.bytes <= this.maxBytes || number === this.lastNumber) break;
      await this.database.del(reportKey(number));
      this.bytes -= bytes;
    }
  }
}
