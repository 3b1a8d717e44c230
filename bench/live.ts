/** Measures agents in the lab, while tcpdump reads the same packets. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { FloodOptions } from '../sim/lab/flooder.ts';
import type { Job } from '../sim/lab/job.ts';
import { Lab } from '../sim/lab/lab.ts';
import { until } from '../sim/lab/until.ts';
import type { Topology } from '../sim/topology.ts';
import type { Figure } from './figure.ts';
import { countControlBytes, packetsAt, Usage } from './gauges.ts';

const PAIR: Topology = { src: ['h'] };
const PCAP = ['--capture', 'pcap'];
const RATE = 250_000;
const WINDOWS = 5;
const WINDOW_MS = 4000;

type Load = Pick<FloodOptions, 'flows' | 'payload'> & { packetsPerSecond?: number };

/** For each window: nanoseconds of CPU a packet, and rates a second. */
type Windows = Record<'child' | 'parent' | 'tcpdump' | 'packets' | 'controlBytes', number[]>;

interface Outcome extends Windows {
  megabytes: number;
  dropped: { agents: number; tcpdump: number };
}

export async function measurePayloads(): Promise<Figure[]> {
  const rtp: Load = { flows: 100, payload: 'rtp' };
  const figures: Figure[] = [];
  const usual = await flood(rtp, [], async (lab) => figures.push(await locateOneDrop(lab)));
  const others = {
    'MPEG-TS': await flood({ ...rtp, payload: 'mpegts' }),
    'Random payloads': await flood({ ...rtp, payload: 'random' }),
    'RTP, `--workers 2`': await flood(rtp, ['--workers', '2']),
  };
  return [
    ...costsOf('RTP', usual),
    { ...cpuOf('RTP, at the parent', usual), values: usual.parent },
    ...figures,
    ...Object.entries(others).flatMap(([what, outcome]) => costsOf(what, outcome)),
  ];
}

/** An agent that falls back replaces its libpcap process, so the cost is taken at a rate that it keeps up with. */
export async function measurePcap(): Promise<Figure[]> {
  const rtp: Load = { flows: 100, payload: 'rtp' };
  const outcome = await flood({ ...rtp, packetsPerSecond: RATE / 10 }, PCAP);
  return [...costsOf('At a tenth of the rate', outcome), ...(await overloadPcap(rtp))];
}

export async function measureManyFlows(): Promise<Figure[]> {
  const few = await flood({ flows: 100, payload: 'rtp' });
  const many = await flood({ flows: 10_000, payload: 'rtp' });
  const figure = (what: string, unit: string, of: (outcome: Outcome) => number[]): Figure => ({
    what,
    unit,
    values: of(many),
    peer: { name: '100 flows', values: of(few) },
  });
  return [
    figure('CPU a packet', 'ns', ({ child }) => child),
    figure('The same at the parent', 'ns', ({ parent }) => parent),
    figure('Most memory, of either agent', 'MB', ({ megabytes }) => [megabytes]),
    figure('Control traffic', 'B/s', ({ controlBytes }) => controlBytes),
    figure('Rate', 'packets/s', ({ packets }) => packets),
    figure('Dropped', 'packets', ({ dropped }) => [dropped.agents]),
  ];
}

/** With no agent at the source, one receiver stands in for the router and the other is its ward. */
export function measureWards(): Promise<Figure[]> {
  return inLab({ src: ['r'], r: ['a', 'b'] }, async (lab) => {
    await Promise.all([lab.startStation(), lab.startAgent('a'), lab.startAgent('b')]);
    const controlBytes = await countControlBytes(lab, 'b');
    await lab.flood({ flows: 1000, payload: 'rtp', packetsPerSecond: 10_000, seconds: 120 });
    await sleep(45_000);
    const [values = []] = await sample(async () => [await controlBytes()]);
    await expectNoIncident(lab);
    return [{ what: 'Control traffic of a ward, 1,000 flows', unit: 'B/s', values }];
  });
}

