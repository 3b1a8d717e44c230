import { Datagram } from '../packet/datagram.ts';
import { decodeFrame, LINK, PACKET_OUTGOING } from '../packet/decode.ts';
import type { Clock } from '../system/clock.ts';
import type { PacketSink } from './capture.ts';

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
const BATCH_PACKETS = 64;

/** Decodes the blocks of a TPACKET_V3 ring in place. A block is named by its byte offset. */
export class RingReader {
  /** These count on until their user resets them. */
  malformed = 0;
  /** Segmentation offload shows many datagrams as one, which other taps would count apart. */
  merged = 0;

  private readonly view: DataView;
  /** For a block's status, which passes the block between the kernel and us. */
  private readonly words: Int32Array;
  private readonly batch = Array.from({ length: BATCH_PACKETS }, () => new Datagram());
  private readonly mostFrameBytes: number;
  private latestMs = 0;

  constructor(
    ring: ArrayBuffer,
    mtu: number,
    private readonly sink: Pick<PacketSink, 'packets'>,
    private readonly clock: Clock,
  ) {
    this.view = new DataView(ring);
    this.words = new Int32Array(ring);
    this.mostFrameBytes = mtu + MAX_LINK_HEADER_BYTES;
    for (const datagram of this.batch) datagram.bytes = this.view;
  }

  isOurs(block: number): boolean {
    return (Atomics.load(this.words, (block + BLOCK.status) / 4) & TP_STATUS_USER) !== 0;
  }

  /** Infinity if it holds no packet. */
  heldSinceMs(block: number): number {
    const holdsPackets = this.view.getUint32(block + BLOCK.packets, true) > 0;
    return holdsPackets ? this.timeAt(block + BLOCK.openedAt) : Infinity;
  }

  /** Delivers its packets, with no time after `latestMs`, and gives it back to the kernel. */
  read(block: number, latestMs: number): void {
    const { view } = this;
    this.latestMs = latestMs;
    let frame = block + view.getUint32(block + BLOCK.firstPacket, true);
    for (let left = view.getUint32(block + BLOCK.packets, true); left > 0; left -= BATCH_PACKETS)
      frame = this.readBatch(frame, Math.min(left, BATCH_PACKETS));
    view.setUint32(block + BLOCK.packets, 0, true);
    Atomics.store(this.words, (block + BLOCK.status) / 4, TP_STATUS_KERNEL);
  }

  /** Returns where the next frame is. */
  private readBatch(frame: number, frames: number): number {
    const { view, batch } = this;
    let count = 0;
    for (let left = frames; left > 0; left--) {
      const datagram = batch[count];
      if (datagram !== undefined && this.readFrame(frame, datagram)) count++;
      frame += view.getInt32(frame + FRAME.next, true);
    }
    this.sink.packets(batch, count);
    return frame;
  }

  /** Returns whether it is of any interest. */
  private readFrame(frame: number, datagram: Datagram): boolean {
    const { view, latestMs } = this;
    const start = frame + view.getUint16(frame + FRAME.mac, true);
    const end = start + view.getInt32(frame + FRAME.captured, true);
    const hasVlan = (view.getInt32(frame + FRAME.status, true) & TP_STATUS_VLAN_VALID) !== 0;
    const vlan = hasVlan ? view.getInt32(frame + FRAME.vlan, true) & 0xfff : 0;
    const isEthernet = view.getUint16(frame + FRAME.hardwareType, true) === ARPHRD_ETHER;
    const isOversize = view.getInt32(frame + FRAME.length, true) > this.mostFrameBytes;
    const timeMs = this.timeAt(frame + FRAME.time);
    datagram.timeMs = timeMs < latestMs ? timeMs : latestMs;
    datagram.outgoing = view.getUint8(frame + FRAME.packetType) === PACKET_OUTGOING;

    const kind = isEthernet
      ? decodeFrame(datagram, LINK.ethernet, start, end, vlan)
      : decodeFrame(datagram, LINK.raw, frame + view.getUint16(frame + FRAME.net, true), end);
    if (kind === 'malformed') this.malformed++;
    if (isOversize && kind === 'flow') this.merged++;
    return kind !== 'malformed' && kind !== 'other';
  }

  /** Reads seconds and nanoseconds of the wall clock. */
  private timeAt(offset: number): number {
    const wallMs =
      this.view.getUint32(offset, true) * 1000 + this.view.getUint32(offset + 4, true) / 1e6;
    return wallMs - this.clock.wallOffsetMs;
  }
}
