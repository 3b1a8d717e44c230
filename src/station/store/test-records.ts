/** Tests that have run, each pair's results over time, and the schedules. */
import { type Database, numbered, read, readAll, SYNCED, under } from '../../system/database.ts';
import type { Hearing, ScheduleSpec, TestSummary, TestView } from '../tests/views.ts';

/** The number in each prefix is the version of its records. */
const TEST = 'test1/';
const SUMMARY = 'test-by-time1/';
const HEARING = 'hearing1/';
const LAST_HEARING = 'last-hearing1/';
const SCHEDULE = 'schedule1/';

/** A standing test among many agents would fill any disk. */
const MAX_RESULTS = 1_000_000;

export type Pair = Pick<Hearing, 'group' | 'from' | 'to'>;

export interface StoredSchedule extends ScheduleSpec {
  name: string;
  nextMs: number;
}

export class TestRecords {
  constructor(private readonly database: Database) {}

  async put(test: TestView): Promise<void> {
    const batch = this.database.batch();
    batch.put(TEST + test.id, test).put(summaryKey(test), summaryOf(test));
    for (const hearing of hearingsOf(test))
      batch.put(hearingKey(hearing), hearing).put(LAST_HEARING + pairKey(hearing), hearing);
    await batch.write(SYNCED);
  }

  get(id: string): Promise<TestView | undefined> {
    return read<TestView>(this.database, TEST + id);
  }

  /** Newest first. */
  summaries(limit: number): Promise<TestSummary[]> {
    return this.database
      .values<string, TestSummary>({ ...under(SUMMARY), reverse: true, limit })
      .all();
  }

  /** Each pair's last result: now, or as of a past time. */
  async lastHearings(group?: string, atMs?: number): Promise<Hearing[]> {
    const prefix = LAST_HEARING + (group === undefined ? '' : `${group} `);
    const last = await this.database.values<string, Hearing>(under(prefix)).all();
    if (atMs === undefined) return last;
    const past: Hearing[] = [];
    for (const pair of last) past.push(...(await this.history(pair, 1, atMs)));
    return past;
  }

  /** Newest first. */
  history(pair: Pair, limit: number, untilMs?: number): Promise<Hearing[]> {
    const prefix = `${HEARING}${pairKey(pair)} `;
    const range = {
      ...under(prefix),
      ...(untilMs !== undefined && { lt: numbered(prefix, untilMs + 1) }),
    };
    return this.database.values<string, Hearing>({ ...range, reverse: true, limit }).all();
  }

  schedules(): Promise<StoredSchedule[]> {
    return this.database.values<string, StoredSchedule>(under(SCHEDULE)).all();
  }

  putSchedule(schedule: StoredSchedule): Promise<void> {
    return this.database.put(SCHEDULE + schedule.name, schedule, SYNCED);
  }

  deleteSchedule(name: string): Promise<void> {
    return this.database.del(SCHEDULE + name, SYNCED);
  }

  /** Deletes the tests that began before a time, and the oldest beyond the room there is. */
  async expire(beforeMs: number, signal?: AbortSignal, room = MAX_RESULTS): Promise<void> {
    const newestFirst = { ...under(SUMMARY), reverse: true };
    for await (const summary of this.database.values<string, TestSummary>(newestFirst)) {
      if (signal?.aborted) return;
      const { pass, fail, unknown } = summary.pairs;
      room -= 1 + pass + fail + unknown;
      if (room < 0 || Date.parse(summary.start) < beforeMs) await this.erase(summary);
    }
  }

  private async erase(summary: TestSummary): Promise<void> {
    const test = await this.get(summary.id);
    const hearings = test ? hearingsOf(test) : [];
    const last = await readAll<Hearing>(
      this.database,
      hearings.map((each) => LAST_HEARING + pairKey(each)),
    );
    const batch = this.database
      .batch()
      .del(TEST + summary.id)
      .del(summaryKey(summary));
    for (const hearing of hearings) batch.del(hearingKey(hearing));
    for (const hearing of last)
      if (hearing.test === summary.id) batch.del(LAST_HEARING + pairKey(hearing));
    await batch.write();
  }
}

export function summaryOf(test: TestView): TestSummary {
  const { id, schedule, state, error, start, end, spec, flows, incidents, results } = test;
  const pairs = { pass: 0, fail: 0, unknown: 0 };
  for (const result of results) pairs[result.state]++;
  return { id, schedule, state, error, start, end, spec, flows, incidents, pairs };
}

/** Those of a test that is under way are as of `now`. */
export function hearingsOf(
  { id: test, spec: { group }, start, end, results }: TestView,
  now = start,
): Hearing[] {
  return results.map((result) => ({ ...result, group, test, time: end ?? now }));
}

export function pairKey({ group, from, to }: Pair): string {
  return `${group} ${from} ${to}`;
}

function hearingKey(hearing: Hearing): string {
  return `${numbered(`${HEARING}${pairKey(hearing)} `, Date.parse(hearing.time))} ${hearing.test}`;
}

function summaryKey({ start, id }: Pick<TestView, 'start' | 'id'>): string {
  return `${SUMMARY}${start} ${id}`;
}
