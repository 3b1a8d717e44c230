/** A Linux socket that sets each packet's TTL and hears the ICMP errors that it causes: see ip(7). */
import { int32s, libc, must, SOCK_CLOEXEC, SOCK_NONBLOCK, socketDrops } from '../capture/libc.ts';
import { attachFilter } from '../capture/packet-socket.ts';
import { codeOf } from '../system/problem.ts';
import { type Arrival, datagramOf, errorDetailOf, icmpErrorOf } from './arrival.ts';
import {
  ADDRESS_FAMILY,
  controlMessage,
  machineWords,
  messageHeader,
  nanosecondsIn,
  received,
  sockaddrOf,
} from './kernel-structs.ts';

export interface Destination {
  address: string;
  port: number;
  ttl: number;
  interfaceIndex: number;
}

/** How a socket's packets differ from the usual. */
export interface Manner {
  dsField: number;
  mayFragment: boolean;
  bypassRoutes: boolean;
}

export { ADDRESS_FAMILY };

const KIND = {
  udp: { type: 2, protocol: 17 },
  igmp: { type: 3, protocol: 2 },
  gre: { type: 3, protocol: 47 },
  echo: { type: 2, protocol: 1 },
  icmp: { type: 3, protocol: 1 },
};
const SOCK_RAW = 3;
const ICMP = { 4: 1, 6: 58 };
const OPTIONS = {
  4: { level: 0, ttl: 2, groupTtl: 33, via: 50, groupVia: 32, loop: 34, errors: 11, mtu: 10 },
  6: { level: 41, ttl: 16, groupTtl: 18, via: 76, groupVia: 17, loop: 19, errors: 25, mtu: 23 },
};
const DS_FIELD = { 4: 1, 6: 67 };
const SOCKET = { level: 1, dontRoute: 5, receiveBuffer: 8, timestamps: 35 };
/** Has a raw socket hear nothing but echo replies. A set bit keeps its ICMP type out. */
const ONLY_ECHO_REPLIES = {
  4: { level: 255, option: 1, mask: int32s(~1) },
  6: { level: ICMP[6], option: 1, mask: int32s(-1, -1, -1, -1, ~2, -1, -1, -1) },
};
const IPV6_V6ONLY = 26;
const IPV6_AUTOFLOWLABEL = 70;
const MAY_FRAGMENT = 0;
const NEVER_FRAGMENT = 2;
/** Nor does it heed what it has learnt of the path's MTU, so the router that is too narrow answers each time. */
const PROBE_MTU = 3;
const CLOCK_REALTIME = 0;
const MSG_ERRQUEUE = 0x2000;
/** So that a flood of packets can't hold up the process. */
const MOST_AT_ONCE = 64;

const { name, data } = received;

/** The wall clock, to compare with an arrival's `timeNs`. */
export function nowNs(): bigint {
  const timespec = machineWords(0, 0);
  must('clock_gettime', libc().clock_gettime(CLOCK_REALTIME, timespec));
  return nanosecondsIn(timespec);
}

export class ProbeSocket {
  private fd: number | undefined;
  private isExact = false;

  /** `udp` needs no privilege, `echo` a group in net.ipv4.ping_group_range, and the rest CAP_NET_RAW. */
  constructor(
    private readonly family: 4 | 6,
    readonly kind: keyof typeof KIND,
    local: { address?: string; port?: number },
  ) {
    const { type } = KIND[kind];
    const protocol = KIND[kind].protocol === ICMP[4] ? ICMP[family] : KIND[kind].protocol;
    const flags = type | SOCK_CLOEXEC | SOCK_NONBLOCK;
    this.fd = must('socket', libc().socket(ADDRESS_FAMILY[family], flags, protocol));
    try {
      const { errors, loop, mtu } = OPTIONS[family];
      this.set(errors, int32s(1));
      this.set(loop, int32s(0));
      this.set(mtu, int32s(NEVER_FRAGMENT));
      if (family === 6) {
        if (type !== SOCK_RAW) this.set(IPV6_V6ONLY, int32s(1));
        // Routers hash the flow label to choose among equal paths, so it stays zero.
        this.set(IPV6_AUTOFLOWLABEL, int32s(0));
      }
      if (kind === 'icmp') {
        const { level, option, mask } = ONLY_ECHO_REPLIES[family];
        this.set(option, mask, level);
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
    attachFilter(this.fd ?? -1, filter);
    this.set(SOCKET.receiveBuffer, int32s(bufferBytes), SOCKET.level);
  }

  /** Sends in this manner from now on, and gives each arrival its `detail`. */
  makeExact({ dsField, mayFragment, bypassRoutes }: Manner): void {
    this.isExact = true;
    this.set(DS_FIELD[this.family], int32s(dsField));
    this.set(OPTIONS[this.family].mtu, int32s(mayFragment ? MAY_FRAGMENT : PROBE_MTU));
    this.set(SOCKET.dontRoute, int32s(Number(bypassRoutes)), SOCKET.level);
    this.set(SOCKET.timestamps, int32s(1), SOCKET.level);
  }

  send(bytes: Buffer, { address, port, ttl, interfaceIndex }: Destination): void {
    const options = OPTIONS[this.family];
    this.set(options.ttl, int32s(ttl));
    this.set(options.groupTtl, int32s(1));
    this.set(options.via, int32s(interfaceIndex).swap32());
    this.set(options.groupVia, int32s(...(this.family === 4 ? [0, 0] : []), interfaceIndex));
    const to = sockaddrOf(address, port, interfaceIndex);
    const attempt = (): number =>
      must('sendto', libc().sendto(this.fd ?? -1, bytes, bytes.length, 0, to, to.length));
    try {
      attempt();
    } catch (error) {
      // This host's interface has dropped it, which to a measurement is a loss like any other.
      if (this.isExact && codeOf(error) === 'ENOBUFS') return;
      // An ICMP error that is waiting to be read fails the next call, once.
      attempt();
    }
  }

  /** What has come since the last call. */
  take(): Arrival[] {
    return [MSG_ERRQUEUE, 0].flatMap((flags) => {
      const arrivals: Arrival[] = [];
      for (let count = 0; this.fd !== undefined && count < MOST_AT_ONCE; count++) {
        const length = libc().recvmsg(this.fd, messageHeader(), flags);
        if (length < 0) break;
        const arrival = this.arrivalOf(Buffer.from(data.subarray(0, length)), flags !== 0);
        if (arrival) arrivals.push(arrival);
      }
      return arrivals;
    });
  }

  close(): void {
    if (this.fd !== undefined) libc().close(this.fd);
    this.fd = undefined;
  }

  /** Reads what `recvmsg` has just filled in. */
  private arrivalOf(bytes: Buffer, isError: boolean): Arrival | undefined {
    const { family, kind } = this;
    const message = { family, name, bytes };
    const error = controlMessage(OPTIONS[family].level, OPTIONS[family].errors);
    const arrival = isError
      ? error && icmpErrorOf(message, error)
      : datagramOf(message, KIND[kind].type === SOCK_RAW && family === 4);
    const stamp = controlMessage(SOCKET.level, SOCKET.timestamps);
    if (!arrival || !stamp) return arrival;
    const detail = { timeNs: nanosecondsIn(stamp), error: error && errorDetailOf(message, error) };
    return { ...arrival, detail };
  }

  private set(option: number, value: Buffer, level = OPTIONS[this.family].level): void {
    must('setsockopt', libc().setsockopt(this.fd ?? -1, level, option, value, value.length));
  }
}
