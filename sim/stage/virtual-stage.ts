import { setTimeout as sleep } from 'node:timers/promises';
import { createApi } from '../../src/station/api.ts';
import type { Ask } from '../../src/station/ask.ts';
import { Meter } from '../../src/station/meter.ts';
import { Station } from '../../src/station/station.ts';
import { StationStore } from '../../src/station/store.ts';
import { TestDesk } from '../../src/station/tests/desk.ts';
import { Tomographer } from '../../src/station/tomography/tomographer.ts';
import { MAX_PAGE } from '../../src/station/views.ts';
import { createLog } from '../../src/system/log.ts';
import type { LabFault } from '../lab/network.ts';
import { addressOf, type Topology } from '../topology.ts';
import { VirtualNetwork } from '../virtual/network.ts';
import type { Stream } from '../virtual/streams.ts';
import { VirtualTesters } from '../virtual/testers.ts';
import type { Injected } from '../virtual/wires.ts';
import { type Stage, STREAMS } from './stage.ts';

const STEP_MS = 20;

/** The simulator, kept in step with the clock, and a real station in memory. */
export async function virtualStage(topology: Topology): Promise<Stage> {
  const network = new VirtualNetwork(topology, 1, { startMs: Date.now() });
  const clock = { now: (): number => network.nowMs };
  const store = await StationStore.inMemory();
  const log = createLog('error');
  const station = await Station.start(store, { clock, log });
  network.station.onReceive = (name, request) =>
    void station.answer(
      { name, identity: name, host: addressOf(network.plan.node(name)) },
      request,
    );
  const { directory } = station;
  const testers = new VirtualTesters(network);
  const ask: Ask = (agent, request) =>
    Promise.resolve(directory.isUp(agent, clock.now()) ? testers.ask(agent, request) : undefined);
  const tomographer = new Tomographer({ directory, store, ask, clock });
  const tests = await TestDesk.open(
    { directory, store, ask, clock, wallClock: clock, wait: sleep, log },
    Infinity,
  );
  const api = createApi(store, directory, clock, {
    readings: new Meter(ask, clock),
    tomographer,
    tests,
  });

  let streams: Stream[] = [];
  let steppedMs = performance.now();
  const timer = setInterval(() => {
    const fromMs = steppedMs;
    network.run((steppedMs = performance.now()) - fromMs);
  }, STEP_MS);
  return {
    plan: network.plan,
    isSimulated: true,
    start() {
      for (const { name } of network.plan.nodes) network.startAgent(name);
      return Promise.resolve();
    },
    startStreams() {
      streams = STREAMS.flatMap(({ groups, ...stream }) =>
        groups.map((group) => network.stream({ ...stream, group })),
      );
      return Promise.resolve();
    },
    stopStreams() {
      for (const stream of streams) stream.stop();
      return Promise.resolve();
    },
    inject: (fault) => mendable(network.inject(fault)),
    cut: (node) => mendable(network.cut(node)),
    trees: () => Promise.resolve(station.directory.trees(clock.now())),
    incidents: async () => (await store.incidents({ limit: MAX_PAGE })).incidents,
    async openDoor() {
      const address = await api.listen({ host: '127.0.0.1', port: 0 });
      return { host: '127.0.0.1', port: new URL(address).port };
    },
    async close() {
      await tests.close();
      clearInterval(timer);
      tomographer.stop();
      await api.close();
      await station.stop();
    },
  };
}

function mendable(injected: Injected): Promise<LabFault> {
  const mend = (): Promise<number> => {
    injected.mend();
    return Promise.resolve(injected.count);
  };
  return Promise.resolve({ mend });
}
