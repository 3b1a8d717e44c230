/** Sends a million distinct flows through a router, among real ones, and breaks a link meanwhile. */
import { setTimeout as sleep } from 'node:timers/promises';
import { expectationFor, factsOf, type Fault, trueTreesIn } from '../sim/faults.ts';
import type { Lab } from '../sim/lab/lab.ts';
import { until } from '../sim/lab/until.ts';
import type { ScanOptions } from '../sim/scan.ts';
import type { Figure } from './figure.ts';
import { countControlBytes, packetsAt, Usage } from './gauges.ts';
import { inLab } from './live.ts';

const FLOWS = 1_000_000;
const BUDGET_MEGABYTES = 300;
const REAL = Array.from({ length: 10 }, (_, index) => `239.1.1.${index + 1}`);
const LATECOMER = '239.1.2.1';
const FAULT: Fault = { kind: 'loss', percent: 5, at: { type: 'link', node: 'h' } };
const PATIENCE_MS = 30_000;

interface Flood extends ScanOptions {
  seconds: number;
}

const FLOODS: Record<string, Flood> = {
  'One packet each': { repeats: 1, atOnce: 1, seconds: 20 },
  'Three in a row': { repeats: 3, atOnce: 1, seconds: 40 },
  'Three over 3 s': { repeats: 3, atOnce: 50_000, seconds: 90 },
};

export async function measureFloods(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const [what, flood] of Object.entries(FLOODS))
    figures.push(...(await measureFlood(what, flood)));
  return figures;
}

function measureFlood(what: string, { seconds, ...scan }: Flood): Promise<Figure[]> {
  return inLab({ src: ['r'], r: ['h'] }, async (lab) => {
    const [station, agents] = await Promise.all([lab.startStation(), lab.startAgents()]);
    await lab.stream({ groups: REAL });
    await timeUntil('the trees', () => haveTrees(lab, REAL));
    const usages = Object.values(agents).map((job) => Usage.of(lab, job));
    const ofStation = Usage.of(lab, station);
    const memory = (field: 'VmRSS' | 'VmHWM'): [agent: number, station: number] => [
      Math.max(...usages.map((usage) => usage.megabytes(field))),
      ofStation.megabytes(field),
    ];
    const before = memory('VmRSS');
    const controlBytes = await countControlBytes(lab, 'h');

    const startMs = performance.now();
    const packetsPerSecond = (FLOWS * scan.repeats) / seconds;
    const flooder = await lab.flood({
      flows: FLOWS,
      payload: 'random',
      scan,
      packetsPerSecond,
      seconds,
    });
    await sleep(200 * seconds);
    await lab.stream({ groups: [LATECOMER] });
    const watchedMs = await timeUntil('a tree for the new flow', () => haveTrees(lab, [LATECOMER]));
    if ((await lab.incidents()).length > 0) throw new Error('the flood alone gave an incident');
    const injected = await lab.network.inject(FAULT);
    const locatedMs = await timeUntil(
      'an incident',
      async () => (await lab.incidents()).length > 0,
    );
    await injected.mend();
    await flooder.result();
    const tookSeconds = (performance.now() - startMs) / 1000;
    const bytes = await controlBytes();
    const packets = agents.r ? packetsAt(lab, agents.r) : 0;
    if (packets < FLOWS * scan.repeats) throw new Error(`only ${packets} packets were sent`);
    // Until the flood's own flows could have been called silent.
    await sleep(10_000);
    await expectSound(lab);

    const most = memory('VmHWM');
    if (most[0] > BUDGET_MEGABYTES) throw new Error(`an agent took ${most[0]} MB`);
    const figure = (name: string, unit: string, value: number, peer?: number): Figure => ({
      what: `${what}: ${name}`,
      unit,
      values: [value],
      ...(peer !== undefined && { peer: { name: 'Before', values: [peer] } }),
    });
    return [
      figure('new flows', 'a second', FLOWS / tookSeconds),
      figure('most memory of an agent', 'MB', most[0], before[0]),
      figure('of the station', 'MB', most[1], before[1]),
      figure("the receiver's control traffic", 'B/s', bytes / tookSeconds),
      figure('a new flow has its tree', 'ms', watchedMs),
      figure('loss is located', 'ms', locatedMs),
    ];
  });
}

async function haveTrees(lab: Lab, groups: readonly string[]): Promise<boolean> {
  const { trees } = await lab.ask('trees');
  const real = trees.filter(({ flow }) => groups.includes(flow.group));
  return trueTreesIn(real, lab.plan) === groups.length;
}

async function expectSound(lab: Lab): Promise<void> {
  const found = JSON.stringify((await lab.incidents()).map(factsOf));
  if (found !== JSON.stringify([expectationFor(FAULT, lab.plan)]))
    throw new Error(`one lossy link in a flood gave ${found}`);
  const codes = (await lab.ask('warnings')).warnings.map(({ code }) => code);
  if (!codes.includes('too-many-flows') || codes.includes('watching-fewer-flows'))
    throw new Error(`a flood gave the warnings: ${codes.join(', ')}`);
  if (!(await haveTrees(lab, [...REAL, LATECOMER]))) throw new Error('a real flow lost its tree');
}

async function timeUntil(what: string, holds: () => Promise<boolean>): Promise<number> {
  const startMs = performance.now();
  if (!(await until(holds, PATIENCE_MS, 250))) throw new Error(`gave up waiting for ${what}`);
  return performance.now() - startMs;
}
