/** Breaks a lab network in one way after another, and holds each fault against what hpmm reports. */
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
} from './faults.ts';
import type { Job } from './lab/job.ts';
import { Lab } from './lab/lab.ts';
import { until } from './lab/until.ts';
import { NINE_NODES } from './topology.ts';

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

const STREAMS = [
  { groups: ['239.1.1.1'], payload: 'rtp' as const, packetsPerSecond: 200 },
  { groups: ['239.1.1.2', '239.1.1.3'], payload: 'random' as const, packetsPerSecond: 50 },
];
/** A fault lasts this much longer once it has been reported. */
const LINGER_MS = 1500;
const PATIENCE_MS = 30_000;

export interface Trial {
  fault: string;
  expected: Expectation;
  /** The packets hit, by the kernel's counter. */
  kernelCount: number | null;
  /** Every incident that opened meanwhile. */
  incidents: Incident[];
  reportedAfterMs: number | null;
  agrees: boolean;
}

export class Demo {
  private senders: Job[] = [];
  private readonly seen = new Set<string>();

  private constructor(private readonly lab: Lab) {}

  static async open(): Promise<Demo> {
    return new Demo(await Lab.open(NINE_NODES));
  }

  /** Starts the station, the agents and the streams. Resolves with the trees that the agents form. */
  async start(): Promise<TreeView[]> {
    const { lab } = this;
    await Promise.all([lab.startStation(), lab.startAgents()]);
    this.senders = await Promise.all(STREAMS.map((stream) => lab.stream(stream)));
    const flows = STREAMS.flatMap(({ groups }) => groups).length;
    if (!(await until(async () => (await lab.trueTrees()) === flows, PATIENCE_MS))) {
      throw new Problem('the agents did not find the real tree; try again on a less busy machine');
    }
    return (await lab.ask('trees')).trees;
  }

  async *trials(): AsyncGenerator<Trial> {
    const { network, plan } = this.lab;
    for (const [title, fault] of Object.entries(FAULTS)) {
      const injected = await network.inject(fault);
      const reportedAfterMs = await this.awaitReport();
      await sleep(LINGER_MS);
      const kernelCount = await injected.mend();
      await until(async () => (await this.news()).every(({ end }) => end !== null), PATIENCE_MS);
      yield await this.judge(title, expectationFor(fault, plan), kernelCount, reportedAfterMs);
    }
    await Promise.all(this.senders.map((sender) => sender.stop()));
    const reportedAfterMs = await this.awaitReport();
    await sleep(LINGER_MS);
    yield await this.judge('the source stops', expectationForSilence(plan), null, reportedAfterMs);
  }

  close(): Promise<void> {
    return this.lab.close();
  }

  private async awaitReport(): Promise<number | null> {
    const startMs = performance.now();
    const isReported = await until(async () => (await this.news()).length > 0, PATIENCE_MS);
    return isReported ? Math.round(performance.now() - startMs) : null;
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
    return (await this.lab.incidents()).filter(({ id }) => !this.seen.has(id));
  }
}
