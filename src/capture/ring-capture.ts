import type { Clock } from '../system/clock.ts';
import { codeOf, messageOf, Problem } from '../system/problem.ts';
import {
  type Capture,
  type CaptureOptions,
  type PacketSink,
  permissionFix,
  POLL_MS,
} from './capture.ts';
import type { NetworkInterface } from './interfaces.ts';
import { BLOCK_BYTES, BLOCKS, PacketSocket } from './packet-socket.ts';
import { RingReader } from './ring-reader.ts';
import { multicastFilter } from './socket-filter.ts';

/** A packet is stamped a moment before it reaches the ring. */
const IN_KERNEL_MS = 10;
/** Keep-alives get their turn after this much reading. */
const TURN_MS = 20;
/** The next poll comes when about so many blocks will have been filled. */
const BLOCKS_A_POLL = BLOCKS / 4;
/** A ring that overflows twice within this time goes on doing so, and each new blind spell costs a walk over all flows. */
const BLIND_MS = 200;

/** Reads an interface through the kernel's packet ring, without a system call or a copy a packet. */
export class RingCapture implements Capture {
  readonly started = Promise.resolve();
  failure: string | undefined;
  restMs = POLL_MS;

  private readonly reader: RingReader;
  private block = 0;
  private blindUntilMs = -Infinity;
  /** When the ring was last found empty, and how many blocks have been read since. */
  private emptyMs = 0;
  private blocksRead = 0;
  private latestMs = 0;

  constructor(
    { mtu }: NetworkInterface,
    private readonly sink: PacketSink,
    private readonly clock: Clock,
    private readonly socket: PacketSocket,
  ) {
    this.reader = new RingReader(socket.ring(), mtu, sink, clock);
    this.emptyMs = clock.now();
    sink.sight.countsDrops = true;
    sink.blindUntil(clock.now());
  }

  poll(): number {
    const { reader } = this;
    const polledMs = this.clock.now();
    // Should the wall clock have been set back, a packet must still not come from the future.
    this.latestMs = polledMs;
    while (reader.isOurs(this.block) && this.latestMs - polledMs < TURN_MS) {
      this.latestMs = this.clock.now();
      reader.read(this.block, this.latestMs);
      this.block = (this.block + BLOCK_BYTES) % (BLOCKS * BLOCK_BYTES);
      this.blocksRead++;
    }
    this.pace();

    const overrun = this.socket.takeDrops();
    const nowMs = this.clock.now();
    if (overrun > 0) this.sink.overran(overrun, nowMs);
    if (this.socket.hasBeenDown()) {
      this.failure = 'it went down';
    } else if (overrun > 0 || reader.merged > 0) {
      const aheadMs = overrun > 0 && nowMs - this.blindUntilMs < BLIND_MS ? BLIND_MS : 0;
      if (nowMs >= this.blindUntilMs) this.sink.blindUntil((this.blindUntilMs = nowMs + aheadMs));
    } else {
      this.sink.caughtUp(Math.min(polledMs, reader.heldSinceMs(this.block)) - IN_KERNEL_MS);
    }
    const { malformed } = reader;
    reader.malformed = reader.merged = 0;
    return malformed;
  }

  close(): void {
    this.socket.close();
  }

  private pace(): void {
    this.restMs = 0;
    if (this.reader.isOurs(this.block)) return;
    const fillingMs = (BLOCKS_A_POLL * (this.latestMs - this.emptyMs)) / this.blocksRead;
    this.restMs = fillingMs < POLL_MS ? Math.max(fillingMs, 1) : POLL_MS;
    this.emptyMs = this.latestMs;
    this.blocksRead = 0;
  }
}

export function openRing(
  on: NetworkInterface,
  sink: PacketSink,
  clock: Clock,
  options: CaptureOptions,
): Capture {
  const [socket] = openSockets(on, options, 1) as [PacketSocket];
  return new RingCapture(on, sink, clock, socket);
}

export function openSockets(
  { name, index }: NetworkInterface,
  options: CaptureOptions,
  count: number,
): PacketSocket[] {
  if (process.platform !== 'linux')
    throw new Problem('the packet ring needs Linux; use --capture pcap');
  try {
    return PacketSocket.open(index, () => multicastFilter(options), count);
  } catch (error) {
    if (codeOf(error) === 'EPERM' || codeOf(error) === 'EACCES')
      throw new Problem(permissionFix(name));
    throw new Problem(
      `cannot open a packet ring on ${name} (${messageOf(error)}); try --capture pcap`,
    );
  }
}
