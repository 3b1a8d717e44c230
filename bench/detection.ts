/** Times the way from a dropped packet to its incident at the station. */
import { setTimeout as sleep } from 'node:timers/promises';
import { expectationFor, factsOf, type Fault } from '../sim/faults.ts';
import type { Lab } from '../sim/lab/lab.ts';
import { until } from '../sim/lab/until.ts';
import { NINE_NODES } from '../sim/topology.ts';
import type { Figure } from './figure.ts';
import { inLab } from './live.ts';

/** The links to these nodes fail, one after another. */
const NODES = ['r2', 'h2', 'h4', 'r1', 'h1', 'r3', 'r4'];
const PATIENCE_MS = 30_000;

const CASES = [
  { what: 'one packet of one flow', flows: 1, packetsPerSecond: 100, damage: { packets: 1 } },
  { what: '5% of 100 flows', flows: 100, packetsPerSecond: 5000, damage: { percent: 5 } },
];

export async function timeDetection(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const [payload, name] of [
    ['rtp', 'RTP'],
    ['random', 'Random payloads'],
  ] as const) {
    for (const { what, damage, ...load } of CASES) {
      const values = await inLab(NINE_NODES, async (lab) => {
        await Promise.all([lab.startStation(), lab.startAgents()]);
        await lab.flood({ ...load, payload, seconds: 300 });
        await must('trees', async () => (await lab.trueTrees()) === load.flows);
        await sleep(5000);
        const times: number[] = [];
        for (const node of NODES)
          times.push(await timeFault(lab, { kind: 'loss', at: { type: 'link', node }, ...damage }));
        return times;
      });
      figures.push({ what: `${name}, ${what}`, unit: 'ms', values });
    }
  }
  return figures;
}

/** The clock starts before the rule is loaded, and so before the first packet is dropped. */
async function timeFault(lab: Lab, fault: Fault): Promise<number> {
  // Faults must not keep in step with keep-alives.
  await sleep(1000 * Math.random());
  const before = (await lab.incidents()).length;
  const startMs = performance.now();
  const injected = await lab.network.inject(fault);
  await must('incident', async () => (await lab.incidents()).length > before);
  const tookMs = performance.now() - startMs;

  await injected.mend();
  await must('clearing', async () =>
    (await lab.incidents()).every(({ state }) => state === 'cleared'),
  );
  const found = JSON.stringify((await lab.incidents()).slice(0, -before || undefined).map(factsOf));
  if (found !== JSON.stringify([expectationFor(fault, lab.plan)]))
    throw new Error(`${JSON.stringify(fault)} gave ${found}`);
  return tookMs;
}

async function must(what: string, holds: () => Promise<boolean>): Promise<void> {
  if (!(await until(holds, PATIENCE_MS, 20))) throw new Error(`no ${what} in time`);
}
