/** Times a real station that holds 100,000 incidents and 10,000 agents. docs/station.md has the method. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { generateKeyPair } from '@libp2p/crypto/keys';
import type { PrivateKey } from '@libp2p/interface';
import type { Browser } from 'playwright-core';
import { HPMM } from '../sim/lab/staff.ts';
import { until } from '../sim/lab/until.ts';
import { NetworkKey } from '../src/overlay/network-key.ts';
import { Overlay } from '../src/overlay/overlay.ts';
import { keyOf } from '../src/packet/flow.ts';
import { StationStore } from '../src/station/store.ts';
import { createLog } from '../src/system/log.ts';
import { launchChromium } from './browser.ts';
import { type Figure, markdownOf } from './figure.ts';
import { megabytesOf } from './gauges.ts';
import { AGENTS, FLOWS, INCIDENTS, reportOf, statusOf } from './large-network.ts';
import { MACHINE, publish } from './page.ts';

const RUNS = { query: 21, screen: 7 };
const AGENTS_A_CONNECTION = 1000;
const LOOPBACK = '127.0.0.1';

interface Station {
  url: string;
  port: number;
  pid: number;
  startMs: number;
}

const folder = await mkdtemp(join(tmpdir(), 'hpmm-bench-'));
const key = NetworkKey.generate();
const log = createLog('error');
const cleanUps: (() => unknown)[] = [() => rm(folder, { recursive: true, force: true })];
const say = (text: string): boolean => process.stderr.write(`${text}\n`);

let asked = 0;
/** The station keeps the trees that it has drawn. Naming an agent that it lacks makes it draw afresh. */
const unasked = (): string => `nobody${++asked}`;

async function fill(data: string): Promise<void> {
  const store = await StationStore.open(data);
  const nowMs = Date.now();
  for (let first = 0; first < INCIDENTS; first += 1000)
    await store.accept(Array.from({ length: 1000 }, (_, at) => reportOf(first + at, nowMs)));
  await store.close();
}

async function startStation(data: string): Promise<Station> {
  const sinceMs = performance.now();
  const addresses = ['--listen', `${LOOPBACK}:0`, '--http', `${LOOPBACK}:0`];
  const child = spawn(process.execPath, [
    HPMM,
    'station',
    '--key-file',
    join(folder, 'key'),
    '--data',
    data,
    ...addresses,
  ]);
  const exit = once(child, 'exit');
  cleanUps.push(() => child.kill() && exit);
  let said = '';
  for await (const line of createInterface({ input: child.stderr }))
    if ((said += line).includes('its API')) break;
  child.stderr.resume();
  const [, port, url] = /on port (\d+).*its API is at (\S+)/.exec(said) ?? [];
  if (!url) throw new Error(said);
  return { url, port: Number(port), pid: child.pid ?? 0, startMs: performance.now() - sinceMs };
}

const identities = await Promise.all(
  Array.from({ length: AGENTS / AGENTS_A_CONNECTION }, () => generateKeyPair('Ed25519')),
);

async function register(port: number, count: number): Promise<void> {
  for (const [index, identity] of identities.slice(0, count / AGENTS_A_CONNECTION).entries())
    await registerFrom(index * AGENTS_A_CONNECTION, identity, port);
}

async function registerFrom(first: number, identity: PrivateKey, port: number): Promise<void> {
  const listen = { host: LOOPBACK, port: 0 };
  const overlay = await Overlay.create({
    name: 'bench',
    key: new NetworkKey(key),
    identity,
    listen,
    log,
  });
  await overlay.start({ answer: () => undefined });
  for (let at = first; at < first + AGENTS_A_CONNECTION; at++)
    await overlay.request({ hosts: [LOOPBACK], port }, statusOf(at));
  await overlay.stop();
}

async function timed(runs: number, act: () => Promise<unknown>): Promise<number[]> {
  const times: number[] = [];
  for (let run = 0; run < runs; run++) {
    const startMs = performance.now();
    await act();
    times.push(performance.now() - startMs);
  }
  return times;
}

