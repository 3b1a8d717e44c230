import { isDeepStrictEqual } from 'node:util';
import { Refusal } from '../../http/refusal.ts';
import { messageOf } from '../../system/problem.ts';
import { naturally } from '../../system/text.ts';
import { Turns } from '../../system/turns.ts';
import type { StoredSchedule } from '../store/test-records.ts';
import type { Conductor, ConductorSettings, Performance } from './conductor.ts';
import { coversOf } from './real-flows.ts';
import type { Cover, ScheduleSpec, ScheduleView } from './views.ts';

const MAX_SCHEDULES = 100;
/** A standing test that could not run tries again after this long. */
const RETRY_MS = 10_000;
/** Agents report in within this time of a station's start. Until then, nothing says which flows there are. */
const WAKING_MS = 12_000;
/** A test that is later than this, as after a station's outage, is left out: its moment has passed. */
const TARDY_MS = 300_000;

interface Entry {
  schedule: StoredSchedule;
  /** The round under way, and the pairs that it was begun for. */
  round?: { performance: Performance; pairs: Set<string> } | undefined;
  /** Nothing is begun before this time. */
  heldUntilMs: number;
  hasBegun?: boolean;
  covered: Cover[];
  /** Those that took no part in the last round. A test does not stay up for them alone. */
  absent: string[];
  silent: string[];
  isPaused: boolean;
  isDropped: boolean;
  error: string | null;
}

type Settings = Pick<ConductorSettings, 'directory' | 'store' | 'clock' | 'wallClock' | 'log'>;

/** Begins scheduled tests when they are due, and keeps standing ones going wherever no real flow does their job. */
export class Scheduler {
  private readonly entries = new Map<string, Entry>();
  /** A change waits for a test to end, and another in the meantime would leave a schedule running unlisted. */
  private readonly turns = new Turns();

  private constructor(
    private readonly conductor: Conductor,
    private readonly settings: Settings,
  ) {}

  static async open(conductor: Conductor, settings: Settings): Promise<Scheduler> {
    const scheduler = new Scheduler(conductor, settings);
    const awakeMs = settings.wallClock.now() + WAKING_MS;
    for (const schedule of await settings.store.tests.schedules())
      scheduler.enter(schedule, awakeMs);
    return scheduler;
  }

  views(): ScheduleView[] {
    return [...this.entries.values()].map(viewOf).sort((a, b) => naturally(a.name, b.name));
  }

  /** It takes the place of one with the same name. */
  async put(name: string, spec: ScheduleSpec): Promise<ScheduleView> {
    const { store, wallClock } = this.settings;
    const firstMs = spec.at === undefined ? wallClock.now() : Date.parse(spec.at);
    const passedMs = Math.max(wallClock.now() - TARDY_MS - firstMs, 0);
    const nextMs = firstMs + (spec.everyMs ? Math.ceil(passedMs / spec.everyMs) * spec.everyMs : 0);
    if (!this.entries.has(name) && this.entries.size >= MAX_SCHEDULES)
      throw new Refusal(429, `there are ${MAX_SCHEDULES} schedules, which is the limit; stop one`);
    if (nextMs < wallClock.now() - TARDY_MS && !spec.standing && spec.everyMs === undefined)
      throw new Refusal(400, 'at: that time has passed; it is in UTC unless it says otherwise');
    this.conductor.audiencesOf(spec.test);
    this.conductor.checkGroup(spec.test);
    const schedule = { ...spec, name, nextMs };
    return this.turns.take(async () => {
      await store.tests.putSchedule(schedule);
      await this.drop(name);
      return viewOf(this.enter(schedule));
    });
  }

  /** Resolves with whether there was one, once its test has ended. */
  delete(name: string): Promise<boolean> {
    return this.turns.take(async () => {
      await this.settings.store.tests.deleteSchedule(name);
      return this.drop(name);
    });
  }

  /** Ends the rounds under way, and keeps the schedules for the next run. */
  async close(): Promise<void> {
    await this.turns.take(() =>
      Promise.all([...this.entries.keys()].map((name) => this.drop(name))),
    );
  }

  /** Call it a few times a second. */
  tick(): Promise<void> {
    return this.turns.take(async () => {
      for (const entry of this.entries.values()) {
        const { schedule } = entry;
        if (this.settings.wallClock.now() < Math.max(schedule.nextMs, entry.heldUntilMs)) continue;
        if (schedule.standing) await this.keepStanding(entry);
        else if (!entry.round) await this.beginDue(entry);
      }
    });
  }

  private enter(schedule: StoredSchedule, heldUntilMs = 0): Entry {
    const entry = {
      schedule,
      heldUntilMs,
      covered: [],
      absent: [],
      silent: [],
      isPaused: false,
      isDropped: false,
      error: null,
    };
    this.entries.set(schedule.name, entry);
    return entry;
  }

  private async drop(name: string): Promise<boolean> {
    const entry = this.entries.get(name);
    if (!entry) return false;
    this.entries.delete(name);
    entry.isDropped = true;
    entry.round?.performance.stop();
    await entry.round?.performance.ended;
    await this.conductor.retire(name);
    return true;
  }

