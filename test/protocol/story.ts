import { expect } from 'vitest';
import { damagedPackets, expectationFor } from '../../sim/faults.ts';
import { NINE_NODES } from '../../sim/topology.ts';
import { VirtualNetwork } from '../../sim/virtual/network.ts';

export const seconds = (count) => count * 1000;
export const link = (node) => ({ type: 'link', node });
export const groups = (count) =>
  Array.from({ length: count }, (_, index) => `239.1.1.${index + 1}`);

/** The seeds that a story is told with. SEEDS=200 looks harder. */
export const seeds = (usual) =>
  Array.from({ length: Number(process.env.SEEDS ?? usual) }, (_, index) => index + 1);

/** A network whose agents have had time to form their trees. */
export function settled({
  topology = NINE_NODES,
  seed = 1,
  streams = [{}],
  without = [],
  traces = true,
  rulesAt = () => undefined,
  ...options
} = {}) {
  const network = new VirtualNetwork(topology, seed, options);
  for (const { name } of network.plan.nodes)
    if (!without.includes(name)) network.startAgent(name, { traces, rules: rulesAt(name) });
  network.run(seconds(1));
  const senders = streams.map((stream) => network.stream(stream));
  network.run(seconds(6));
  return Object.assign(network, { senders });
}

/** Lets faults last a while, mends them, and waits for their incidents to clear. */
export function suffer(network, faults, durationMs = seconds(6)) {
  const injected = faults.map((fault) => network.inject(fault));
  const ids = injected.map((each) => {
    const hit = new Set();
    each.onHit = ({ id }) => hit.add(id);
    return hit;
  });
  network.run(durationMs);
  for (const each of injected) each.mend();
  network.run(seconds(12));
  return faults.map((fault, index) => ({ fault, count: injected[index].count, ids: ids[index] }));
}

export function lineOf(
  { kind, location: { type, upstream, downstream }, affected },
  packets,
  state,
) {
  return `${state} ${kind} of ${packets} at ${type} ${upstream} > ${downstream}, affecting ${affected}`;
}

export function linesOf(incidents) {
  return incidents
    .map((incident) => lineOf(incident, damagedPackets(incident), incident.state))
    .sort();
}

export const lineFor = (network, { fault, count }) =>
  lineOf(expectationFor(fault, network.plan), count, 'cleared');

/** Each fault has given one cleared incident, at its place and with its count, and there is no other. */
export function expectExactly(network, suffered) {
  const wanted = suffered.map((each) => lineFor(network, each));
  expect(linesOf(network.incidents())).toEqual(wanted.sort());
}

export function parentsIn(network, tree = 0) {
  return Object.fromEntries(
    network.trees()[tree].nodes.map(({ agent, parent }) => [agent, parent]),
  );
}
