/** Breaks a network in one way after another, and holds each fault against what hpmm reports. */
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Incident } from '../src/report/incident.ts';
import type { TreeView } from '../src/station/views.ts';
import { Problem } from '../src/system/problem.ts';
import {
  damagedPackets,
  type Expectation,
  expectationFor,
  expectationForSilence,
  factsOf,
  type Fault,
  trueTreesIn,
} from './faults.ts';
import { until } from './lab/until.ts';
import { type Stage, STREAMS } from './stage/stage.ts';

const FAULTS: Record<string, Fault> = {
  '5% loss on the link r1 → r2': { kind: 'loss', percent: 5, at: { type: 'link', node: 'r2' } },
  'one packet dropped on the link r4 → h4': {
    kind: 'loss',
    packets: 1,
    at: { type: 'link', node: 'h4' },
  },
  '10% duplicates on the link r3 → h2': {
    kind: 'duplicates',
    percent: 10,
    at: { type: 'link', node: 'h2' },
  },
  "5% loss in r1's interface towards r3": {
    kind: 'loss',
    percent: 5,
    at: { type: 'interface', node: 'r3' },
  },
  '5% loss inside the router r2': { kind: 'loss', percent: 5, at: { type: 'router', node: 'r2' } },
  'a black hole on the link r2 → r4': { kind: 'outage', at: { type: 'link', node: 'r4' } },
};

/** A fault lasts this much longer once it has been reported. */
const LINGER_MS = 1500;
const PATIENCE_MS = 30_000;

export interface Trial {
  fault: string;
  expected: Expectation;
  /** The packets hit, by the kernel's counter or the simulator's. */
  kernelCount: number | null;
  /** Every incident that opened meanwhile. */
  incidents: Incident[];
  reportedAfterMs: number | null;
  agrees: boolean;
}

export class Demo {
  private readonly seen = new Set<string>();
  private touring: Promise<boolean> | undefined;
  private ending: Promise<void> | undefined;
  private isSourceStopped = false;

  constructor(readonly stage: Stage) {}

  get isTouring(): boolean {
    return this.ending === undefined;
  }

  /** Starts the station, the agents and the streams. Resolves with the trees that the agents form. */
  async start(): Promise<TreeView[]> {
    const { stage } = this;
    await stage.start();
    await stage.startStreams();
    const flows = STREAMS.flatMap(({ groups }) => groups).length;
    if (
      !(await until(
        async () => trueTreesIn(await stage.trees(), stage.plan) === flows,
        PATIENCE_MS,
      ))
    ) {
      throw new Problem('the agents did not find the real tree; try again on a less busy machine');
    }
    return stage.trees();
  }

  /** Tries each fault. Resolves with false if it was ended before the last. */
  tour(onTrial: (trial: Trial) => void): Promise<boolean> {
    return (this.touring = this.tryFaults(onTrial));
  }

  /** Resolves once the network is whole again, and the streams run. */
  endTour(): Promise<void> {
    return (this.ending ??= (async () => {
      await this.touring;
      if (this.isSourceStopped) await this.stage.startStreams();
    })());
  }

  private async tryFaults(onTrial: (trial: Trial) => void): Promise<boolean> {
    const { stage } = this;
    for (const [title, fault] of Object.entries(FAULTS)) {
      const injected = await stage.inject(fault);
      const reportedAfterMs = await this.awaitReport();
      const kernelCount = await injected.mend();
      await this.awaitNews((news) => news.every(({ end }) => end !== null));
      if (this.ending) return false;
      onTrial(
        await this.judge(title, expectationFor(fault, stage.plan), kernelCount, reportedAfterMs),
      );
    }
    this.isSourceStopped = true;
    await stage.stopStreams();
    const reportedAfterMs = await this.awaitReport();
    if (this.ending) return false;
    onTrial(
      await this.judge(
        'the source stops',
        expectationForSilence(stage.plan),
        null,
        reportedAfterMs,
      ),
    );
    return true;
  }

  /** Resolves a little later, with how long the report took. */
  private async awaitReport(): Promise<number | null> {
    const startMs = performance.now();
    const isReported = await this.awaitNews((news) => news.length > 0);
    const tookMs = Math.round(performance.now() - startMs);
    if (this.isTouring) await sleep(LINGER_MS);
    return isReported ? tookMs : null;
  }

  private awaitNews(holds: (news: Incident[]) => boolean): Promise<boolean | undefined> {
    return until(async () => !this.isTouring || holds(await this.news()), PATIENCE_MS);
  }

  private async judge(
    fault: string,
    expected: Expectation,
    kernelCount: number | null,
    reportedAfterMs: number | null,
  ): Promise<Trial> {
    const incidents = await this.news();
    for (const { id } of incidents) this.seen.add(id);
    const agrees =
      isDeepStrictEqual(incidents.map(factsOf), [expected]) &&
      incidents.every((incident) => damagedPackets(incident) === (kernelCount ?? 0));
    return { fault, expected, kernelCount, incidents, reportedAfterMs, agrees };
  }

  private async news(): Promise<Incident[]> {
    return (await this.stage.incidents()).filter(({ id }) => !this.seen.has(id));
  }
}
