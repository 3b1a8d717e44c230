import { EventEmitter } from 'node:events';
import type { Incident, Location } from '../../report/incident.ts';
import { type Batch, type Database, numbered, read, under } from '../../system/database.ts';

const EVENT = 'event/';
/** The number of the last event that each receiver has had. */
const CURSOR = 'notified/';
/** A receiver that falls further behind misses the oldest. */
const MAX_EVENTS = 50_000;

export interface Change {
  type: 'opened' | 'cleared';
  incident: Incident;
  /** The place that it opened with. Receivers that go by labels know it by this. */
  announced: Location;
  /** It has not ended, and goes on as part of this one. */
  mergedInto: string | null;
}

export interface IncidentEvent extends Change {
  number: number;
  /** When the station learnt of it. */
  time: string;
  isReplay: boolean;
}

/** The queue of all notifications. An event is written in one batch with the reports that cause it. */
export class Events extends EventEmitter<{ event: [IncidentEvent] }> {
  private constructor(
    private readonly database: Database,
    public lastNumber: number,
  ) {
    super();
    this.setMaxListeners(0);
  }

  static async open(database: Database): Promise<Events> {
    const [last] = await database.keys({ ...under(EVENT), reverse: true, limit: 1 }).all();
    return new Events(database, Number(last?.slice(EVENT.length) ?? 0));
  }

  /** Adds events to a batch. Call `publish` with them once that is written. */
  stage(
    batch: Batch,
    changes: readonly Change[],
    nowMs: number,
    isReplay: boolean,
  ): IncidentEvent[] {
    const time = new Date(nowMs).toISOString();
    return changes.map((change, index) => {
      const event = { ...change, number: this.lastNumber + 1 + index, time, isReplay };
      batch.put(numbered(EVENT, event.number), event);
      if (event.number > MAX_EVENTS) batch.del(numbered(EVENT, event.number - MAX_EVENTS));
      return event;
    });
  }

  publish(events: readonly IncidentEvent[]): void {
    for (const event of events) {
      this.lastNumber = event.number;
      this.emit('event', event);
    }
  }

  async after(number: number): Promise<IncidentEvent | undefined> {
    const range = { ...under(EVENT), gt: numbered(EVENT, number), limit: 1 };
    return (await this.database.values<string, IncidentEvent>(range).all())[0];
  }

  /** A receiver that is new begins with the next event. */
  async cursorOf(receiver: string): Promise<number> {
    const cursor = await read<number>(this.database, CURSOR + receiver);
    if (cursor !== undefined) return cursor;
    const { lastNumber } = this;
    await this.advance(receiver, lastNumber);
    return lastNumber;
  }

  /** Not synced: after a power cut a receiver may hear of an event twice. */
  advance(receiver: string, number: number): Promise<void> {
    return this.database.put(CURSOR + receiver, number);
  }
}
