import { readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import type { Cidr } from '../packet/address.ts';
import { libc, must, SOCK_CLOEXEC } from './libc.ts';

export interface NetworkInterface {
  name: string;
  /** The kernel's number for it, which changes if it is deleted and made again. */
  index: number;
  /** Whether it is up and has a carrier. */
  isUp: boolean;
  isLoopback: boolean;
  /** Whether it is marked as able to carry multicast. */
  isMulticast: boolean;
  mtu: number;
  /** Without loopback and IPv6 link-local addresses, which say nothing of where a host is. */
  addresses: Cidr[];
}

// netdevice(7)
const SIOCGIFFLAGS = 0x8913;
const SIOCGIFMTU = 0x8921;
const SIOCGIFINDEX = 0x8933;
const IFF_UP = 0x1;
const IFF_LOOPBACK = 0x8;
const IFF_RUNNING = 0x40;
const IFF_MULTICAST = 0x1000;
const AF_INET = 2;
const SOCK_DGRAM = 2;

/** On Linux this includes interfaces that are down or, like a mirror port, have no address. */
export function listInterfaces(): NetworkInterface[] {
  const numbered = Object.entries(networkInterfaces()).map(([label, entries = []]) => ({
    // An address may carry a label such as eth0:1.
    name: label.replace(/:.*/, ''),
    isLoopback: entries.some(({ internal }) => internal),
    addresses: entries.flatMap(({ cidr }) =>
      cidr && !/^(127\.|::1\/|fe80:)/.test(cidr) ? [cidr] : [],
    ),
  }));
  if (process.platform !== 'linux') {
    return numbered.map((known) => ({
      ...known,
      index: 0,
      isUp: true,
      isMulticast: true,
      mtu: Infinity,
    }));
  }

  const fd = must('socket', libc().socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  try {
    return kernelNames().flatMap((name) => {
      const [flags, index, mtu] = [SIOCGIFFLAGS, SIOCGIFINDEX, SIOCGIFMTU].map((what) =>
        ask(fd, name, what),
      );
      if (flags === undefined || index === undefined || mtu === undefined) return [];
      const isUp = (flags & IFF_UP) !== 0 && (flags & IFF_RUNNING) !== 0;
      const addresses = numbered.flatMap((known) => (known.name === name ? known.addresses : []));
      const isLoopback = (flags & IFF_LOOPBACK) !== 0;
      const isMulticast = (flags & IFF_MULTICAST) !== 0;
      return [{ name, index, isUp, isLoopback, isMulticast, mtu, addresses }];
    });
  } finally {
    libc().close(fd);
  }
}

/** Unlike /sys/class/net, this file always shows the process's own network namespace. */
function kernelNames(): string[] {
  const rows = readFileSync('/proc/self/net/dev', 'utf8').split('\n').slice(2);
  return rows.flatMap((row) => /^\s*([^\s:]+):/.exec(row)?.[1] ?? []);
}

/** Nothing, if the interface has gone meanwhile. */
function ask(fd: number, name: string, what: number): number | undefined {
  const ifreq = Buffer.alloc(40);
  ifreq.write(name, 0, 15);
  return libc().ioctl(fd, what, ifreq) < 0 ? undefined : ifreq.readInt32LE(16);
}
