import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys';
import { onTestFinished, vi } from 'vitest';
import { STATION_SIGNER } from '../../sim/virtual/polling.ts';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { Overlay } from '../../src/overlay/overlay.ts';
import { createApi } from '../../src/station/api.ts';
import { Directory } from '../../src/station/directory.ts';
import { Poller } from '../../src/station/polling/poller.ts';
import { StationStore } from '../../src/station/store.ts';
import { Tomographer } from '../../src/station/tomography/tomographer.ts';
import { MAIN } from '../cli/hpmm.ts';
import { reportOf } from '../report/reports.ts';
import { scratchFile, scratchFolder } from '../scratch.ts';

export const TEN = Date.UTC(2026, 0, 5, 10);
/** So many seconds after ten. */
export const time = (seconds) => new Date(TEN + seconds * 1000).toISOString();
export const LIVE = { nowMs: TEN, isReplay: false };
export const FLOW_KEY = '198.18.1.1>239.1.1.1#5004';
/** It means something in HTML, to a spreadsheet, in syslog's data, in a metric's label and on a terminal. */
export const HOSTILE = '=1+1<img src=x onerror=alert(1)>"]\\\n\u001b[2J\u202e';

export const quietLog = () => ({ debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() });
export const soon = (look) => vi.waitUntil(look, 45_000);

/** As `reportOf`, with other facts. */
export function reportWith(number, { location, ...facts } = {}, options = {}) {
  const report = reportOf(number, options);
  const incident = {
    ...report.incident,
    ...facts,
    location: { ...report.incident.location, ...location },
  };
  return {
    ...report,
    incident,
    lastDamage: incident.end ?? options.lastDamage ?? report.lastDamage,
  };
}

export function statusOf(name, flows = [{}], rest = {}) {
  const usual = {
    flow: FLOW_KEY,
    ttl: 16,
    isSource: false,
    parent: null,
    evidence: 'root',
    path: [],
    protocol: 'rtp',
    isSilent: false,
    packetsPerSecond: 100,
    bitsPerSecond: 160_000,
    jitterMs: 0.1,
    isStreaming: true,
    name: null,
    receivers: [],
    pair: null,
  };
  return {
    type: 'status',
    contact: { name, bootMs: 1, port: 1, addresses: [], forwards: false },
    isFirst: true,
    flows: flows.map((flow) => ({ ...usual, ...flow })),
    gone: [],
    warnings: [],
    unmetJoins: [],
    isWatched: false,
    ...rest,
  };
}

export async function storeIn(folder = scratchFolder()) {
  const store = await StationStore.open(folder);
  onTestFinished(() => store.close());
  return store;
}

/** A station's HTTP side, with no socket. It is an hour after ten there. */
export async function station(options) {
  const [store, directory, clock] = [
    await storeIn(),
    new Directory(),
    { now: () => TEN + 3_600_000 },
  ];
  const tomographer = new Tomographer({ directory, store, clock, ask: async () => undefined });
  onTestFinished(() => tomographer.stop());
  const idle = { carry: () => undefined, after: () => undefined };
  const poller = new Poller({
    directory,
    signer: STATION_SIGNER,
    clock,
    wallClock: clock,
    ...idle,
  });
  const api = createApi(store, directory, clock, { tomographer, poller, ...options });
  const get = async (path) => (await api.inject(`/api/v1/${path}`)).json();
  return {
    store,
    directory,
    api,
    get,
    register: (status) => directory.register(status, '127.0.0.1', clock.now()),
  };
}

/** Runs the built command until it has printed `pattern`, and to the end of the test. */
export async function running(args, pattern, options = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], {
    env: { PATH: process.env.PATH },
    ...options,
  });
  const exit = once(child, 'exit');
  const stop = async (signal = 'SIGTERM') => {
    child.kill(signal);
    return (await exit)[0];
  };
  onTestFinished(() => stop('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => (output += chunk));
  await soon(() => pattern.test(output) || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(output);
  return { stop, output: () => output, match: pattern.exec(output)[1] };
}

/** The real command on loopback, and a stand-in for its agents. */
export async function liveStation(
  options = [],
  { data = scratchFolder(), answer = () => undefined, hex = NetworkKey.generate() } = {},
) {
  const listen = { host: '127.0.0.1', port: 0 };
  const addresses = ['--listen', '127.0.0.1:0', '--http', '127.0.0.1:0'];
  const args = [
    'station',
    '--key-file',
    scratchFile('key', hex),
    '--data',
    data,
    ...addresses,
    ...options,
  ];
  const { match: url, ...process } = await running(args, /its API is at (\S+) /);
  const identity = await generateKeyPairFromSeed('Ed25519', Buffer.alloc(32, 1));
  const overlay = await Overlay.create({
    name: 'r1',
    key: new NetworkKey(hex),
    identity,
    listen,
    log: quietLog(),
  });
  await overlay.start({ answer });
  onTestFinished(() => overlay.stop());
  const endpoint = {
    hosts: [listen.host],
    port: Number(/on port (\d+)/.exec(process.output())[1]),
  };
  const tell = (request) =>
    overlay.request(
      endpoint,
      request.contact
        ? { ...request, contact: { ...request.contact, port: overlay.port } }
        : request,
    );
  return {
    ...process,
    url,
    data,
    endpoint,
    tell,
    report: (...reports) => tell({ type: 'reports', reports }),
  };
}
