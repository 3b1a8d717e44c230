import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { until } from '../../dist/sim/lab/until.js';
import { GROUP, PimLab } from '../../dist/sim/pim/lab.js';

/** Longer than an agent takes to report a flow that has stopped. */
const WATCH_MS = 8000;

/** The guest has one processor, which asking too often would take from the agents. */
export async function eventually(what, look) {
  const found = await until(async () => (await look()) || sleep(500), 60_000);
  if (!found) throw new Error(`gave up waiting for ${what}`);
  return found;
}

/** A lab whose source sends, with its station, and with agents on these nodes or on all. */
export async function staffedLab(links, names) {
  const lab = await PimLab.open(links);
  try {
    await lab.startStation();
    lab.agents = [];
    for (const name of names ?? lab.mesh.nodes) lab.agents.push(await lab.startAgent(name));
    await lab.stream({ groups: [GROUP], packetsPerSecond: 20, turnMs: 50, seconds: 900 });
    return lab;
  } catch (error) {
    await lab.close();
    throw error;
  }
}

/** Expects these agents, and no others, to have the flow, with these parents. */
export function expectTree(lab, parents) {
  const seen = async () => {
    const nodes = (await lab.ask('trees')).trees.flatMap(({ nodes }) => nodes);
    return Object.fromEntries(
      nodes.filter(({ silent }) => !silent).map(({ agent, parent }) => [agent, parent]),
    );
  };
  return expect.poll(seen, { timeout: 60_000, interval: 500 }).toEqual(parents);
}

/** Gives a way to ask for the incidents that are new since now. */
export async function newIncidents(lab) {
  const old = new Set((await lab.incidents()).map(({ id }) => id));
  return async () => (await lab.incidents()).filter(({ id }) => !old.has(id));
}

/** That nothing more is reported can only be seen by waiting. */
export const watchForMore = () => sleep(WATCH_MS);

export async function expectLossLocated(lab, upstream, downstream, affected) {
  const incidents = await newIncidents(lab);
  const fault = await lab.network.lose(upstream, downstream, 20);
  await eventually('some loss', async () => (await incidents())[0]?.packets.lost >= 5);
  const lost = await fault.mend();
  await eventually('all to clear', async () =>
    (await incidents()).every(({ state }) => state === 'cleared'),
  );
  const location = { type: 'link', upstream, downstream: [downstream] };
  expect(await incidents()).toMatchObject([
    { kind: 'loss', location, affected, packets: { lost } },
  ]);
  return lost;
}

/** Whether the kernel of a router forwards the flow to a neighbour. */
export async function forwards(lab, router, to) {
  const routes = JSON.parse(await lab.network.run(router, ['ip', '-json', 'mroute']));
  return routes.some(
    ({ dst, multipath = [] }) => dst === GROUP && multipath.some(({ oif }) => oif === `to-${to}`),
  );
}
