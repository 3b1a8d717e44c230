/** A model of central reporting, as in MRM: each agent that sees loss tells the station itself. */
import type { Chance } from '../virtual/chance.ts';
import { Traffic } from './traffic.ts';

const INTERVAL_MS = 1000;
const LONGEST_DELAY_MS = 4000;
const REPORT_PERCENT = 20;

/** When an agent sends, given the times at which it raises an alarm. */
const MANNERS = {
  plain: (alarmsMs: number[]): number[] => alarmsMs,
  /** An alarm is dropped while the report of another is waiting. */
  delayed: (alarmsMs: number[], chance: Chance): number[] => {
    const sentMs: number[] = [];
    for (const atMs of alarmsMs) {
      if (atMs > (sentMs.at(-1) ?? -Infinity))
        sentMs.push(atMs + chance.between(0, LONGEST_DELAY_MS));
    }
    return sentMs;
  },
  probabilistic: (alarmsMs: number[], chance: Chance): number[] =>
    alarmsMs.filter(() => chance.percent(REPORT_PERCENT)),
};

export interface Sufferer {
  hopsToStation: number;
  /** When it missed a packet, in order, from the start of the period. */
  lossesMs: readonly number[];
}

/** Each agent raises an alarm at the end of each of its intervals that has a loss. */
export function centralTraffic(
  manner: keyof typeof MANNERS,
  sufferers: readonly Sufferer[],
  durationMs: number,
  chance: Chance,
): Traffic {
  const traffic = new Traffic();
  for (const { hopsToStation, lossesMs } of sufferers) {
    const phaseMs = chance.between(0, INTERVAL_MS);
    const endOf = (atMs: number): number =>
      phaseMs + Math.ceil((atMs - phaseMs) / INTERVAL_MS) * INTERVAL_MS;
    const sentMs = MANNERS[manner]([...new Set(lossesMs.map(endOf))], chance);
    const reports = sentMs.filter((atMs) => atMs <= durationMs).length;
    traffic.count('station', hopsToStation, reports);
    // The acknowledgements.
    traffic.count('receiver', hopsToStation, reports);
  }
  return traffic;
}
