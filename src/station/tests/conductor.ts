import { MAX_TEST_RECEIVERS } from '../../hierarchy/test-limits.ts';
import { Refusal } from '../../http/refusal.ts';
import { keyOf } from '../../packet/flow.ts';
import type { Incident, Report } from '../../report/incident.ts';
import { namesText } from '../../report/sentences.ts';
import type { Clock } from '../../system/clock.ts';
import type { Log } from '../../system/log.ts';
import { messageOf } from '../../system/problem.ts';
import type { Ask } from '../ask.ts';
import type { Directory } from '../directory.ts';
import type { StationStore } from '../store.ts';
import { Blackouts } from './blackouts.ts';
import type { RunMeans } from './cast.ts';
import type { Blackout, Hears } from './finds.ts';
import { survey } from './lookout.ts';
import { refuseRealTraffic } from './real-flows.ts';
import { type RunPlan, TestRun } from './run.ts';
import type { TestSpec, TestView } from './views.ts';

const MAX_AT_ONCE = 32;
const MAX_INCIDENTS = 200;
/** The next of a standing test's rounds has joined by then, so the routers see no leave between them. */
const LINGER_MS = 5000;

export interface ConductorSettings extends RunMeans {
  directory: Directory;
  store: StationStore;
  wallClock: Pick<Clock, 'now'>;
  log: Log;
}

/** What makes a test one of a schedule's. */
export interface Round {
  schedule: string;
  audiences: RunPlan['audiences'];
  /** Whether it follows one that had all its pairs. */
  isJoined: boolean;
  suspects: readonly string[];
  /** Whether another round follows at once. */
  isFollowed: () => boolean;
}

export interface Performance {
  view: TestView;
  stop(): void;
  /** The agents that don't answer. */
  silent(): string[];
  /** Resolves once it has ended and been stored. */
  ended: Promise<void>;
}

/** Runs a station's tests, makes incidents of streams that never arrive, and stores the results. */
export class Conductor {
  private readonly performances = new Map<string, Performance>();
  private readonly blackouts = new Blackouts();

  constructor(private readonly settings: ConductorSettings) {}

  get underWay(): TestView[] {
    return [...this.performances.values()].map(({ view }) => view);
  }

  /** Each sender's receivers, of the agents that are up. Throws if the spec names one that is not known. */
  audiencesOf({ from, to }: TestSpec): Map<string, string[]> {
    const { directory, clock } = this.settings;
    const unknown = [...from, ...(to ?? [])].filter((name) => !directory.contactOf(name));
    if (unknown.length > 0)
      throw new Refusal(404, `there is no agent ${namesText(unknown)}; see hpmm agents`);
    const receivers = new Set(
      to ?? directory.witnesses(clock.now()).map(({ contact }) => contact.name),
    );
    if (receivers.size > MAX_TEST_RECEIVERS)
      throw new Refusal(
        409,
        `a test has at most ${MAX_TEST_RECEIVERS} receivers; name some with --to`,
      );
    const audiences = from.map(
      (sender) => [sender, [...receivers].filter((name) => name !== sender)] as const,
    );
    const heard = new Map(audiences.filter(([, audience]) => audience.length > 0));
    if (heard.size === 0)
      throw new Refusal(409, 'a test needs a receiver other than its sender; see hpmm agents');
    return heard;
  }

  /** Throws if the group has real traffic, and the test is not forced. */
  checkGroup({ group, force }: TestSpec): void {
    if (!force) refuseRealTraffic(group, this.settings.directory, this.settings.clock.now());
  }

  /** To begin one that is under way again does nothing. */
  begin(id: string, spec: TestSpec, round?: Round): Performance {
    const known = this.performances.get(id);
    if (known) return known;
    const audiences = round?.audiences ?? this.audiencesOf(spec);
    this.checkGroup(spec);
    this.checkRoom(spec);
    const required = new Set(round ? [] : [...spec.from, ...(spec.to ?? [])]);
    const run = new TestRun(
      {
        id,
        spec,
        audiences,
        required,
        isDomestic: true,
        isJoined: round?.isJoined ?? false,
        suspects: round?.suspects ?? [],
      },
      this.settings,
    );
    const view = { ...this.blankView(id, spec, round?.schedule), absent: run.absent };
    const ended = this.perform(run, view, round)
      .catch((error: unknown) =>
        this.settings.log.error(`cannot store the test ${id}: ${messageOf(error)}`),
      )
      .finally(() => this.performances.delete(id));
    const performance = { view, ended, stop: () => run.stop(), silent: () => run.silent };
    this.performances.set(id, performance);
    return performance;
  }

  /** For a schedule's test that could not even begin. */
  recordFailure(id: string, spec: TestSpec, schedule: string, error: string): Promise<void> {
    const view = this.blankView(id, spec, schedule);
    return this.settings.store.tests.put({ ...view, state: 'failed', error, end: view.start });
  }

