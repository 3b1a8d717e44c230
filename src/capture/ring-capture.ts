import { Datagram } from '../packet/datagram.ts';
import { decodeFrame, LINK, PACKET_OUTGOING } from '../packet/decode.ts';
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
import { multicastFilter } from './socket-filter.ts';

/** Byte offsets in struct tpacket_block_desc. */
const BLOCK = { status: 8, packets: 12, firstPacket: 16, openedAt: 32 };
/** Byte offsets in struct tpacket3_hdr, and in the struct sockaddr_ll that follows it. */
const FRAME = {
  next: 0,
  time: 4,
  captured: 12,
  length: 16,
  status: 20,
  mac: 24,
  net: 26,
  vlan: 32,
  hardwareType: 56,
  packetType: 58,
};

const TP_STATUS_KERNEL = 0;
const TP_STATUS_USER = 1;
const TP_STATUS_VLAN_VALID = 0x10;
const ARPHRD_ETHER = 1;
/** An Ethernet header with two VLAN tags. */
const MAX_LINK_HEADER_BYTES = 22;
/** A packet is stamped a moment before it reaches the ring. */
const IN_KERNEL_MS = 10;
const BATCH_PACKETS = 32;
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

  private readonly view: DataView;
  /** For a block's status, which passes the block between the kernel and us. */
  private readonly words: Int32Array;
  private readonly batch = Array.from({ length: BATCH_PACKETS }, () => new Datagram());
  private block = 0;
  private malformed = 0;
  private sawMerged = false;
  private blindUntilMs = -Infinity;
  /** When the ring was last found empty, and how many blocks have been read since. */
  private emptyMs = 0;
  private blocksRead = 0;
  private latestMs = 0;

  constructor(
    private readonly tapped: NetworkInterface,
    private readonly sink: PacketSink,
    private readonly clock: Clock,
    private readonly socket: PacketSocket,
  ) {
    const ring = socket.ring();
    this.view = new DataView(ring);
    for (const datagram of this.batch) datagram.bytes = this.view;
    this.words = new Int32Array(ring);
    this.emptyMs = clock.now();
    sink.sight.countsDrops = true;
    sink.blindUntil(clock.now());
  }

  poll(): number {
    const polledMs = this.clock.now();
    // Should the wall clock have been set back, a packet must still not come from the future.
    this.latestMs = polledMs;
    while (this.isOurs(this.block) && this.latestMs - polledMs < TURN_MS) {
      this.latestMs = this.clock.now();
      this.readBlock(this.block);
      this.block = (this.block + BLOCK_BYTES) % this.view.byteLength;
      this.blocksRead++;
    }
    this.pace();

    const overrun = this.socket.takeDrops();
    const nowMs = this.clock.now();
    if (overrun > 0) this.sink.overran(overrun, nowMs);
    if (this.socket.hasBeenDown()) {
      this.failure = 'it went down';
    } else if (overrun > 0 || this.sawMerged) {
      const aheadMs = overrun > 0 && nowMs - this.blindUntilMs < BLIND_MS ? BLIND_MS : 0;
      if (nowMs >= this.blindUntilMs) this.sink.blindUntil((this.blindUntilMs = nowMs + aheadMs));
    } else {
      const holdsPackets = this.view.getUint32(this.block + BLOCK.packets, true) > 0;
      const heldSinceMs = holdsPackets ? this.timeAt(this.block + BLOCK.openedAt) : Infinity;
      this.sink.caughtUp(Math.min(polledMs, heldSinceMs) - IN_KERNEL_MS);
    }
    const { malformed } = this;
    this.malformed = 0;
    this.sawMerged = false;
    return malformed;
  }

  close(): void {
    this.socket.close();
  }

  private pace(): void {
    this.restMs = 0;
    if (this.isOurs(this.block)) return;
    const fillingMs = (BLOCKS_A_POLL * (this.latestMs - this.emptyMs)) / this.blocksRead;
    this.restMs = fillingMs < POLL_MS ? Math.max(fillingMs, 1) : POLL_MS;
    this.emptyMs = this.latestMs;
    this.blocksRead = 0;
  }

  private isOurs(block: number): boolean {
    return (Atomics.load(this.words, (block + BLOCK.status) / 4) & TP_STATUS_USER) !== 0;
  }

  private readBlock(block: number): void {
    const { view, batch, sink } = this;
    let frame = block + view.getUint32(block + BLOCK.firstPacket, true);
    let count = 0;
    for (let left = view.getUint32(block + BLOCK.packets, true); left > 0; left--) {
      const datagram = batch[count];
      if (datagram && this.readFrame(frame, datagram)) count++;
      if (count === BATCH_PACKETS || left === 1) {
        sink.packets(batch, count);
        count = 0;
      }
      frame += view.getUint32(frame + FRAME.next, true);
    }
    view.setUint32(block + BLOCK.packets, 0, true);
    Atomics.store(this.words, (block + BLOCK.status) / 4, TP_STATUS_KERNEL);
  }

  /** Returns whether it is of any interest. */
  private readFrame(frame: number, datagram: Datagram): boolean {
    const { view } = this;
    const start = frame + view.getUint16(frame + FRAME.mac, true);
    const end = start + view.getUint32(frame + FRAME.captured, true);
    const hasVlan = (view.getUint32(frame + FRAME.status, true) & TP_STATUS_VLAN_VALID) !== 0;
    const vlan = hasVlan ? view.getUint32(frame + FRAME.vlan, true) & 0xfff : 0;
    const kind =
      view.getUint16(frame + FRAME.hardwareType, true) === ARPHRD_ETHER
        ? decodeFrame(datagram, LINK.ethernet, start, end, vlan)
        : decodeFrame(datagram, LINK.raw, frame + view.getUint16(frame + FRAME.net, true), end);
    if (kind === 'malformed') this.malformed++;
    if (kind === 'malformed' || kind === 'other') return false;

    // Segmentation offload shows many datagrams as one, which other taps would count apart.
    this.sawMerged ||=
      kind === 'flow' &&
      view.getUint32(frame + FRAME.length, true) > this.tapped.mtu + MAX_LINK_HEADER_BYTES;
    datagram.outgoing = view.getUint8(frame + FRAME.packetType) === PACKET_OUTGOING;
    datagram.timeMs = Math.min(this.timeAt(frame + FRAME.time), this.latestMs);
    return true;
  }

  /** Reads seconds and nanoseconds of the wall clock. */
  private timeAt(offset: number): number {
    const wallMs =
      this.view.getUint32(offset, true) * 1000 + this.view.getUint32(offset + 4, true) / 1e6;
    return wallMs - this.clock.wallOffsetMs;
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
