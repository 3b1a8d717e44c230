import type { Clue } from './clues.ts';
import type { Burden } from './entry-ring.ts';
import type { Load } from './load.ts';

const MAX_SAMPLES = 512;
/** With so many packets on each side, chance sorts them by size less than once in 10,000 times. */
const MTU_SAMPLES = 8;
/** No link's MTU is smaller (RFC 791's 576, less room for tunnels). */
const MIN_MTU = 500;
/** Surprise, in nats, at how much busier the tap was at the losses than otherwise. */
const BURST_PROOF = 12;
/** A burst is at least so many times the mean rate. */
const BURST_FACTOR = 3;

/** Compares the packets that a spell of loss took with those that it spared. */
export class Casualties {
  private lost = 0;
  private smallestLost = Infinity;
  private largestPassed = 0;
  private passedLoads: number[] = [];
  /** One for each run of lost packets, since those within a run are not lost independently. */
  private lostLoads: number[] = [];
  private peak = 0;

  /** Takes a run of packets in the order they were sent. `peak` is the tap's highest rate meanwhile. */
  note(packets: readonly (Burden & { isLost: boolean })[], peak: number): void {
    let run: number[] = [];
    for (const [index, { isLost, ipLength, load }] of packets.entries()) {
      if (isLost) {
        this.lost++;
        this.smallestLost = Math.min(this.smallestLost, ipLength);
        this.peak = Math.max(this.peak, peak);
        run.push(load);
        if (packets[index + 1]?.isLost) continue;
        this.lostLoads.push(run[run.length >> 1] ?? load);
        run = [];
      } else if (this.lost > 0) {
        this.largestPassed = Math.max(this.largestPassed, ipLength);
        this.passedLoads.push(load);
      }
    }
    this.passedLoads = this.passedLoads.slice(-MAX_SAMPLES);
    this.lostLoads = this.lostLoads.slice(-MAX_SAMPLES / 8);
  }

  clue({ meanBitsPerSecond: mean }: Load): Clue | undefined {
    const { lost, smallestLost, largestPassed, passedLoads, lostLoads, peak } = this;
    if (smallestLost > Math.max(largestPassed, MIN_MTU)) {
      const isProven = Math.min(lost, passedLoads.length) >= MTU_SAMPLES;
      return isProven ? { code: 'mtu', smallestLost, largestPassed } : undefined;
    }
    const inBursts = lostLoads.filter((load) => load >= BURST_FACTOR * mean);
    if (inBursts.length < 0.75 * lostLoads.length || this.surprise() < BURST_PROOF)
      return undefined;
    return { code: 'microburst', peak, mean };
  }

  /** Fisher's method on each loss's rank among the spared, and the Chernoff bound on its sum. */
  private surprise(): number {
    const { lostLoads, passedLoads } = this;
    let sum = 0;
    for (const load of lostLoads) {
      const asBusy = passedLoads.filter((other) => other >= 0.99 * load).length;
      sum -= Math.log((asBusy + 1) / (passedLoads.length + 1));
    }
    const runs = lostLoads.length;
    return sum <= runs ? 0 : sum - runs - runs * Math.log(sum / runs);
  }
}