  async viewOf(id: string): Promise<TestView | undefined> {
    const view = this.performances.get(id)?.view ?? (await this.settings.store.tests.get(id));
    return view && { ...view, incidents: await this.incidentsOf(view) };
  }

  stop(id: string): void {
    this.performances.get(id)?.stop();
  }

  async stopAll(): Promise<void> {
    const all = [...this.performances.values()];
    for (const each of all) each.stop();
    await Promise.all(all.map(({ ended }) => ended));
  }

  /** Clears the incidents that only this schedule keeps open. */
  retire(schedule: string): Promise<void> {
    return this.file(
      this.blackouts.close(seriesOf({ id: '', schedule }), this.settings.wallClock.now()),
    );
  }

  private checkRoom({ group, port, from }: TestSpec): void {
    if (this.performances.size >= MAX_AT_ONCE)
      throw new Refusal(
        429,
        `${MAX_AT_ONCE} tests are running, which is the limit; wait for one to end`,
      );
    const rival = this.underWay.find(
      ({ spec }) =>
        spec.group === group && spec.port === port && spec.from.some((name) => from.includes(name)),
    );
    if (rival)
      throw new Refusal(
        409,
        `the test ${rival.schedule ?? rival.id} sends the same flow; stop it, or give another --port`,
      );
  }

  private async perform(run: TestRun, view: TestView, round: Round | undefined): Promise<void> {
    const { store, wallClock } = this.settings;
    const outcome: Partial<TestView> = { state: 'done' };
    try {
      await store.tests.put({
        ...view,
        state: 'failed',
        error: 'the station stopped before its end',
      });
      await run.start();
      Object.assign(view, { state: 'running', flows: run.flows });
      await run.follow(() => this.review(run, view));
    } catch (error) {
      Object.assign(outcome, { state: 'failed', error: messageOf(error) });
    }
    await run.end(round?.isFollowed() ? LINGER_MS : 0);
    try {
      if (!round) await this.file(this.blackouts.close(seriesOf(view), wallClock.now()));
      Object.assign(outcome, { end: this.time(), incidents: await this.incidentsOf(view) });
      await store.tests.put({ ...view, ...outcome });
    } finally {
      Object.assign(view, outcome);
    }
  }

  /** Brings the results up to date, and finds where streams stop that some receivers have never had. */
  private async review(run: TestRun, view: TestView): Promise<void> {
    const { clock, wallClock, directory } = this.settings;
    const { silent } = run;
    const ask: Ask = (agent, request) =>
      silent.includes(agent) ? Promise.resolve(undefined) : this.settings.ask(agent, request);
    const results = run.results();
    const streams = run.streamStates();
    const found: Blackout[] = [];
    const heard = new Set<string>();
    for (const stream of streams) {
      const { sender, flow, sent: packets, lit } = stream;
      const { places, excused } = await survey(stream, view.spec.ttl, { directory, clock, ask });
      const startMs = Math.round(stream.startMs + wallClock.now() - clock.now());
      found.push(...places.map((place) => ({ place, flow, test: view.id, startMs, packets })));
      for (const name of [...lit, ...excused.keys()]) heard.add(`${flow.source} ${name}`);
      for (const result of results)
        if (result.from === sender) Object.assign(result, excused.get(result.to));
    }
    view.results = results;
    const hears: Hears = ({ source }, receiver) => heard.has(`${source} ${receiver}`);
    const others = found.length > 0 ? await this.incidentsSince(view) : [];
    await this.file(
      this.blackouts.enter(seriesOf(view), { found, hears, others }, wallClock.now()),
    );
  }

  private async incidentsOf(view: TestView): Promise<string[]> {
    const flows = new Set(view.flows.map(keyOf));
    return (await this.incidentsSince(view, view.spec.group))
      .filter((incident) => incident.flows.some((flow) => flows.has(keyOf(flow))))
      .map(({ id }) => id);
  }

  private async incidentsSince({ start, end }: TestView, group?: string): Promise<Incident[]> {
    const span = { since: Date.parse(start), until: end === null ? undefined : Date.parse(end) };
    return (await this.settings.store.incidents({ ...span, group, limit: MAX_INCIDENTS }))
      .incidents;
  }

  private async file(reports: Report[]): Promise<void> {
    const { store, directory, wallClock } = this.settings;
    if (reports.length === 0) return;
    for (const report of await store.accept(reports, { nowMs: wallClock.now(), isReplay: false }))
      directory.note(report);
  }

  private blankView(id: string, spec: TestSpec, schedule: string | null = null): TestView {
    const nothing = { error: null, end: null, flows: [], results: [], absent: [], incidents: [] };
    return { id, schedule, state: 'starting', start: this.time(), spec, ...nothing };
  }

  private time(): string {
    return new Date(this.settings.wallClock.now()).toISOString();
  }
}

function seriesOf({ id, schedule }: Pick<TestView, 'id' | 'schedule'>): string {
  return schedule === null ? `test ${id}` : `schedule ${schedule}`;
}