export function measureIdling(): Promise<Figure[]> {
  return inLab(PAIR, async (lab) => {
    const script = 'setInterval(() => {}, 100)';
    const bare = lab.network.spawn('h', [process.execPath, '-e', script]);
    const [, agent] = await Promise.all([lab.startStation(), lab.startAgent('h')]);
    // Node.js gives back the memory of its start after some 10 s.
    await sleep(20_000);
    const [ours, theirs] = [Usage.of(lab, agent), Usage.of(lab, bare)];
    const [values = [], peerValues = []] = await sample(() => [
      ours.cpuNs / 1e7,
      theirs.cpuNs / 1e7,
    ]);
    const name = 'Node.js with a timer';
    return [
      { what: 'CPU', unit: '%', values, peer: { name, values: peerValues } },
      {
        what: 'Memory',
        unit: 'MB',
        values: [ours.megabytes('VmRSS')],
        peer: { name, values: [theirs.megabytes('VmRSS')] },
      },
    ];
  });
}

export async function inLab<T>(topology: Topology, use: (lab: Lab) => Promise<T>): Promise<T> {
  const lab = await Lab.open(topology);
  try {
    return await use(lab);
  } finally {
    await lab.close();
  }
}

/** The options are the child's. */
function flood(
  { packetsPerSecond = RATE, ...load }: Load,
  options: string[] = [],
  afterwards?: (lab: Lab) => Promise<unknown>,
): Promise<Outcome> {
  return inLab(PAIR, async (lab) => {
    const [, parent, child, tcpdump] = await Promise.all([
      lab.startStation(),
      lab.startAgent('src'),
      lab.startAgent('h', ...options),
      lab.network
        .spawn('h', 'tcpdump -n -i eth0 -B 32768 -Z root -w /dev/null'.split(' '))
        .logged(/listening/),
    ]);
    await lab.network.hasten('h');
    const controlBytes = await countControlBytes(lab, 'h');
    // Handing thousands of flows over is more than two cores can do beside a sender at full rate.
    const leadInSeconds = load.flows > 1000 ? 45 : 2;
    const senders = await send(lab, { ...load, packetsPerSecond, leadInSeconds, seconds: 240 });
    // Until the ledgers have grown to their size.
    await sleep(1000 * leadInSeconds + 20_000);

    const usages = [child, parent, tcpdump].map((job) => Usage.of(lab, job));
    const [packets = [], bytes = [], ...cpu] = await sample(async () => {
      const counted = await controlBytes();
      return [packetsAt(lab, child), counted, ...usages.map(({ cpuNs }) => cpuNs)];
    });
    const [ofChild = [], ofParent = [], ofTcpdump = []] = cpu.map((rates) =>
      rates.map((rate, window) => rate / (packets[window] ?? NaN)),
    );
    const megabytes = Math.max(...usages.slice(0, 2).map((usage) => usage.megabytes('VmHWM')));
    await expectNoIncident(lab);
    await afterwards?.(lab);
    const agents = await droppedByAgents(lab);
    await expectChildOf(lab, load.flows);
    await Promise.all(senders.map((sender) => sender.stop()));
    return {
      child: ofChild,
      parent: ofParent,
      tcpdump: ofTcpdump,
      packets,
      controlBytes: bytes,
      megabytes,
      dropped: { agents, tcpdump: droppedBy(await tcpdump.stop('SIGINT')) },
    };
  });
}

/** At the full rate libpcap may fall behind, which must cost flows and cause no incident. */
function overloadPcap(load: Load): Promise<Figure[]> {
  return inLab(PAIR, async (lab) => {
    await Promise.all([lab.startStation(), lab.startAgent('src'), lab.startAgent('h', ...PCAP)]);
    await lab.network.hasten('h');
    await send(lab, { ...load, packetsPerSecond: RATE, leadInSeconds: 2, seconds: 60 });
    await sleep(20_000);
    await expectNoIncident(lab);
    const what = 'After 20 s at the full rate';
    const watched = (await figuresIn(lab, 'watching-fewer-flows'))[0] ?? load.flows;
    return [
      { what: `${what}: dropped`, unit: 'packets', values: [await droppedByAgents(lab)] },
      { what: `${what}: still watched`, unit: 'flows', values: [watched] },
    ];
  });
}

