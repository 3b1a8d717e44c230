/** A test's sockets on Linux. Node.js's own give neither a packet's TTL and time nor their drops: see ip(7). */
import type { NetworkInterface } from '../../capture/interfaces.ts';
import {
  int32s,
  libc,
  must,
  SOCK_CLOEXEC,
  SOCK_NONBLOCK,
  socketDrops,
} from '../../capture/libc.ts';
import { familyOf } from '../../packet/address.ts';
import { codeOf } from '../../system/problem.ts';
import * as kernel from '../kernel-structs.ts';
import type { Hear, Listener, Membership, Speaker, Speech } from './wire.ts';

const SOCK_DGRAM = 2;
const SOL_SOCKET = 1;
const SO = { reuse: 2, buffer: 8, device: 25, forcedBuffer: 33, times: 35 };
const JOIN = { anySource: 42, oneSource: 46 };
const SOCKADDR_STORAGE_BYTES = 128;
const OPTIONS = {
  4: {
    level: 0,
    tos: 1,
    ttl: 33,
    via: 32,
    loop: 34,
    tellsTtl: 12,
    ttlTold: 2,
    all: 49,
    errors: 11,
  },
  6: {
    level: 41,
    tos: 67,
    ttl: 18,
    via: 17,
    loop: 19,
    tellsTtl: 51,
    ttlTold: 52,
    all: 29,
    errors: 25,
  },
};
/** Seconds of packets at the usual limit, should the agent stall. */
const BUFFER_BYTES = 8 * 1024 * 1024;
/** So that a flood can't hold up the agent. */
const MOST_AT_ONCE = 5000;
/** `Date.now` is good to a millisecond, so a greater difference means that the clock has been set. */
const STEP_MS = 2;

class UdpSocket {
  protected readonly fd: number;
  protected readonly options: (typeof OPTIONS)[4 | 6];

  constructor(group: string) {
    const family = familyOf(group);
    const flags = SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK;
    this.fd = must('socket', libc().socket(kernel.ADDRESS_FAMILY[family], flags, 0));
    this.options = OPTIONS[family];
  }

  close(): void {
    libc().close(this.fd);
  }

  protected setUp(steps: () => void): void {
    try {
      steps();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  protected set(option: number, value: Buffer, level = this.options.level): void {
    must('setsockopt', libc().setsockopt(this.fd, level, option, value, value.length));
  }

  protected bind(sockaddr: Buffer): void {
    must('bind', libc().bind(this.fd, sockaddr, sockaddr.length));
  }
}

export class SendingSocket extends UdpSocket implements Speaker {
  private readonly to: Buffer;

  constructor(
    { group, port, ttl, dscp }: Speech,
    readonly source: string,
    on: NetworkInterface,
  ) {
    super(group);
    const { options } = this;
    this.to = kernel.sockaddrOf(group, port, on.index);
    this.setUp(() => {
      this.set(options.ttl, int32s(ttl));
      this.set(options.tos, int32s(dscp << 2));
      this.set(options.loop, int32s(0));
      // Without it, the kernel passes a packet that its own queue has dropped off as sent.
      this.set(options.errors, int32s(1));
      this.set(options.via, int32s(...(familyOf(group) === 4 ? [0, 0] : []), on.index));
      this.bind(kernel.sockaddrOf(source));
    });
  }

  send(payload: Buffer): boolean {
    try {
      must('sendto', libc().sendto(this.fd, payload, payload.length, 0, this.to, this.to.length));
      return true;
    } catch (error) {
      if (codeOf(error) === 'EAGAIN' || codeOf(error) === 'ENOBUFS') return false;
      throw error;
    }
  }
}

export class ReceivingSocket extends UdpSocket implements Listener {
  /** How far the kernel's stamps are ahead of `now`. */
  private offsetMs = 0;

  constructor(
    { group, port, source }: Membership,
    on: NetworkInterface,
    private readonly now: () => number,
  ) {
    super(group);
    const addresses = [group, ...(source === undefined ? [] : [source])].map((address) =>
      Buffer.concat([kernel.sockaddrOf(address)], SOCKADDR_STORAGE_BYTES),
    );
    this.setUp(() => {
      for (const option of [SO.reuse, SO.times]) this.set(option, int32s(1), SOL_SOCKET);
      this.set(SO.buffer, int32s(BUFFER_BYTES), SOL_SOCKET);
      // Beyond the system's limit, where the agent may.
      libc().setsockopt(this.fd, SOL_SOCKET, SO.forcedBuffer, int32s(BUFFER_BYTES), 4);
      this.set(SO.device, Buffer.from(`${on.name}\0`), SOL_SOCKET);
      this.set(this.options.tellsTtl, int32s(1));
      this.set(this.options.all, int32s(0));
      this.bind(kernel.sockaddrOf(group, port, on.index));
      const request = Buffer.concat([kernel.machineWords(on.index), ...addresses]);
      this.set(source === undefined ? JOIN.anySource : JOIN.oneSource, request);
    });
  }

  read(hear: Hear): void {
    const offsetMs = Date.now() + 0.5 - this.now();
    if (Math.abs(offsetMs - this.offsetMs) > STEP_MS) this.offsetMs = offsetMs;
    for (let count = 0; count < MOST_AT_ONCE; count++) {
      const length = libc().recvmsg(this.fd, kernel.messageHeader(), 0);
      if (length < 0) return;
      const ttl = kernel.controlMessage(this.options.level, this.options.ttlTold);
      const stamp = kernel.controlMessage(SOL_SOCKET, SO.times);
      const arrivedMs = stamp ? millisecondsIn(stamp) - this.offsetMs : this.now();
      hear(kernel.received.data.subarray(0, length), ttl?.readInt32LE() ?? 0, arrivedMs);
    }
  }

  hasOverflowed(): boolean {
    return socketDrops(this.fd) > 0;
  }
}

/** struct timespec. */
function millisecondsIn(stamp: Buffer): number {
  return stamp.readUInt32LE(0) * 1000 + stamp.readUInt32LE(kernel.WORD_BYTES) / 1e6;
}