async function bytesAt(url: string): Promise<Buffer> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url}: ${await response.text()}`);
  return Buffer.from(await response.arrayBuffer());
}

/** The peer is a bare HTTP server that has the same answer ready. */
async function timeQueries(url: string): Promise<Figure[]> {
  const ago = (days: number): string => new Date(Date.now() - days * 86_400_000).toISOString();
  const flow = FLOWS.map(keyOf).map(encodeURIComponent)[0] ?? '';
  const queries = {
    'Newest 100 incidents': 'incidents',
    'Newest 1,000': 'incidents?limit=1000',
    'Open ones': 'incidents?state=open',
    'By kind and group': 'incidents?kind=outage&group=239.1.1.2',
    'By an agent that few name': 'incidents?agent=agent9999',
    'By a group that none has': 'incidents?group=239.9.9.9',
    'By a day 11 months ago': `incidents?since=${ago(331)}&until=${ago(330)}`,
    'All agents': 'agents',
    'Agents, searched': 'agents?q=agent99&limit=25',
    Flows: 'flows',
    Warnings: 'warnings',
    Coverage: 'coverage',
    'One whole tree': `trees?flow=${flow}`,
    'All three trees': 'trees',
    Overview: 'overview',
    'Overview, 100 days ago': `overview?at=${ago(100)}`,
    'Folded tree': 'scene?focus=RUN',
    'Folded tree, from its history': `scene?at=${ago(0)}&focus=RUN`,
    'Timeline of a year': `timeline?since=${ago(365)}&until=${ago(0)}`,
  };
  let answer: Buffer = Buffer.alloc(0);
  const peer = createServer((_request, response) => response.end(answer));
  await once(peer.listen(0, LOOPBACK), 'listening');
  cleanUps.push(() => peer.close().closeAllConnections());
  const figures: Figure[] = [];
  for (const [what, query] of Object.entries(queries)) {
    const values = await timed(
      RUNS.query,
      async () => (answer = await bytesAt(`${url}/api/v1/${query.replace('RUN', unasked())}`)),
    );
    const peerMs = await timed(RUNS.query, () =>
      bytesAt(`http://${LOOPBACK}:${(peer.address() as AddressInfo).port}`),
    );
    figures.push({ what, unit: 'ms', values, peer: { name: 'Bare', values: peerMs } });
  }
  return figures;
}

/** From an empty cache, until all of `selectors` are on the screen. */
async function timeScreen(browser: Browser, url: string, selectors: string[]): Promise<number[]> {
  const times: number[] = [];
  for (let run = 0; run < RUNS.screen; run++) {
    const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
    const show = async (): Promise<void> => {
      await page.goto(`${url}/#/?focus=${unasked()}`, { waitUntil: 'commit' });
      const isShown = (): Promise<boolean> =>
        page.evaluate(`${JSON.stringify(selectors)}.every((each) => document.querySelector(each))`);
      if (!(await until(isShown, 30_000, 10)))
        throw new Error(`${url} never showed ${selectors.join(' and ')}`);
    };
    times.push(...(await timed(1, show)));
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: join(process.env.SCREENSHOTS, 'large.png'), fullPage: true });
    await page.close();
  }
  return times;
}

try {
  await writeFile(join(folder, 'key'), key);
  say(`Storing ${INCIDENTS} incidents`);
  await fill(join(folder, 'full'));
  const empty = await startStation(join(folder, 'empty'));
  const full = await startStation(join(folder, 'full'));
  const browser = await launchChromium();
  cleanUps.push(() => browser.close());
  say(`Registering ${AGENTS} agents`);
  await register(full.port, AGENTS);
  // The first to register are due their heartbeats soonest.
  await register(full.port, 1000);
  const peer = { name: 'Empty', values: await timeScreen(browser, empty.url, ['.welcome']) };
  const values = await timeScreen(browser, full.url, ['.incident', '.tree .sign']);
  const queries = await timeQueries(full.url);
  const memoryOf = ({ pid }: Station): number[] => [megabytesOf(`/proc/${pid}`, 'VmRSS')];
  const beside = (what: string, unit: string, of: (station: Station) => number[]): Figure => ({
    what,
    unit,
    values: of(full),
    peer: { name: 'Empty', values: of(empty) },
  });
  const figures = [
    { what: 'First screen', unit: 'ms', values, peer },
    ...queries,
    beside('Start', 'ms', ({ startMs }) => [startMs]),
    beside('Memory, after the queries', 'MB', memoryOf),
  ];
  await publish('station.md', 'figures', markdownOf(figures), MACHINE);
} finally {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
}