/** The kernel forwards and taps on the sender's core, and one core is too few. So two senders share the flows. */
function send(lab: Lab, all: Omit<FloodOptions, 'source'>): Promise<Job[]> {
  const half = { ...all, flows: all.flows / 2, packetsPerSecond: all.packetsPerSecond / 2 };
  return Promise.all([lab.flood(half), lab.flood({ ...half, firstFlow: half.flows })]);
}

/** For each of the counters, its rise a second in each window. */
async function sample(read: () => number[] | Promise<number[]>): Promise<number[][]> {
  let before = { counters: await read(), ms: performance.now() };
  const rates = before.counters.map((): number[] => []);
  for (let window = 0; window < WINDOWS; window++) {
    await sleep(WINDOW_MS);
    const now = { counters: await read(), ms: performance.now() };
    for (const [index, counter] of now.counters.entries())
      rates[index]?.push((1000 * (counter - (before.counters[index] ?? 0))) / (now.ms - before.ms));
    before = now;
  }
  return rates;
}

/** The flood goes on for a million packets around the one. */
async function locateOneDrop(lab: Lab): Promise<Figure> {
  const fault = await lab.network.inject({
    kind: 'loss',
    packets: 1,
    at: { type: 'link', node: 'h' },
  });
  await sleep((1000 * 1e6) / RATE);
  const counted = await fault.mend();
  const incidents = await lab.incidents();
  const { location, packets } = incidents[0] ?? {};
  const isThere =
    location?.type === 'link' && location.upstream === 'src' && location.downstream.join() === 'h';
  if (incidents.length !== 1 || !isThere)
    throw new Error(`one dropped packet gave: ${JSON.stringify(incidents)}`);
  return {
    what: 'RTP: one drop, reported at its link',
    unit: 'lost',
    values: [packets?.lost ?? NaN],
    peer: { name: 'The kernel', values: [counted] },
  };
}

async function expectNoIncident(lab: Lab): Promise<void> {
  const incidents = await lab.incidents();
  if (incidents.length > 0) throw new Error(`a healthy lab gave: ${JSON.stringify(incidents)}`);
}

/** An agent that watched fewer flows, or had no parent for them, would be cheap for a bad reason. */
async function expectChildOf(lab: Lab, flows: number): Promise<void> {
  if ((await figuresIn(lab, 'watching-fewer-flows')).length > 0)
    throw new Error('an agent fell back to fewer flows');
  if (!(await until(async () => (await lab.trueTrees()) === flows, 10_000, 1000)))
    throw new Error(`only ${await lab.trueTrees()} of ${flows} flows have their true trees`);
}

/** The first number in each warning of that kind. */
async function figuresIn(lab: Lab, code: string): Promise<number[]> {
  const { warnings } = await lab.ask('warnings');
  return warnings
    .filter((warning) => warning.code === code)
    .map(({ text }) => Number(/\d[\d,]*/.exec(text)?.[0].replaceAll(',', '')));
}

async function droppedByAgents(lab: Lab): Promise<number> {
  return (await figuresIn(lab, 'capture-overload')).reduce((sum, packets) => sum + packets, 0);
}

function droppedBy(tcpdump: Job): number {
  return Number(/(\d+) packets? dropped by kernel/.exec(tcpdump.stderr)?.[1]);
}

function cpuOf(what: string, { child, tcpdump }: Outcome): Figure {
  const peer = { name: 'tcpdump', values: tcpdump };
  return { what: `${what}: CPU a packet`, unit: 'ns', values: child, peer };
}

function costsOf(what: string, outcome: Outcome): Figure[] {
  const { packets, dropped } = outcome;
  const peer = { name: 'tcpdump', values: [dropped.tcpdump] };
  return [
    cpuOf(what, outcome),
    { what: `${what}: rate`, unit: 'packets/s', values: packets },
    { what: `${what}: dropped`, unit: 'packets', values: [dropped.agents], peer },
  ];
}
