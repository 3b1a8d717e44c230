import type { Contact, FlowStatus } from '../hierarchy/messages.ts';
import { treeChanges, type TreeNews, treeNewsSchema } from '../hierarchy/tree-changes.ts';
import type { FlowKey } from '../packet/flow.ts';
import { type Database, numbered, parseRecord, under } from '../system/database.ts';

const MAX_BYTES = 16 * 1024 * 1024;
/** The oldest entries go a chapter at a time, for each chapter begins with a whole list. */
const CHAPTERS = 4;
const ALIVE_MS = 5000;
const ENTRY = 'tree/';

/** The entries of a logbook, oldest first. One that is damaged comes as none. */
export async function* entriesIn(
  database: Database,
): AsyncGenerator<{ number: number; bytes: number; entry: TreeNews | undefined }> {
  const range = { ...under(ENTRY), valueEncoding: 'utf8' };
  for await (const [key, text] of database.iterator<string, string>(range))
    yield {
      number: Number(key.slice(ENTRY.length)),
      bytes: text.length,
      entry: parseRecord(treeNewsSchema, text),
    };
}

/** An agent's record of its places in the trees, from which `hpmm replay` draws them. It is not synced. */
export class Logbook {
  private readonly chapters: { first: number; bytes: number; changeBytes: number }[] = [];
  private lastNumber = 0;
  private aliveMs = -Infinity;
  /** None until this run has written a whole list. */
  private written: ReadonlyMap<FlowKey, FlowStatus> | undefined;

  private constructor(
    private readonly database: Database,
    private readonly maxBytes: number,
  ) {}

  static async open(database: Database, maxBytes = MAX_BYTES): Promise<Logbook> {
    const logbook = new Logbook(database, maxBytes);
    for await (const { number, bytes, entry } of entriesIn(database))
      logbook.count(number, bytes, entry?.isFirst ?? false);
    return logbook;
  }

  /** Writes down what has changed. Calls must not overlap. */
  async note(
    contact: Contact,
    flows: ReadonlyMap<FlowKey, FlowStatus>,
    timeMs: number,
  ): Promise<void> {
    const isFull = (this.chapters.at(-1)?.changeBytes ?? 0) > this.maxBytes / CHAPTERS;
    const before = isFull ? undefined : this.written;
    const changes =
      before === flows ? { flows: [], gone: [] } : treeChanges(before ?? new Map(), flows);
    if (before && changes.flows.length + changes.gone.length === 0) {
      this.written = flows;
      if (Math.abs(timeMs - this.aliveMs) < ALIVE_MS) return;
      // The next entry takes its number, so it only stays if the run ends.
      const last: TreeNews = { timeMs, contact, isFirst: false, isLast: true, ...changes };
      await this.database.put(numbered(ENTRY, this.lastNumber + 1), last);
      this.aliveMs = timeMs;
      return;
    }
    const entry: TreeNews = { timeMs, contact, isFirst: !before, ...changes };
    const text = JSON.stringify(entry);
    await this.database.put(numbered(ENTRY, this.lastNumber + 1), text, { valueEncoding: 'utf8' });
    this.written = flows;
    this.aliveMs = -Infinity;
    this.count(this.lastNumber + 1, text.length, entry.isFirst);
    await this.trim();
  }

  private count(number: number, bytes: number, isFirst: boolean): void {
    const chapter = isFirst ? undefined : this.chapters.at(-1);
    if (chapter) {
      chapter.bytes += bytes;
      chapter.changeBytes += bytes;
    } else this.chapters.push({ first: number, bytes, changeBytes: 0 });
    this.lastNumber = number;
  }

  private async trim(): Promise<void> {
    const { chapters } = this;
    while (chapters[1] && chapters.reduce((sum, { bytes }) => sum + bytes, 0) > this.maxBytes) {
      await this.database.clear({ gt: ENTRY, lt: numbered(ENTRY, chapters[1].first) });
      chapters.shift();
    }
  }
}
