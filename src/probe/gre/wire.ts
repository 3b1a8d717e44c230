/** GRE to and from one router, on a raw socket. The host needs no tunnel interface. */
import * as bpf from '../../capture/bpf.ts';
import { GRE } from '../../packet/tunnels.ts';
import { codeOf, Problem } from '../../system/problem.ts';
import type { Arrival } from '../arrival.ts';
import { routeTo } from '../route.ts';
import { ProbeSocket } from '../socket.ts';

const TTL = 64;
/** The kernel grants as much of it as `net.core.rmem_max` allows. */
const BUFFER_BYTES = 4 * 1024 * 1024;

export interface Wire {
  /** This host's address towards the router. */
  readonly local: string;
  /** The packets that have found no room before they were taken. */
  readonly overrun: number;
  send(gre: Buffer): void;
  /** Some of what has come, and nothing once all is taken. */
  take(): Arrival[];
  close(): void;
}

/** It hears only the tunnel with this key. Throws a `Problem` if this host can't reach the router so. */
export function openWire(router: string, key: number): Wire {
  if (process.platform !== 'linux') throw new Problem('GRE probing needs Linux');
  const { local } = routeTo(router) ?? {};
  if (local === undefined) throw new Problem(`it has no route to ${router}`);
  if (local === router) throw new Problem(`${router} is its own address; give a router's`);
  const socket = rawSocket(local);
  try {
    socket.narrow(keyFilter(key), BUFFER_BYTES);
  } catch (error) {
    socket.close();
    throw error;
  }
  return {
    local,
    get overrun() {
      return socket.drops;
    },
    send: (gre) => socket.send(gre, { address: router, port: 0, ttl: TTL, interfaceIndex: 0 }),
    take: () => socket.take(),
    close: () => socket.close(),
  };
}

function rawSocket(address: string): ProbeSocket {
  try {
    return new ProbeSocket(4, 'gre', { address });
  } catch (error) {
    if (codeOf(error) !== 'EPERM') throw error;
    throw new Problem('it may not open a raw socket; give it CAP_NET_RAW');
  }
}

/** A mirror that the host is sent in GRE would otherwise crowd the probes out. */
function keyFilter(key: number): Buffer {
  return bpf.assemble<'later' | 'keep' | 'drop'>([
    { code: bpf.SET_X_TO_IPV4_HEADER_LENGTH, k: 0 },
    { code: bpf.LOAD_HALF_AFTER_X, k: 0 },
    { code: bpf.IF_SET, k: GRE.checksum, then: 'later' },
    { code: bpf.LOAD_WORD_AFTER_X, k: 4 },
    { code: bpf.IF_EQUAL, k: key, then: 'keep', otherwise: 'drop' },
    { label: 'later', code: bpf.LOAD_WORD_AFTER_X, k: 8 },
    { code: bpf.IF_EQUAL, k: key, otherwise: 'drop' },
    { label: 'keep', code: bpf.RETURN, k: 0xffff },
    { label: 'drop', code: bpf.RETURN, k: 0 },
  ]);
}
