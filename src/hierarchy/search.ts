import { type Flow, flowOf, keyOf } from '../packet/flow.ts';
import { MAX_FLOWS_PER_MESSAGE, MAX_HOPS } from './limits.ts';
import type { Whereabouts } from './messages.ts';
import type { Endpoint, Outbox } from './outbox.ts';
import { Route } from './route.ts';

/** A station is asked often before a flow is reported, and then just so often that it remembers. */
const ASK_MS = { unsettled: 1000, doubted: 10_000, settled: 20_000 };

/** A flow that should be here. */
export interface Quarry {
  readonly like: Flow;
  /** None until a station has answered. A released one never does. */
  whereabouts: Whereabouts | undefined;
  /** Whether its whereabouts have been acted on. It then takes two like answers to change them. */
  isSettled: boolean;
}

export interface SearchSetting {
  outbox: Outbox;
  stations: readonly Endpoint[];
  /** The interface by which to trace towards a source, if it may be traced. */
  wayTo(source: string): string | undefined;
}

/** Finds how far flows get that don't arrive: a station knows who has them, and a trace who lies above. */
export class Search {
  private readonly askedMs = new WeakMap<Quarry, number>();
  /** What the last answer said, where that differs from what is believed. */
  private readonly doubts = new WeakMap<Quarry, string>();
  private routes = new Map<string, Route>();
  private isAsking = false;
  /** How many requests have failed, which picks the station. */
  private failures = 0;

  constructor(private readonly setting: SearchSetting) {}

  pursue(quarries: readonly Quarry[], nowMs: number): void {
    this.trace(quarries, nowMs);
    const waitedMs = (quarry: Quarry): number => nowMs - (this.askedMs.get(quarry) ?? 0);
    if (this.isAsking || !quarries.some((each) => waitedMs(each) >= this.pauseMs(each))) return;
    const longestWaiting = quarries.toSorted((a, b) => waitedMs(b) - waitedMs(a));
    this.ask(longestWaiting.slice(0, MAX_FLOWS_PER_MESSAGE), nowMs);
  }

  private pauseMs(quarry: Quarry): number {
    if (!quarry.isSettled) return ASK_MS.unsettled;
    return this.doubts.has(quarry) ? ASK_MS.doubted : ASK_MS.settled;
  }

  /** One trace at a time. */
  private trace(quarries: readonly Quarry[], nowMs: number): void {
    const routes = new Map<string, Route>();
    for (const { whereabouts } of quarries) {
      if (!whereabouts?.seen) continue;
      const { source, group } = flowOf(whereabouts.seen.flow);
      const route = routes.get(source) ?? this.routes.get(source) ?? this.newRoute(source, group);
      if (route) routes.set(source, route);
    }
    this.routes = routes;
    const all = [...routes.values()];
    if (!all.some(({ isTracing }) => isTracing))
      all.some((route) => route.pursue(MAX_HOPS, this.setting.outbox, nowMs));
  }

  private newRoute(source: string, group: string): Route | undefined {
    const name = this.setting.wayTo(source);
    return name === undefined ? undefined : new Route({ source, group, interface: name });
  }

  private ask(quarries: readonly Quarry[], nowMs: number): void {
    const { outbox, stations } = this.setting;
    const station = stations[this.failures % stations.length];
    if (!station) return;
    const missing = quarries.map(({ like, whereabouts }) => ({
      like: keyOf(like),
      path:
        (whereabouts?.seen && this.routes.get(flowOf(whereabouts.seen.flow).source)?.hops) ?? [],
    }));
    for (const quarry of quarries) this.askedMs.set(quarry, nowMs);
    this.isAsking = true;
    outbox.send(
      station,
      { type: 'lookup', flows: [], addresses: [], hops: [], missing },
      (reply) => {
        this.isAsking = false;
        if (!reply?.whereabouts) this.failures++;
        for (const [index, quarry] of quarries.entries()) {
          const answer = reply?.whereabouts?.[index];
          if (answer) this.believe(quarry, answer);
        }
      },
    );
  }

  /** A station that has just started knows of no flows for a moment. */
  private believe(quarry: Quarry, answer: Whereabouts): void {
    const { whereabouts, isSettled } = quarry;
    const gist = gistOf(answer);
    const isChange = isSettled && whereabouts !== undefined && gist !== gistOf(whereabouts);
    if (isChange && this.doubts.get(quarry) !== gist) {
      this.doubts.set(quarry, gist);
      return;
    }
    this.doubts.delete(quarry);
    quarry.whereabouts = answer;
  }
}

function gistOf({ isReported, seen }: Whereabouts): string {
  return JSON.stringify([isReported, seen?.isAbove && seen.agent]);
}
