/** The notices that one peer has been told, and those that it has told us. */
import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { type Database, under } from '../../system/database.ts';
import { type Notice, NOTICES_A_PAGE, type PeerReplyTo, type PeerRequestOf } from './messages.ts';

/** In each direction. Beyond it, those that have been over for longest go. */
export const MAX_NOTICES = 2000;

type Cursor = Pick<PeerRequestOf<'news'>, 'run' | 'after'>;
type Page = Pick<PeerReplyTo<'news'>, 'run' | 'notices' | 'last' | 'hasMore'>;

export function newToken(): string {
  return randomBytes(8).toString('hex');
}

/** Notices by key, the least recently changed first. Writes are not synced: all is told again after a restart. */
class Shelf {
  readonly notices = new Map<string, Notice>();

  constructor(
    private readonly database: Database,
    private readonly prefix: string,
  ) {}

  async load(): Promise<void> {
    const stored = await this.database.iterator<string, Notice>(under(this.prefix)).all();
    stored.sort(([, a], [, b]) => Date.parse(a.start) - Date.parse(b.start));
    for (const [key, notice] of stored) this.notices.set(key.slice(this.prefix.length), notice);
  }

  async put(key: string, notice: Notice): Promise<void> {
    const { notices } = this;
    notices.delete(key);
    notices.set(key, notice);
    await this.database.put(this.prefix + key, notice);
    if (notices.size <= MAX_NOTICES) return;
    const all = [...notices];
    const [oldest = key] = all.find(([, { state }]) => state !== 'open') ?? all[0] ?? [];
    await this.delete(oldest);
  }

  async delete(key: string): Promise<void> {
    this.notices.delete(key);
    await this.database.del(this.prefix + key);
  }
}

/** By the id of our incident. The peer fetches them when it can, so one that was away misses none. */
export class Told extends Shelf {
  private readonly run = newToken();
  private readonly numbers = new WeakMap<Notice, number>();
  private lastNumber = 0;

  override async load(): Promise<void> {
    await super.load();
    for (const notice of this.notices.values()) this.numbers.set(notice, ++this.lastNumber);
  }

  /** With no notice, withdraws the one that was told. */
  async tell(incident: string, news: Omit<Notice, 'id'> | undefined): Promise<void> {
    const before = this.notices.get(incident);
    const notice = news
      ? { ...news, id: before?.id ?? newToken() }
      : before && { ...before, state: 'withdrawn' as const };
    if (!notice || isDeepStrictEqual(notice, before)) return;
    this.numbers.set(notice, ++this.lastNumber);
    await this.put(incident, notice);
  }

  page({ run, after }: Cursor): Page {
    const numberOf = (notice: Notice | undefined): number =>
      (notice && this.numbers.get(notice)) ?? this.lastNumber;
    const due = [...this.notices.values()].filter(
      (notice) => run !== this.run || numberOf(notice) > after,
    );
    const notices = due.slice(0, NOTICES_A_PAGE);
    const hasMore = due.length > notices.length;
    return { run: this.run, notices, last: numberOf(notices.at(-1)), hasMore };
  }
}

/** By the peer's own ids. */
export class Heard extends Shelf {
  /** Rises whenever a notice changes. */
  edition = 0;
  /** How far the peer's notices have been taken. */
  cursor: Cursor = { run: null, after: 0 };
  /** Those that are open, and that this run of the peer's station has yet to repeat. */
  private unconfirmed = new Set<string>();

  async take({ run, notices, last, hasMore }: Page): Promise<void> {
    if (run !== this.cursor.run) {
      const open = [...this.notices.values()].filter(({ state }) => state === 'open');
      this.unconfirmed = new Set(open.map(({ id }) => id));
    }
    for (const notice of notices) {
      this.unconfirmed.delete(notice.id);
      if (notice.state === 'withdrawn') await this.drop(notice.id);
      else if (!isDeepStrictEqual(notice, this.notices.get(notice.id))) {
        this.edition++;
        await this.put(notice.id, notice);
      }
    }
    this.cursor = { run, after: last };
    if (hasMore) return;
    // The peer has lost its store, and would never clear them.
    for (const id of this.unconfirmed) await this.drop(id);
    this.unconfirmed.clear();
  }

  private async drop(id: string): Promise<void> {
    if (!this.notices.has(id)) return;
    this.edition++;
    await this.delete(id);
  }
}
