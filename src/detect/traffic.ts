import type { Datagram } from '../packet/datagram.ts';
import { Burst } from './load.ts';
import { RateMeter, type Rates } from './rate-meter.ts';

/** What can be counted of any flow, without knowing its payload. */
export class Traffic {
  readonly firstMs: number;
  lastMs: number;
  packets = 0;
  payloadBytes = 0;
  longestGapMs = 0;
  /** The most in one millisecond. */
  peakPackets = 0;
  peakBitsPerSecond = 0;

  private copies = 0;
  private hasIpIds = false;
  private readonly firstIpId: number;
  private readonly firstBytes: number;
  private readonly burst = new Burst();
  private readonly meter: RateMeter;

  constructor({ timeMs, ipId, payloadLength }: Datagram) {
    this.firstMs = this.lastMs = timeMs;
    this.firstIpId = ipId;
    this.firstBytes = payloadLength;
    this.meter = new RateMeter(timeMs);
  }

  /** Unless the sender numbers its IP packets, a copy may be a payload that it sent again. */
  get duplicated(): number | null {
    return this.copies === 0 || this.hasIpIds ? this.copies : null;
  }

  note(
    { timeMs, payloadLength, ipLength, ipId, family }: Datagram,
    isCopy: boolean,
    pauseMs: number,
  ): void {
    this.lastMs = timeMs;
    this.packets++;
    this.payloadBytes += payloadLength;
    if (isCopy) this.copies++;
    if (ipId !== this.firstIpId && family === 4) this.hasIpIds = true;
    if (pauseMs > this.longestGapMs) this.longestGapMs = pauseMs;
    const { burst } = this;
    burst.note(timeMs, ipLength);
    if (burst.packets > this.peakPackets) this.peakPackets = burst.packets;
    if (burst.bitsPerSecond > this.peakBitsPerSecond) this.peakBitsPerSecond = burst.bitsPerSecond;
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
}
