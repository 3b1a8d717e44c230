/** The pings, traces and lookups that have ended. */
import { type Database, read, readAll, SYNCED, under } from '../../system/database.ts';
import { Turns } from '../../system/turns.ts';
import type { DiagnosticView } from '../diagnostics/views.ts';

/** The number in each prefix is the version of its records. */
const DIAGNOSTIC = 'diagnostic1/';
const CARD = 'diagnostic-by-time1/';

const MAX_KEPT = 10_000;

export interface DiagnosticFilter {
  from?: string | undefined;
  operation?: DiagnosticView['order']['operation'] | undefined;
  /** As it was given, or the address that it came to. */
  target?: string | undefined;
  incidents?: readonly string[] | undefined;
}

/** What a filter looks at. */
interface Card extends Pick<DiagnosticView, 'id' | 'start' | 'from' | 'incident'> {
  operation: DiagnosticFilter['operation'];
  targets: string[];
  /** Alike for whole traces that should take the same path. */
  way: string | null;
}

export class DiagnosticRecords {
  /** The oldest first. They are read when first wanted. */
  private cards: Card[] | undefined;
  private readonly turns = new Turns();

  constructor(
    private readonly database: Database,
    private readonly room = MAX_KEPT,
  ) {}

  async put(view: DiagnosticView): Promise<void> {
    const card = cardOf(view);
    await this.withCards(async (cards) => {
      const batch = this.database.batch().put(DIAGNOSTIC + view.id, view);
      await batch.put(cardKey(card), card).write(SYNCED);
      cards.splice(cards.findLastIndex(({ start }) => start <= card.start) + 1, 0, card);
    });
    await this.expire(-Infinity);
  }

  get(id: string): Promise<DiagnosticView | undefined> {
    return read<DiagnosticView>(this.database, DIAGNOSTIC + id);
  }

  /** The newest first. */
  list(filter: DiagnosticFilter, limit: number): Promise<DiagnosticView[]> {
    return this.withCards((cards) => {
      const found = cards.filter((card) => holds(card, filter)).reverse();
      return readAll<DiagnosticView>(
        this.database,
        found.slice(0, limit).map(({ id }) => DIAGNOSTIC + id),
      );
    });
  }

  /** The last that should have gone the same way as this one. */
  traceBefore(view: DiagnosticView): Promise<DiagnosticView | undefined> {
    const { way, start } = cardOf(view);
    return this.withCards(async (cards) => {
      const card = cards.findLast((each) => way && each.way === way && each.start < start);
      return card && this.get(card.id);
    });
  }

  /** Deletes those that began before a time, and the oldest beyond the room there is. */
  expire(beforeMs: number): Promise<void> {
    return this.withCards(async (cards) => {
      const old = cards.filter(
        ({ start }, index) => index < cards.length - this.room || Date.parse(start) < beforeMs,
      );
      if (old.length === 0) return;
      const batch = this.database.batch();
      for (const card of old) batch.del(DIAGNOSTIC + card.id).del(cardKey(card));
      await batch.write();
      cards.splice(0, old.length);
    });
  }

  private withCards<T>(use: (cards: Card[]) => Promise<T>): Promise<T> {
    return this.turns.take(async () =>
      use((this.cards ??= await this.database.values<string, Card>(under(CARD)).all())),
    );
  }
}

export function matches(view: DiagnosticView, filter: DiagnosticFilter): boolean {
  return holds(cardOf(view), filter);
}

function holds(card: Card, { from, operation, target, incidents }: DiagnosticFilter): boolean {
  return (
    card.from === (from ?? card.from) &&
    card.operation === (operation ?? card.operation) &&
    (target === undefined || card.targets.includes(target)) &&
    (incidents?.includes(card.incident ?? '') ?? true)
  );
}

function cardOf({ id, start, from, incident, order, ping, traceroute }: DiagnosticView): Card {
  const { operation, target } = order;
  const { address = target } = ping ?? traceroute ?? {};
  const way =
    order.operation === 'traceroute' && traceroute?.ending
      ? [from, address, order.source, order.interface, order.port, order.dsField].join(' ')
      : null;
  return { id, start, from, incident, operation, targets: [target, address], way };
}

function cardKey({ start, id }: Card): string {
  return `${CARD}${start} ${id}`;
}
