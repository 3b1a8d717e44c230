/**
 * Few-figure laws that a link's delay may follow. A share for each bin is many unknowns for a short
 * record, and where a law explains the record as well, its shares are nearer the truth.
 */
export interface Law {
  unknowns: number;
  /** The likeliest of its distributions, given a sample's shares. */
  nearest(shares: Float64Array): Float64Array;
}

/** Having waited tells nothing of how much longer a packet will. */
const MEMORYLESS: Law = { unknowns: 1, nearest: (shares) => geometricFrom(0, shares) };

/** The same for the packets that find a queue, and any share of them finds none. */
const IDLE_OR_MEMORYLESS: Law = { unknowns: 2, nearest: (shares) => geometricFrom(1, shares) };

/** Each is a special case of the one before. */
export const LAWS: readonly Law[] = [IDLE_OR_MEMORYLESS, MEMORYLESS];

/** Keeps the shares before bin `first`. The last bin stands for all later ones too. */
function geometricFrom(first: number, shares: Float64Array): Float64Array {
  const tail = shares.subarray(first);
  const steps = tail.reduce((sum, share, bin) => sum + share * bin, 0);
  let left = tail.reduce((sum, share) => sum + share, 0);
  const stops = left - (tail.at(-1) ?? 0);
  const stopping = stops / (stops + steps) || 0;
  return shares.map((share, bin) => {
    if (bin < first) return share;
    const stopped = bin === shares.length - 1 ? left : left * stopping;
    left -= stopped;
    return stopped;
  });
}
