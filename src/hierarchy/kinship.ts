/** Tells branches that share a fault from branches that hit a few of the same packets by chance. */
import type { FlowKey } from '../packet/flow.ts';
import type { Cluster } from './clusters.ts';

export type Kinship = 'shared' | 'likely' | 'separate';

/** Surprise, in nats, that proves a shared fault: chance gives as much once in a million times. */
const PROOF = 14;
/** Surprise that makes it worth waiting for more packets. */
const HINT = 1;
/** Damage side by side may be the same packets and a few more. So many packets settle that. */
const ENOUGH_PACKETS = 24;

interface FlowTally {
  first: number;
  second: number;
  fromCount: number;
  toCount: number;
}

/** Judges two branches by their damage to the flows that both carry. */
export function kinshipOf(
  first: string,
  second: string,
  clusters: readonly Cluster[],
  bothCarry: (flow: FlowKey) => boolean,
): Kinship {
  const flows = new Map<FlowKey, FlowTally>();
  let same = 0;
  let isIdentical = true;
  let isSideBySide = false;
  let packets = 0;
  for (const { flow, shares, fromCount, toCount } of clusters) {
    const [a, b] = [shares.get(first), shares.get(second)];
    if ((!a && !b) || !bothCarry(flow)) continue;
    if (a && a.packets === b?.packets && a.digest === b.digest) same += a.packets;
    else isIdentical = false;
    isSideBySide ||= a !== undefined && b !== undefined;
    packets += (a?.packets ?? 0) + (b?.packets ?? 0);
    const tally = flows.get(flow) ?? { first: 0, second: 0, fromCount, toCount };
    tally.first += a?.packets ?? 0;
    tally.second += b?.packets ?? 0;
    tally.fromCount = Math.min(tally.fromCount, fromCount);
    tally.toCount = Math.max(tally.toCount, toCount);
    flows.set(flow, tally);
  }
  if (isIdentical) return same > 0 ? 'shared' : 'separate';

  let byChance = 0;
  for (const tally of flows.values()) {
    byChance += (tally.first * tally.second) / (tally.toCount - tally.fromCount);
  }
  const surprise = surpriseAt(same, byChance);
  if (surprise >= PROOF) return 'shared';
  return surprise >= HINT || (isSideBySide && packets < ENOUGH_PACKETS) ? 'likely' : 'separate';
}

/** Minus the logarithm of the Chernoff bound on a Poisson count reaching `seen`. */
function surpriseAt(seen: number, mean: number): number {
  return seen <= mean ? 0 : seen * Math.log(seen / mean) - (seen - mean);
}
