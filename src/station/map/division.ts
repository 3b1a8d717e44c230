/** Shares the routers out among the agents that may ask them. */
import type { Device } from './devices.ts';
import type { Link, Wiring } from './wiring.ts';

/** A router that so many of its nearest agents may not ask goes without a surveyor. */
const MOST_CANDIDATES = 8;

export interface Candidate {
  agent: string;
  /** In links. */
  distance: number;
}

/**
 * Each device's nearest surveyors, the nearest first. Of those that are as near, the one that comes
 * first in `surveyors` does. So with the longest-running first, a newcomer takes a router only if it
 * is nearer, and an agent's death moves no routers but its own.
 */
export function nearestSurveyors(
  surveyors: readonly (readonly [name: string, device: Device])[],
  wiring: Pick<Wiring, 'of'>,
): Map<Device, Candidate[]> {
  const nearest = new Map<Device, Candidate[]>();
  const crossed = new Map<Link, string[]>();
  const queue: [Device, Candidate][] = [];
  const reach = (device: Device, candidate: Candidate): void => {
    const known = nearest.get(device) ?? [];
    if (known.length >= MOST_CANDIDATES || known.some(({ agent }) => agent === candidate.agent))
      return;
    nearest.set(device, known);
    known.push(candidate);
    queue.push([device, candidate]);
  };
  for (const [agent, device] of surveyors) reach(device, { agent, distance: 0 });
  // The queue grows while it is walked.
  for (const [device, { agent, distance }] of queue) {
    const further = { agent, distance: distance + 1 };
    for (const link of wiring.of(device)) {
      const before = crossed.get(link) ?? [];
      if (before.length >= MOST_CANDIDATES || before.includes(agent)) continue;
      crossed.set(link, before);
      before.push(agent);
      for (const other of link.ends.keys()) reach(other, further);
    }
  }
  return nearest;
}
