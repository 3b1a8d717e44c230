/** An AF_PACKET socket with a TPACKET_V3 ring: see packet(7) and linux/if_packet.h. */
import koffi from 'koffi';
import { INSTRUCTION_BYTES } from './bpf.ts';
import { int32s, libc, must, readOption, SOCK_CLOEXEC } from './libc.ts';
import { closedFilter, fanoutProgram } from './socket-filter.ts';

export const BLOCK_BYTES = 128 * 1024;
export const BLOCKS = 256;

export interface RingShape {
  blockBytes: number;
  blocks: number;
  /** A block is handed over this soon even if nearly empty. */
  retireMs: number;
}

/** It outlasts a stall of 10 s. */
const MULTICAST_RING: RingShape = { blockBytes: BLOCK_BYTES, blocks: BLOCKS, retireMs: 40 };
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
const PACKET_FANOUT = 18;
const PACKET_FANOUT_DATA = 22;
const PACKET_FANOUT_CBPF = 6;
const PACKET_FANOUT_FLAG_UNIQUEID = 0x2000;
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

/** Lets another thread take a socket over. */
export interface SocketHandle {
  fd: number;
  mapping: bigint;
}

export class PacketSocket {
  private readonly ringBytes: number;

  constructor(
    readonly handle: SocketHandle,
    { blockBytes, blocks } = MULTICAST_RING,
  ) {
    this.ringBytes = blockBytes * blocks;
  }

  /** Several sockets share the packets by flow, and each flow goes to the same one every time. */
  static open(
    interfaceIndex: number,
    filter: () => Buffer,
    count: number,
    shape = MULTICAST_RING,
  ): PacketSocket[] {
    const sockets: PacketSocket[] = [];
    try {
      while (sockets.length < count)
        sockets.push(new PacketSocket(openShut(interfaceIndex, shape), shape));
      if (count > 1) fanOut(sockets.map(({ handle }) => handle.fd));
      for (const { handle } of sockets) attachFilter(handle.fd, filter());
      return sockets;
    } catch (error) {
      for (const socket of sockets) socket.close();
      throw error;
    }
  }

  /** Memory shared with the kernel. Reading it after `close` ends the process. */
  ring(): ArrayBuffer {
    return koffi.view(this.handle.mapping, this.ringBytes);
  }

  takeDrops(): number {
    return takeDrops(this.handle.fd);
  }

  /** Whether the interface has been taken down since the last call, however briefly. */
  hasBeenDown(): boolean {
    return readOption(this.handle.fd, SOL_SOCKET, SO_ERROR, 1)[0] !== 0;
  }

  /** Lets no more packets in. Sockets that share them are all shut first, or they would get each other's flows. */
  shut(): void {
    attachFilter(this.handle.fd, closedFilter());
  }

  close(): void {
    libc().munmap(this.handle.mapping, this.ringBytes);
    libc().close(this.handle.fd);
  }
}

function openShut(interfaceIndex: number, shape: RingShape): SocketHandle {
  const { blockBytes, blocks, retireMs } = shape;
  const ringBytes = blockBytes * blocks;
  // With protocol 0 nothing arrives until `bind`.
  const fd = must('socket', libc().socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0));
  try {
    attachFilter(fd, closedFilter());
    set(fd, SOL_PACKET, PACKET_VERSION, int32s(TPACKET_V3));
    const frames = ringBytes / FRAME_BYTES;
    set(
      fd,
      SOL_PACKET,
      PACKET_RX_RING,
      int32s(blockBytes, blocks, FRAME_BYTES, frames, retireMs, 0, 0),
    );
    // Without this the network card passes on only the groups that this host has joined.
    set(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, int32s(interfaceIndex, PACKET_MR_ALLMULTI, 0, 0));
    const address = int32s(AF_PACKET, interfaceIndex, 0, 0, 0);
    address.writeUInt16BE(ETH_P_ALL, 2);
    must('bind', libc().bind(fd, address, address.length));
    const mapping = libc().mmap(null, ringBytes, PROT_READ_WRITE, MAP_SHARED, fd, 0);
    must('mmap', BigInt.asIntN(8 * koffi.sizeof('void *'), mapping) === -1n ? -1 : 0);
    return { fd, mapping };
  } catch (error) {
    libc().close(fd);
    throw error;
  }
}

/** The kernel names the group, so it can't be another program's. */
function fanOut([first = -1, ...others]: number[]): void {
  set(
    first,
    SOL_PACKET,
    PACKET_FANOUT,
    int32s((PACKET_FANOUT_CBPF | PACKET_FANOUT_FLAG_UNIQUEID) << 16),
  );
  const group = (readOption(first, SOL_PACKET, PACKET_FANOUT, 1)[0] ?? 0) & 0xffff;
  for (const fd of others)
    set(fd, SOL_PACKET, PACKET_FANOUT, int32s((PACKET_FANOUT_CBPF << 16) | group));
  setProgram(first, SOL_PACKET, PACKET_FANOUT_DATA, fanoutProgram());
}

export function attachFilter(fd: number, program: Buffer): void {
  setProgram(fd, SOL_SOCKET, SO_ATTACH_FILTER, program);
}

function setProgram(fd: number, level: number, option: number, program: Buffer): void {
  // struct sock_fprog: a length and a pointer, each in a machine word.
  const wordBytes = koffi.sizeof('void *');
  const fprog = Buffer.alloc(16);
  fprog.writeUInt16LE(program.length / INSTRUCTION_BYTES);
  fprog.writeBigUInt64LE(koffi.address(program), wordBytes);
  set(fd, level, option, fprog.subarray(0, 2 * wordBytes));
  // The kernel has its own copy now. Until here, this use keeps ours from being collected.
  program.fill(0);
}

function set(fd: number, level: number, option: number, value: Buffer): void {
  must('setsockopt', libc().setsockopt(fd, level, option, value, value.length));
}
