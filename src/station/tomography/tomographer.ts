/** Gathers a flow's ledgers when someone asks, and keeps the last result for each flow. */
import { setTimeout as sleep } from 'node:timers/promises';
import { dropOldest } from '../../control/drop-oldest.ts';
import type { Bookmark } from '../../detect/page.ts';
import type { RequestOf } from '../../hierarchy/messages.ts';
import { Refusal } from '../../http/refusal.ts';
import type { Inference } from '../../infer/view.ts';
import { type FlowKey, flowOf } from '../../packet/flow.ts';
import { flowText, namesText } from '../../report/sentences.ts';
import type { Clock } from '../../system/clock.ts';
import { messageOf } from '../../system/problem.ts';
import type { Ask } from '../ask.ts';
import type { Directory } from '../directory.ts';
import type { StationStore } from '../store.ts';
import type { InferenceView } from '../views.ts';
import { Collection, type Collector } from './collection.ts';
import { Gathering, REQUESTS_PER_SECOND } from './gathering.ts';
import { lessonOf } from './lesson.ts';
import { type Plan, planFor, type Wish } from './plan.ts';

const MAX_AT_ONCE = 2;
const MAX_KEPT = 100;
const LOOK_MS = 100;

export interface TomographerSettings {
  directory: Directory;
  store: Pick<StationStore, 'catalogue'>;
  ask: Ask;
  clock: Pick<Clock, 'now'>;
  wallClock?: Pick<Clock, 'now'>;
  collect?: (plan: Plan) => Collector;
  wait?: (ms: number) => Promise<unknown>;
}

export class Tomographer {
  private readonly views = new Map<FlowKey, InferenceView>();
  private readonly running = new Map<FlowKey, { wish: Wish; collector: Collector }>();
  private readonly settings: Required<TomographerSettings>;
  private isStopped = false;

  constructor(settings: TomographerSettings) {
    this.settings = {
      wallClock: settings.clock,
      collect: (plan) => new Collection(plan),
      wait: (ms) => sleep(ms, undefined, { ref: false }),
      ...settings,
    };
  }

  viewOf(flow: FlowKey): InferenceView | undefined {
    return this.views.get(flow);
  }

  /** Whoever wishes for what is under way shares it. */
  begin(wish: Wish): InferenceView {
    const { clock, wallClock, collect } = this.settings;
    const [known, underWay] = [this.views.get(wish.flow), this.running.get(wish.flow)];
    if (known && JSON.stringify(underWay?.wish) === JSON.stringify(wish)) return known;
    if (known && underWay)
      throw new Refusal(
        409,
        `this flow is being gathered in another way until ${known.end}; ask again then`,
      );
    if (this.running.size >= MAX_AT_ONCE)
      throw new Refusal(
        429,
        `${MAX_AT_ONCE} other flows are being gathered, which is the limit; ask again shortly`,
      );

    const plan = this.planFor(wish);
    const gathering = plan.usesReports ? undefined : new Gathering(plan, clock.now());
    const leftMs = gathering ? gathering.endMs - clock.now() : 0;
    const view: InferenceView = {
      state: 'gathering',
      start: new Date(wallClock.now()).toISOString(),
      end: new Date(wallClock.now() + leftMs).toISOString(),
      agents: plan.agents.length,
      trees: [],
      warnings: [],
    };
    const collector = collect(plan);
    this.running.set(wish.flow, { wish, collector });
    this.views.delete(wish.flow);
    dropOldest(this.views.set(wish.flow, view), MAX_KEPT);
    void this.run(plan, gathering, collector, view);
    return view;
  }

  stop(): void {
    this.isStopped = true;
    for (const { collector } of this.running.values()) collector.close();
  }

  private planFor(wish: Wish): Plan {
    const { directory, store, clock } = this.settings;
    const sightings = directory.sightingsOf(wish.flow, clock.now());
    const flow = flowText(flowOf(wish.flow));
    if (sightings.length === 0) throw new Refusal(404, `no agent sees ${flow}; see hpmm flows`);
    const seeing = new Set(sightings.map(({ agent }) => agent));
    const blind = wish.agents?.filter((agent) => !seeing.has(agent)) ?? [];
    if (blind.length > 0)
      throw new Refusal(
        404,
        `${flow} is not seen by ${namesText(blind)}; hpmm trees lists its agents`,
      );
    const open = [...store.catalogue.open.values()];
    return planFor(wish, sightings, new Set(open.flatMap(({ incident }) => incident.affected)));
  }

  private async run(
    plan: Plan,
    gathering: Gathering | undefined,
    collector: Collector,
    view: InferenceView,
  ): Promise<void> {
    try {
      await (gathering ? this.gather(gathering, collector) : this.listen(plan, collector));
      if (this.isStopped) return;
      view.state = 'working';
      Object.assign(view, await collector.finish());
      await this.teach(plan, view);
    } catch (error) {
      const text = `The estimators failed: ${messageOf(error)}.`;
      view.warnings = [{ code: 'failed', text, check: 'Try fewer agents or a shorter time.' }];
    } finally {
      view.state = 'done';
      collector.close();
      this.running.delete(plan.flow);
    }
  }

  private async gather(gathering: Gathering, collector: Collector): Promise<void> {
    const { clock, wait } = this.settings;
    while (!gathering.isOver && !this.isStopped) {
      for (const { agent, request } of gathering.due(clock.now()))
        void this.fetchPage(agent, request, collector).then((end) => gathering.hear(agent, end));
      await wait(LOOK_MS);
    }
  }

  /** Resolves with where the page ends, if there is one. */
  private async fetchPage(
    agent: string,
    request: RequestOf<'page'>,
    collector: Collector,
  ): Promise<Bookmark | undefined> {
    const { clock } = this.settings;
    const askedMs = clock.now();
    const { page, nowMs = NaN } = (await this.ask(agent, request)) ?? {};
    const roundTripMs = clock.now() - askedMs;
    const aheadMs = nowMs - askedMs - roundTripMs / 2;
    if (page) collector.take({ agent, page, clock: { aheadMs, roundTripMs } });
    return page?.bookmark;
  }

  private async listen({ flow, agents, durationMs }: Plan, collector: Collector): Promise<void> {
    for (const agent of agents) {
      const reply = await this.ask(agent, { type: 'loss-reports', flow, withinMs: durationMs });
      if (reply) collector.take(reply);
    }
  }

  private async teach({ flow, parents }: Plan, { trees: [tree] }: Inference): Promise<void> {
    const lesson = tree && lessonOf(tree);
    if (!lesson) return;
    for (const parent of parents) {
      void this.ask(parent, { type: 'forks', flow, ...lesson });
      await this.settings.wait(1000 / REQUESTS_PER_SECOND);
    }
  }

  private readonly ask: Ask = (agent, request) =>
    this.settings.ask(agent, request).catch(() => undefined);
}
