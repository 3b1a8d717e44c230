/** Nine agents for half an hour, while flows come and go and one fault follows another. */
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { damagedPackets, expectationFor, factsOf, type Fault, trueTreesIn } from '../sim/faults.ts';
import type { Job } from '../sim/lab/job.ts';
import type { Lab } from '../sim/lab/lab.ts';
import { until } from '../sim/lab/until.ts';
import { NINE_NODES } from '../sim/topology.ts';
import { Chance } from '../sim/virtual/chance.ts';
import type { Incident } from '../src/report/incident.ts';
import type { Figure } from './figure.ts';
import { Usage } from './gauges.ts';
import { inLab } from './live.ts';

const SOAK_MS = Number(process.env.SOAK_MINUTES ?? 30) * 60_000;
const FLOWS_A_SENDER = 10;
const SENDERS = 3;
const FAULT_MS = 4000;
const PATIENCE_MS = 30_000;

interface Sender {
  job: Job;
  groups: string[];
}

export function soak(): Promise<Figure[]> {
  return inLab(NINE_NODES, async (lab) => {
    const [station, agents] = await Promise.all([lab.startStation(), lab.startAgents()]);
    const usages = [station, ...Object.values(agents)].map((job) => Usage.of(lab, job));
    const chance = new Chance(1);
    const [senders, ended] = [[] as Sender[], new Set<string>()];
    const samples: { share: number; megabytes: number[] }[] = [];
    const tally = { faults: 0, located: 0, exact: 0 };
    const places = new Set<string>();

    for (const startMs = performance.now(); performance.now() - startMs < SOAK_MS;) {
      senders.push(await startSender(lab, tally.faults, chance));
      for (const { job, groups } of senders.splice(0, senders.length - SENDERS)) {
        await job.stop();
        for (const group of groups) ended.add(group);
      }
      const fault = randomFault(lab, chance);
      places.add(JSON.stringify(expectationFor(fault, lab.plan)));
      const { isLocated, isExact } = await suffer(lab, fault);
      tally.faults++;
      tally.located += Number(isLocated);
      tally.exact += Number(isExact);
      samples.push({
        share: (performance.now() - startMs) / SOAK_MS,
        megabytes: usages.map((usage) => usage.megabytes('VmRSS')),
      });
    }

    const others = (await incidentsIn(lab)).filter((incident) =>
      incident.kind === 'source-silent'
        ? incident.flows.some(({ group }) => !ended.has(group))
        : !places.has(JSON.stringify(factsOf(incident))),
    );
    for (const incident of others) process.stderr.write(`${JSON.stringify(incident)}\n`);
    const memory = (what: string, of: (megabytes: number[]) => number): Figure => {
      const between = (from: number, to: number): number[] =>
        samples.flatMap(({ share, megabytes }) =>
          share > from && share <= to ? of(megabytes) : [],
        );
      const peer = { name: 'The third fifth', values: between(0.4, 0.6) };
      return { what: `${what}, in the last fifth`, unit: 'MB', values: between(0.8, 2), peer };
    };
    return [
      { what: 'Flows that ended', unit: 'flows', values: [ended.size] },
      { what: 'Faults', unit: 'faults', values: [tally.faults] },
      { what: 'Reported at their place within 30 s', unit: 'faults', values: [tally.located] },
      { what: "With the kernel's count", unit: 'faults', values: [tally.exact] },
      { what: 'Other incidents', unit: 'incidents', values: [others.length] },
      memory('The largest agent', (megabytes) => Math.max(...megabytes.slice(1))),
      memory('The station', ([megabytes = NaN]) => megabytes),
    ];
  });
}

/** Resolves once its flows have their trees. */
async function startSender(lab: Lab, number: number, chance: Chance): Promise<Sender> {
  const groups = Array.from(
    { length: FLOWS_A_SENDER },
    (_, at) => `239.${2 + (number >> 8)}.${number & 0xff}.${at + 1}`,
  );
  const payload = chance.pick(['rtp', 'random'] as const);
  const job = await lab.stream({ groups, payload, packetsPerSecond: 25, turnMs: 20 });
  const haveTrees = async (): Promise<boolean> => {
    const trees = (await lab.ask('trees')).trees.filter(({ flow }) => groups.includes(flow.group));
    return trueTreesIn(trees, lab.plan) === groups.length;
  };
  if (!(await until(haveTrees, PATIENCE_MS, 1000))) throw new Error('flows found no trees');
  return { job, groups };
}

function randomFault({ plan }: Lab, chance: Chance): Fault {
  const at = { type: 'link' as const, node: chance.pick(plan.nodes.slice(1)).name };
  return chance.pick<Fault>([
    { kind: 'loss', percent: 5, at },
    { kind: 'loss', packets: 1, at },
    { kind: 'duplicates', percent: 5, at },
  ]);
}

/** A fault at a place that has had one may reopen its incident, so the place's total is compared. */
async function suffer(lab: Lab, fault: Fault): Promise<{ isLocated: boolean; isExact: boolean }> {
  const expectation = expectationFor(fault, lab.plan);
  const look = async (): Promise<{ packets: number; isOpen: boolean }> => {
    const here = (await incidentsIn(lab)).filter((incident) =>
      isDeepStrictEqual(factsOf(incident), expectation),
    );
    return {
      packets: here.reduce((sum, incident) => sum + damagedPackets(incident), 0),
      isOpen: here.some(({ state }) => state === 'open'),
    };
  };
  const before = await look();
  const injected = await lab.network.inject(fault);
  await sleep(FAULT_MS);
  const count = await injected.mend();
  const after = await until(
    async () => {
      const now = await look();
      return now.packets > before.packets && !now.isOpen && now;
    },
    PATIENCE_MS,
    1000,
  );
  const reported = after && after.packets - before.packets;
  if (reported !== count)
    process.stderr.write(`${JSON.stringify(fault)}: ${count} packets, reported ${reported ?? 0}\n`);
  return { isLocated: !!after, isExact: reported === count };
}

async function incidentsIn(lab: Lab): Promise<Incident[]> {
  return (await lab.ask('incidents', '?limit=1000')).incidents;
}
