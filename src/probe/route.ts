/** Asks the kernel how it would reach an address: see rtnetlink(7). */
import type { NetworkInterface } from '../capture/interfaces.ts';
import { int32s, libc, must, SOCK_CLOEXEC, SOCK_NONBLOCK } from '../capture/libc.ts';
import { addressIn, bytesOf, familyOf, hostOf, isInSubnet } from '../packet/address.ts';
import { ADDRESS_FAMILY } from './kernel-structs.ts';

const AF_NETLINK = 16;
const SOCK_RAW = 3;
const RTM_NEWROUTE = 24;
const RTM_GETROUTE = 26;
const NLM_F_REQUEST = 1;
const RTA = { destination: 1, interface: 4, gateway: 5, preferredSource: 7 };
/** struct nlmsghdr and struct rtmsg. */
const HEADER_BYTES = 28;

export interface Route {
  interfaceIndex: number;
  /** None on the address's own link, and where the gateway is of the other family. */
  gateway: string | undefined;
  local: string | undefined;
}

/** How probes set out towards a source from one interface. */
export interface Approach {
  on: NetworkInterface;
  /** This host's address there. */
  local: string;
  /** Whether unicast to the source leaves by this interface. */
  isRouted: boolean;
  /** Whether the source is on this very link. */
  isAdjacent: boolean;
  gateway: string | undefined;
}

export function routeTo(address: string): Route | undefined {
  const bytes = bytesOf(address);
  const request = Buffer.concat([
    int32s(HEADER_BYTES + 4 + bytes.length, RTM_GETROUTE | (NLM_F_REQUEST << 16), 0, 0),
    int32s(ADDRESS_FAMILY[familyOf(address)] | ((8 * bytes.length) << 8), 0, 0),
    int32s((4 + bytes.length) | (RTA.destination << 16)),
    bytes,
  ]);
  const reply = askKernel(request);
  if (reply.readUInt16LE(4) !== RTM_NEWROUTE) return undefined;

  const attributes = new Map<number, Buffer>();
  for (let at = HEADER_BYTES; at < reply.length;) {
    const length = reply.readUInt16LE(at);
    attributes.set(reply.readUInt16LE(at + 2), reply.subarray(at + 4, at + length));
    at += (length + 3) & ~3;
  }
  const [gateway, local] = [RTA.gateway, RTA.preferredSource].map((type) => {
    const value = attributes.get(type);
    return value && addressIn(value);
  });
  return { interfaceIndex: attributes.get(RTA.interface)?.readInt32LE() ?? 0, gateway, local };
}

/** The one of these interfaces by which unicast to an address leaves. It sends nothing. */
export function interfaceTowards(
  address: string,
  among: readonly NetworkInterface[],
): string | undefined {
  if (process.platform !== 'linux') return undefined;
  const index = routeTo(address)?.interfaceIndex;
  return among.find((each) => each.index === index)?.name;
}

/** None if the interface has no address of the source's family, as on a mirror port. */
export function approachTo(source: string, on: NetworkInterface): Approach | undefined {
  const found = routeTo(source);
  const route = found?.interfaceIndex === on.index ? found : undefined;
  const hosts = on.addresses.map(hostOf).filter((host) => familyOf(host) === familyOf(source));
  const local = hosts.find((host) => host === route?.local) ?? hosts[0];
  if (local === undefined) return undefined;
  const isRouted = route !== undefined;
  const gateway = route?.gateway;
  const isAdjacent = isRouted && !gateway && on.addresses.some((own) => isInSubnet(source, own));
  return { on, local, isRouted, isAdjacent, gateway };
}

/** The kernel has answered by the time that `sendto` returns. */
function askKernel(request: Buffer): Buffer {
  const fd = must('socket', libc().socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  try {
    const reply = Buffer.alloc(4096);
    must('sendto', libc().sendto(fd, request, request.length, 0, null, 0));
    return reply.subarray(0, must('recv', libc().recv(fd, reply, reply.length, 0)));
  } finally {
    libc().close(fd);
  }
}
