import './polyfill.ts';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { noise } from '@chainsafe/libp2p-noise';
import { yamux } from '@chainsafe/libp2p-yamux';
import type { Connection, Libp2p, PrivateKey } from '@libp2p/interface';
import { tcp } from '@libp2p/tcp';
import { multiaddr } from '@multiformats/multiaddr';
import { createLibp2p } from 'libp2p';
import { type ListenAddress, listenProblem } from '../system/listen-address.ts';
import type { NetworkKey } from './network-key.ts';
import { protectorOf } from './protector.ts';

export const PROTOCOL = '/hpmm/1';

/**
 * libp2p's defaults (10 connections being set up, 5 a second from one host) would turn agents
 * away from a station that has just come back.
 */
const CONNECTION_LIMITS = { maxIncomingPendingConnections: 512, inboundConnectionThreshold: 200 };

interface Gate {
  maxPeers: number;
  /** Hears of a dialler that lacks the key. */
  onStranger: (host: string) => void;
}

/** A libp2p node on TCP that only holders of the network key can reach. It is not yet started. */
export async function createTransport(
  key: NetworkKey,
  privateKey: PrivateKey,
  address: ListenAddress,
  { maxPeers, onStranger }: Gate = { maxPeers: 25_000, onStranger: () => undefined },
): Promise<{ node: Libp2p; port: number }> {
  const { hosts, port } = await claim(address);
  const node = await createLibp2p({
    start: false,
    privateKey,
    addresses: { listen: hosts.map((host) => tcpAddress(host, port)) },
    transports: [tcp({ backlog: 4096 })],
    connectionProtector: () => protectorOf(key, (wire) => onStranger(remoteHostOf(wire))),
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    // With room to tell those that are too many why they are refused.
    connectionManager: { ...CONNECTION_LIMITS, maxConnections: 2 * maxPeers + 1000 },
    // Every request has its own time-out, so pings would add nothing but traffic.
    connectionMonitor: { enabled: false },
  });
  return { node, port };
}

export async function dial(
  node: Libp2p,
  host: string,
  port: number,
  signal: AbortSignal,
): Promise<Connection> {
  const { address } = await lookup(host);
  return node.dial(multiaddr(tcpAddress(address, port)), { signal, force: true });
}

export function remoteHostOf(connection: Pick<Connection, 'remoteAddr'>): string {
  return (
    connection.remoteAddr.getComponents().find(({ name }) => /^ip[46]$/.test(name))?.value ?? '::'
  );
}

/** Tries the address out, as libp2p would bury the reason for a failure and can't pick a port. */
async function claim(address: ListenAddress): Promise<{ hosts: string[]; port: number }> {
  try {
    const first = await probe(address.host ?? '0.0.0.0', address.port);
    const hasIpv6 =
      address.host === undefined && (await probe('::', first.port).catch(() => false));
    return { hosts: hasIpv6 ? [first.address, '::'] : [first.address], port: first.port };
  } catch (error) {
    throw listenProblem(error, address, '--listen');
  }
}

async function probe(host: string, port: number): Promise<AddressInfo> {
  const server = createServer((socket) => socket.destroy()).listen({ host, port, ipv6Only: true });
  await once(server, 'listening');
  const address = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return address;
}

function tcpAddress(ip: string, port: number): string {
  return `/${ip.includes(':') ? 'ip6' : 'ip4'}/${ip}/tcp/${port}`;
}
