/** A Linux socket that sets each packet's TTL and hears the ICMP errors that it causes: see ip(7). */
import { int32s, libc, must, SOCK_CLOEXEC, SOCK_NONBLOCK, socketDrops } from '../capture/libc.ts';
import { attachFilter } from '../capture/packet-socket.ts';
import { type Arrival, datagramOf, icmpErrorOf } from './arrival.ts';
import {
  ADDRESS_FAMILY,
  CMSGHDR_BYTES,
  messageHeader,
  received,
  sockaddrOf,
} from './kernel-structs.ts';

export interface Destination {
  address: string;
  port: number;
  ttl: number;
  interfaceIndex: number;
}

export { ADDRESS_FAMILY };

const KIND = {
  udp: { type: 2, protocol: 17 },
  igmp: { type: 3, protocol: 2 },
  gre: { type: 3, protocol: 47 },
};
const OPTIONS = {
  4: { level: 0, ttl: 2, groupTtl: 33, via: 50, groupVia: 32, loop: 34, errors: 11, mtu: 10 },
  6: { level: 41, ttl: 16, groupTtl: 18, via: 76, groupVia: 17, loop: 19, errors: 25, mtu: 23 },
};
const SOCKET = { level: 1, receiveBuffer: 8 };
const IPV6_V6ONLY = 26;
const IPV6_AUTOFLOWLABEL = 70;
const NEVER_FRAGMENT = 2;
const MSG_ERRQUEUE = 0x2000;
/** So that a flood of packets can't hold up the process. */
const MOST_AT_ONCE = 64;

const { name, data, control } = received;

export class ProbeSocket {
  private fd: number | undefined;

  /** `igmp` and `gre` need CAP_NET_RAW, and `udp` no privilege. */
  constructor(
    private readonly family: 4 | 6,
    private readonly kind: keyof typeof KIND,
    local: { address?: string; port?: number },
  ) {
    const { type, protocol } = KIND[kind];
    const flags = type | SOCK_CLOEXEC | SOCK_NONBLOCK;
    this.fd = must('socket', libc().socket(ADDRESS_FAMILY[family], flags, protocol));
    try {
      const { errors, loop, mtu } = OPTIONS[family];
      this.set(errors, int32s(1));
      this.set(loop, int32s(0));
      this.set(mtu, int32s(NEVER_FRAGMENT));
      if (family === 6) {
        this.set(IPV6_V6ONLY, int32s(1));
        // Routers hash the flow label to choose among equal paths, so it stays zero.
        this.set(IPV6_AUTOFLOWLABEL, int32s(0));
      }
      const address = sockaddrOf(local.address ?? (family === 4 ? '0.0.0.0' : '::'), local.port);
      must('bind', libc().bind(this.fd, address, address.length));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get port(): number {
    must('getsockname', libc().getsockname(this.fd ?? -1, name, Uint32Array.of(name.length)));
    return name.readUInt16BE(2);
  }

  /** The packets that its buffer has had no room for. */
  get drops(): number {
    return socketDrops(this.fd ?? -1);
  }

  /** Hears only what a BPF program lets in, and asks for a buffer of this size. */
  narrow(filter: Buffer, bufferBytes: number): void {
    const [fd, size] = [this.fd ?? -1, int32s(bufferBytes)];
    attachFilter(fd, filter);
    must(
      'setsockopt',
      libc().setsockopt(fd, SOCKET.level, SOCKET.receiveBuffer, size, size.length),
    );
  }

  send(bytes: Buffer, { address, port, ttl, interfaceIndex }: Destination): void {
    const options = OPTIONS[this.family];
    this.set(options.ttl, int32s(ttl));
    this.set(options.groupTtl, int32s(1));
    this.set(options.via, int32s(interfaceIndex).swap32());
    this.set(options.groupVia, int32s(...(this.family === 4 ? [0, 0] : []), interfaceIndex));
    const to = sockaddrOf(address, port, interfaceIndex);
    const attempt = (): number =>
      libc().sendto(this.fd ?? -1, bytes, bytes.length, 0, to, to.length);
    // An ICMP error that is waiting to be read fails the next call, once.
    if (attempt() < 0) must('sendto', attempt());
  }

  /** What has come since the last call. */
  take(): Arrival[] {
    return [MSG_ERRQUEUE, 0].flatMap((flags) => {
      const arrivals: Arrival[] = [];
      for (let count = 0; this.fd !== undefined && count < MOST_AT_ONCE; count++) {
        const length = libc().recvmsg(this.fd, messageHeader(), flags);
        if (length < 0) break;
        const message = { family: this.family, name, bytes: Buffer.from(data.subarray(0, length)) };
        const arrival =
          flags === 0
            ? datagramOf(message, this.kind !== 'udp')
            : icmpErrorOf(message, control.subarray(CMSGHDR_BYTES));
        if (arrival) arrivals.push(arrival);
      }
      return arrivals;
    });
  }

  close(): void {
    if (this.fd !== undefined) libc().close(this.fd);
    this.fd = undefined;
  }

  private set(option: number, value: Buffer): void {
    const { level } = OPTIONS[this.family];
    must('setsockopt', libc().setsockopt(this.fd ?? -1, level, option, value, value.length));
  }
}
