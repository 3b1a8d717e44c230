/** An AF_PACKET socket with a TPACKET_V3 ring: see packet(7) and linux/if_packet.h. */
import koffi from 'koffi';
import { int32s, libc, must, readOption, SOCK_CLOEXEC } from './libc.ts';
import { INSTRUCTION_BYTES } from './socket-filter.ts';

export const BLOCK_BYTES = 128 * 1024;
export const BLOCKS = 256;
/** A block is handed over this soon even if nearly empty, so the ring outlasts a stall of 10 s. */
const RETIRE_MS = 40;
const RING_BYTES = BLOCK_BYTES * BLOCKS;
/** Version 3 packs frames of any size, yet still checks this one. */
const FRAME_BYTES = 2048;

const AF_PACKET = 17;
const SOCK_RAW = 3;
const ETH_P_ALL = 3;
const SOL_SOCKET = 1;
const SO_ERROR = 4;
const SO_ATTACH_FILTER = 26;
const SOL_PACKET = 263;
const PACKET_ADD_MEMBERSHIP = 1;
const PACKET_RX_RING = 5;
const PACKET_STATISTICS = 6;
const PACKET_VERSION = 10;
const PACKET_MR_ALLMULTI = 2;
const TPACKET_V3 = 2;
const PROT_READ_WRITE = 3;
const MAP_SHARED = 1;

/** How many packets a packet socket has had no room for, since it was last asked. */
export function takeDrops(fd: number): number {
  return readOption(fd, SOL_PACKET, PACKET_STATISTICS, 3)[1] ?? 0;
}

export function isPacketSocket(fd: number): boolean {
  return libc().getsockopt(fd, SOL_PACKET, PACKET_VERSION, int32s(0), Uint32Array.of(4)) === 0;
}

export class PacketSocket {
  /** Memory shared with the kernel. Reading it after `close` ends the process. */
  readonly ring: ArrayBuffer;
  private readonly fd: number;
  private mapping: bigint | undefined;

  constructor(interfaceIndex: number, filter: Buffer) {
    // With protocol 0 nothing arrives until `bind`, by when the filter and the ring are in place.
    this.fd = must('socket', libc().socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0));
    try {
      this.attachFilter(filter);
      this.ring = this.mapRing();
      // Without this the network card passes on only the groups that this host has joined.
      this.set(SOL_PACKET, PACKET_ADD_MEMBERSHIP, int32s(interfaceIndex, PACKET_MR_ALLMULTI, 0, 0));
      const address = int32s(AF_PACKET, interfaceIndex, 0, 0, 0);
      address.writeUInt16BE(ETH_P_ALL, 2);
      must('bind', libc().bind(this.fd, address, address.length));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  takeDrops(): number {
    return takeDrops(this.fd);
  }

  /** Whether the interface has been taken down since the last call, however briefly. */
  hasBeenDown(): boolean {
    return readOption(this.fd, SOL_SOCKET, SO_ERROR, 1)[0] !== 0;
  }

  close(): void {
    if (this.mapping !== undefined) libc().munmap(this.mapping, RING_BYTES);
    libc().close(this.fd);
  }

  private attachFilter(program: Buffer): void {
    // struct sock_fprog: a length and a pointer, each in a machine word.
    const wordBytes = koffi.sizeof('void *');
    const fprog = Buffer.alloc(16);
    fprog.writeUInt16LE(program.length / INSTRUCTION_BYTES);
    fprog.writeBigUInt64LE(koffi.address(program), wordBytes);
    this.set(SOL_SOCKET, SO_ATTACH_FILTER, fprog.subarray(0, 2 * wordBytes));
    // The kernel has its own copy now. Until here, this use keeps ours from being collected.
    program.fill(0);
  }

  private mapRing(): ArrayBuffer {
    this.set(SOL_PACKET, PACKET_VERSION, int32s(TPACKET_V3));
    const frames = RING_BYTES / FRAME_BYTES;
    this.set(
      SOL_PACKET,
      PACKET_RX_RING,
      int32s(BLOCK_BYTES, BLOCKS, FRAME_BYTES, frames, RETIRE_MS, 0, 0),
    );
    const mapping = libc().mmap(null, RING_BYTES, PROT_READ_WRITE, MAP_SHARED, this.fd, 0);
    must('mmap', BigInt.asIntN(8 * koffi.sizeof('void *'), mapping) === -1n ? -1 : 0);
    this.mapping = mapping;
    return koffi.view(mapping, RING_BYTES);
  }

  private set(level: number, option: number, value: Buffer): void {
    must('setsockopt', libc().setsockopt(this.fd, level, option, value, value.length));
  }
}
