import { STATION } from '../../report/names.ts';
import { causeOf, messageOf } from '../../system/problem.ts';
import { Routine } from '../../system/routine.ts';
import { Conductor, type ConductorSettings } from './conductor.ts';
import { Scheduler } from './scheduler.ts';

const TICK_MS = 500;
const EXPIRY_MS = 600_000;
const MAX_HISTORY_MS = 90 * 24 * 3_600_000;

/** A live station's tests and schedules, with the routines that keep them. */
export class TestDesk {
  private constructor(
    readonly conductor: Conductor,
    readonly scheduler: Scheduler,
    private readonly routines: Routine[],
  ) {}

  static async open(settings: ConductorSettings, retentionMs: number): Promise<TestDesk> {
    const { store, directory, wallClock, log } = settings;
    // The tests that kept them open went with the last run.
    for (const report of await store.closeIncidentsOf(STATION, wallClock.now()))
      directory.note(report);
    const conductor = new Conductor(settings);
    const scheduler = await Scheduler.open(conductor, settings);
    const onError = (error: unknown): void =>
      log.error(`cannot store tests (${messageOf(causeOf(error))}); check the disk of --data`);
    const expire = (signal: AbortSignal): Promise<void> =>
      store.tests.expire(wallClock.now() - Math.min(retentionMs, MAX_HISTORY_MS), signal);
    return new TestDesk(conductor, scheduler, [
      new Routine(TICK_MS, () => scheduler.tick(), onError),
      new Routine(EXPIRY_MS, expire, onError),
    ]);
  }

  async close(): Promise<void> {
    await Promise.all(this.routines.map((routine) => routine.stop()));
    await Promise.all([this.scheduler.close(), this.conductor.stopAll()]);
  }
}
