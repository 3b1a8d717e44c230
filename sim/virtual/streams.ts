import { Datagram } from '../../src/packet/datagram.ts';
import { decodeFrame, LINK } from '../../src/packet/decode.ts';
import type { Flow } from '../../src/packet/flow.ts';
import { rtpPacket, udpFrame } from '../frames.ts';
import type { Chance } from './chance.ts';
import type { Timeline } from './timeline.ts';

export interface StreamOptions {
  /** The node that sends, if not the topology's first. */
  from?: string;
  group?: string;
  port?: number;
  ttl?: number;
  packetsPerSecond?: number;
  /** How many packets leave back to back, as those of a video frame do. */
  burst?: number;
  /** A number: that many different payloads in turn, with no IP identification to tell them apart. */
  payload?: 'rtp' | 'random' | number;
}

export function decoded(frame: Buffer): Datagram {
  const datagram = new Datagram();
  datagram.bytes = new DataView(frame.buffer, frame.byteOffset, frame.length);
  decodeFrame(datagram, LINK.ethernet, 0, frame.length);
  return datagram;
}

/** A sender in virtual time. */
export class Stream {
  readonly flow: Flow;
  private isStopped = false;
  private sent = 0;
  private readonly ssrc: number;
  private readonly firstSequence: number;

  constructor(
    source: string,
    private readonly options: StreamOptions,
    private readonly timeline: Timeline,
    private readonly chance: Chance,
    private readonly send: (datagram: Datagram) => void,
  ) {
    this.flow = { source, group: options.group ?? '239.1.1.1', port: options.port ?? 5004 };
    this.ssrc = chance.below(2 ** 32);
    this.firstSequence = chance.below(2 ** 16);
    timeline.after(chance.between(0, 20), () => this.sendBurst());
  }

  stop(): void {
    this.isStopped = true;
  }

  private sendBurst(): void {
    if (this.isStopped) return;
    const { packetsPerSecond = 100, burst = 1, ttl } = this.options;
    const { source, group, port } = this.flow;
    for (let left = burst; left > 0; left--, this.sent++)
      this.send(decoded(udpFrame({ source, group, port, ttl, payload: this.nextPayload() })));
    const pauseMs = ((1000 * burst) / packetsPerSecond) * this.chance.between(0.9, 1.1);
    this.timeline.after(pauseMs, () => this.sendBurst());
  }

  private nextPayload(): Uint8Array {
    const { payload = 'rtp' } = this.options;
    if (typeof payload === 'number') return Buffer.from(`payload ${this.sent % payload}`);
    if (payload === 'random') return this.chance.bytes(16);
    const timestamp = Math.round(this.timeline.nowMs * 90) % 2 ** 32;
    return rtpPacket(
      { sequence: this.firstSequence + this.sent, timestamp, ssrc: this.ssrc },
      new Uint8Array(4),
    );
  }
}
