/** A virtual network with a real station's conductor and scheduler, all in virtual time. */
import { setImmediate as settle } from 'node:timers/promises';
import { addressOf } from '../../sim/topology.ts';
import { VirtualTesters } from '../../sim/virtual/testers.ts';
import { VirtualNetwork } from '../../sim/virtual/network.ts';
import { NINE_NODES } from '../../sim/topology.ts';
import { USUAL_TEST_LIMITS } from '../../src/hierarchy/test-limits.ts';
import { Directory } from '../../src/station/directory.ts';
import { StationStore } from '../../src/station/store.ts';
import { Conductor } from '../../src/station/tests/conductor.ts';
import { Scheduler } from '../../src/station/tests/scheduler.ts';
import { scheduleSpec, testSpec } from '../../src/station/tests/views.ts';

export const GROUP = '239.9.9.9';
export const LIMITS = { ...USUAL_TEST_LIMITS, groups: [] };
export const specOf = (fields = {}) =>
  testSpec.parse({ from: ['src'], group: GROUP, durationMs: 5000, ...fields });
export const by = (results) => Object.fromEntries(results.map((result) => [result.to, result]));

export async function testable({
  topology = NINE_NODES,
  seed = 1,
  without = [],
  traces = true,
  limitsOf = undefined,
} = {}) {
  const network = new VirtualNetwork(topology, seed);
  const directory = (network.directory = new Directory());
  const store = await StationStore.inMemory();
  const testers = new VirtualTesters(network, limitsOf);
  const clock = { now: () => network.nowMs };
  const wait = (ms) =>
    new Promise((resolve) => network.timeline.after(ms, () => resolve(undefined)));
  network.station.onReceive = (_, { reports = [] }) =>
    void store.accept(reports, { nowMs: clock.now(), isReplay: false });

  const unreachable = new Set();
  const ask = async (agent, request) => {
    await wait(network.chance.between(0.5, 10));
    const reply = unreachable.has(agent) ? undefined : testers.ask(agent, request);
    await wait(reply ? network.chance.between(0.5, 10) : 2000);
    if (!reply) throw new Error('no answer in time');
    return reply;
  };
  const settings = { directory, store, ask, clock, wallClock: clock, wait, log: console };
  const conductor = new Conductor(settings);
  let scheduler = await Scheduler.open(conductor, settings);
  const tick = () =>
    wait(500)
      .then(() => scheduler.tick())
      .then(tick);
  void tick();

  /** In small steps, between which the station's promises go on. */
  async function pass(ms, isOver = () => false) {
    for (const endMs = clock.now() + ms; clock.now() < endMs && !isOver(); await settle())
      network.run(10);
  }
  async function during(promise) {
    let isOver = false;
    void promise.catch(() => undefined).then(() => (isOver = true));
    await pass(600_000, () => isOver);
    return promise;
  }

  for (const { name } of network.plan.nodes)
    if (!without.includes(name)) network.startAgent(name, { traces });
  network.run(1000);
  let tests = 0;
  const begin = (fields) => conductor.begin(`t${++tests}`, specOf(fields));
  return {
    network,
    store,
    testers,
    unreachable,
    desk: { conductor, scheduler },
    begin,
    pass,
    during,
    address: (name) => addressOf(network.plan.node(name)),
    async test(fields) {
      const { view, ended } = begin(fields);
      await during(ended);
      return view;
    },
    schedule: (name, timing, fields) =>
      during(scheduler.put(name, scheduleSpec.parse({ ...timing, test: specOf(fields) }))),
    unschedule: (name) => during(scheduler.delete(name)),
    schedules: () => scheduler.views(),
    async restart(downMs) {
      await during(scheduler.close());
      await pass(downMs);
      scheduler = await Scheduler.open(conductor, settings);
    },
    incidents: async () => (await store.incidents({ limit: 100 })).incidents,
  };
}
