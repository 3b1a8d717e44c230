import type { Datagram } from '../packet/datagram.ts';
import { BURST_MS } from './load.ts';
import { RateMeter, type Rates } from './rate-meter.ts';
import { MIN_SILENCE_MS, Rhythm } from './rhythm.ts';
import type { Runs } from './runs.ts';

/** What can be counted of any flow, without knowing its payload. */
export class Traffic {
  readonly rhythm = new Rhythm();
  readonly firstMs: number;
  lastMs = 0;
  packets = 0;
  payloadBytes = 0;
  longestGapMs = 0;
  /** The most in one millisecond. */
  peakPackets = 0;

  private peakBytes = 0;
  private burstMs = -Infinity;
  private burstPackets = 0;
  private burstBytes = 0;
  private copies = 0;
  private hasIpIds = false;
  private readonly firstIpId: number;
  private readonly firstBytes: number;
  private readonly meter: RateMeter;

  constructor({ timeMs, ipId, family, payloadLength }: Datagram) {
    this.firstMs = this.lastMs = timeMs;
    this.firstIpId = family === 4 ? ipId : 0;
    this.firstBytes = payloadLength;
    this.meter = new RateMeter(timeMs);
  }

  /** Unless the sender numbers its IP packets, a copy may be a payload that it sent again. */
  get duplicated(): number | null {
    return this.copies === 0 || this.hasIpIds ? this.copies : null;
  }

  get peakBitsPerSecond(): number {
    return this.peakBytes * 8000;
  }

  /** A pause that began before `sinceMs` may be the tap's own. */
  note(run: Runs, sinceMs: number): void {
    this.notePauses(run, sinceMs);
    const { from, to } = run;
    const { firstIpId } = this;
    let { burstMs, burstPackets, burstBytes, peakPackets, peakBytes, copies } = this;
    let payloadBytes = 0;
    let ipIdChanges = 0;
    for (let packet = from; packet < to; packet++) {
      payloadBytes += run.payloadLengthOf(packet);
      if (run.isCopy(packet)) copies++;
      ipIdChanges |= run.ipIdOf(packet) ^ firstIpId;

      const timeMs = run.timeMsOf(packet);
      if (Math.abs(timeMs - burstMs) >= BURST_MS) {
        burstMs = timeMs;
        burstPackets = burstBytes = 0;
      }
      burstBytes += run.ipLengthOf(packet);
      if (++burstPackets > peakPackets) peakPackets = burstPackets;
      if (burstBytes > peakBytes) peakBytes = burstBytes;
    }
    this.burstMs = burstMs;
    this.burstPackets = burstPackets;
    this.burstBytes = burstBytes;
    this.peakPackets = peakPackets;
    this.peakBytes = peakBytes;
    this.copies = copies;
    this.hasIpIds ||= ipIdChanges !== 0;
    this.payloadBytes += payloadBytes;
    this.packets += to - from;
  }

  recentRates(nowMs: number): Rates {
    return this.meter.read({ timeMs: nowMs, packets: this.packets, bytes: this.payloadBytes });
  }

  /** From the first packet to the last. None if they came at one time. */
  meanRates(): Rates | undefined {
    const seconds = (this.lastMs - this.firstMs) / 1000;
    if (seconds <= 0) return undefined;
    return {
      packetsPerSecond: Number(((this.packets - 1) / seconds).toPrecision(4)),
      bitsPerSecond: Math.round((8 * (this.payloadBytes - this.firstBytes)) / seconds),
    };
  }

  private notePauses(run: Runs, sinceMs: number): void {
    const { from, to } = run;
    let { lastMs } = this;
    let packets = 0;
    let spanMs = 0;
    let longestMs = 0;
    for (let packet = from; packet < to; packet++) {
      const beforeMs = lastMs;
      lastMs = run.timeMsOf(packet);
      if (beforeMs < sinceMs) continue;
      const pauseMs = lastMs > beforeMs ? lastMs - beforeMs : 0;
      if (pauseMs < MIN_SILENCE_MS) {
        packets++;
        spanMs += pauseMs;
        if (pauseMs > longestMs) longestMs = pauseMs;
      } else {
        this.rhythm.learn(packets, spanMs, longestMs);
        this.rhythm.note(pauseMs);
        this.longestGapMs = Math.max(this.longestGapMs, pauseMs);
        packets = spanMs = longestMs = 0;
      }
    }
    this.rhythm.learn(packets, spanMs, longestMs);
    this.longestGapMs = Math.max(this.longestGapMs, longestMs);
    this.lastMs = lastMs;
  }
}
