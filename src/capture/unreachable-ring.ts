import type { Clock } from '../system/clock.ts';
import type { PacketSink } from './capture.ts';
import type { NetworkInterface } from './interfaces.ts';
import { PacketSocket, type RingShape } from './packet-socket.ts';
import { RingReader } from './ring-reader.ts';
import { unreachableFilter } from './socket-filter.ts';

/** Some 6,000 messages. One lap is read at a poll, so the size also bounds what a storm can cost. */
const SHAPE: RingShape = { blockBytes: 16 * 1024, blocks: 64, retireMs: 250 };

/**
 * Hears ICMP unreachables on a small ring of their own. However many come, they take no room from
 * the multicast, and what the ring drops makes no tap blind.
 */
export class UnreachableRing {
  private readonly socket: PacketSocket;
  private readonly reader: RingReader;
  private block = 0;

  constructor(
    { index, mtu }: NetworkInterface,
    sink: Pick<PacketSink, 'packets'>,
    private readonly clock: Clock,
  ) {
    [this.socket] = PacketSocket.open(index, unreachableFilter, 1, SHAPE) as [PacketSocket];
    this.reader = new RingReader(this.socket.ring(), mtu, sink, clock);
  }

  poll(): void {
    const { blockBytes, blocks } = SHAPE;
    for (let left = blocks; left > 0 && this.reader.isOurs(this.block); left--) {
      this.reader.read(this.block, this.clock.now());
      this.block = (this.block + blockBytes) % (blocks * blockBytes);
    }
  }

  close(): void {
    this.socket.close();
  }
}