  private async beginDue(entry: Entry): Promise<void> {
    const { store, wallClock } = this.settings;
    const { schedule } = entry;
    const { name, nextMs, everyMs, test } = schedule;
    const lateMs = wallClock.now() - nextMs;
    if (everyMs === undefined && entry.hasBegun) {
      await this.drop(name);
      return;
    }
    entry.hasBegun = true;
    if (everyMs !== undefined) schedule.nextMs += (Math.floor(lateMs / everyMs) + 1) * everyMs;
    // One that a crash interrupts is not run a second time.
    await (everyMs === undefined
      ? store.tests.deleteSchedule(name)
      : store.tests.putSchedule(schedule));
    try {
      if (lateMs % (everyMs ?? Infinity) > TARDY_MS)
        throw new Error('the station was not running at its time');
      this.begin(entry, this.conductor.audiencesOf(test));
    } catch (error) {
      await this.fail(entry, error);
    }
  }

  /** `before` are the pairs of a round that has just ended. */
  private async keepStanding(entry: Entry, before?: Set<string>): Promise<void> {
    const { directory, clock } = this.settings;
    const { name, test } = entry.schedule;
    try {
      const all = this.conductor.audiencesOf(test);
      entry.covered = coversOf(all, test.group, directory, clock.now());
      const audiences = uncovered(all, entry.covered);
      const left = [...audiences.values()].flat().filter((name) => !entry.absent.includes(name));
      entry.isPaused = entry.covered.length > 0 && left.length === 0;
      this.conductor.checkGroup(test);
      if (entry.round) {
        if (!isDeepStrictEqual(entry.round.pairs, pairsIn(audiences)))
          entry.round.performance.stop();
      } else if (entry.isPaused) {
        entry.error = null;
        await this.conductor.retire(name);
      } else this.begin(entry, audiences, before);
    } catch (error) {
      entry.round?.performance.stop();
      await this.fail(entry, error);
    }
  }

  private begin(entry: Entry, audiences: Map<string, string[]>, before?: Set<string>): void {
    if (entry.isDropped) return;
    const { name, test, standing } = entry.schedule;
    const isFollowed = (): boolean => standing && !entry.isPaused && !entry.isDropped;
    const pairs = pairsIn(audiences);
    const isJoined = [...pairs].every((pair) => before?.has(pair));
    const round = {
      schedule: name,
      audiences,
      isFollowed,
      isJoined,
      suspects: entry.silent,
    };
    const performance = this.conductor.begin(this.idFor(name), test, round);
    entry.round = { performance, pairs };
    entry.error = null;
    performance.ended
      .then(() => this.follow(entry, performance, pairs))
      .catch((error: unknown) =>
        this.settings.log.error(`cannot go on with ${name}: ${messageOf(error)}`),
      );
  }

  private async follow(entry: Entry, performance: Performance, pairs: Set<string>): Promise<void> {
    const { absent, error } = performance.view;
    entry.silent = entry.schedule.standing && error === null ? performance.silent() : [];
    entry.round = undefined;
    entry.absent = absent.map(({ agent }) => agent);
    entry.error ??= error;
    if (entry.error !== null) entry.heldUntilMs = this.settings.wallClock.now() + RETRY_MS;
    else if (entry.schedule.standing && !entry.isDropped) await this.keepStanding(entry, pairs);
  }

  private async fail(entry: Entry, error: unknown): Promise<void> {
    const { name, test, standing } = entry.schedule;
    const isNews = !standing || entry.error !== messageOf(error);
    entry.error = messageOf(error);
    entry.heldUntilMs = this.settings.wallClock.now() + RETRY_MS;
    if (isNews) await this.conductor.recordFailure(this.idFor(name), test, name, entry.error);
    if (!entry.round) await this.conductor.retire(name);
  }

  private idFor(name: string): string {
    return `${name}.${Math.round(this.settings.wallClock.now()).toString(36)}`;
  }
}

function pairsIn(audiences: Map<string, string[]>): Set<string> {
  return new Set(
    [...audiences].flatMap(([from, audience]) => audience.map((to) => `${from} ${to}`)),
  );
}

function uncovered(all: Map<string, string[]>, covered: readonly Cover[]): Map<string, string[]> {
  const pairs = new Set(covered.map(({ from, to }) => `${from} ${to}`));
  const left = [...all].map(
    ([from, audience]) => [from, audience.filter((to) => !pairs.has(`${from} ${to}`))] as const,
  );
  return new Map(left.filter(([, audience]) => audience.length > 0));
}

function viewOf({ schedule, heldUntilMs, round, isPaused, covered, error }: Entry): ScheduleView {
  const { nextMs, ...spec } = schedule;
  const state = round ? 'running' : isPaused ? 'paused' : 'waiting';
  const hasNext = state === 'waiting' || spec.everyMs !== undefined;
  const next = hasNext ? new Date(Math.max(nextMs, heldUntilMs)).toISOString() : null;
  return { ...spec, state, next, error, covered };
}
