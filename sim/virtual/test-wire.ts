import type { Trace } from '../../src/hierarchy/outbox.ts';
import { bytesOf, hostOf } from '../../src/packet/address.ts';
import type { Datagram } from '../../src/packet/datagram.ts';
import type {
  Hear,
  Listener,
  Membership,
  Speaker,
  Speech,
  Wire,
} from '../../src/probe/tests/wire.ts';
import { udpFrame } from '../frames.ts';
import { addressOf, type Port, portsOf } from '../topology.ts';
import { bytes, frameOf } from './control-frames.ts';
import type { Host } from './host.ts';
import type { VirtualNetwork } from './network.ts';
import { decoded } from './streams.ts';

const IGMP = { protocol: 2, report: 0x16, leave: 0x17 };

interface Socket extends Membership {
  queue: Parameters<Hear>[];
}

/** A virtual host's sockets. Its joins and leaves are heard on its link, as a kernel's are. */
export class VirtualWire implements Wire {
  readonly sockets = new Set<Socket>();
  /** As a host's firewall: its taps see packets that its sockets never get. */
  isWalled = false;

  constructor(
    private readonly network: VirtualNetwork,
    private readonly host: Host,
  ) {
    host.onCapture = (port, datagram) => this.deliver(port, datagram);
  }

  speak({ group, port, ttl }: Speech): Speaker {
    const { node } = this.host;
    const source = addressOf(node);
    const send = (payload: Buffer): boolean => {
      this.network.send(node, decoded(udpFrame({ source, group, port, ttl, payload })));
      return true;
    };
    return { source, send, close: () => undefined };
  }

  towards(source: string): string {
    const { routes, unicast } = this.network;
    const node = unicast.nodeAt(source);
    return (node && routes.portTowards(this.host.node, node)?.name) ?? 'eth0';
  }

  listen(membership: Membership): Listener {
    const socket: Socket = { ...membership, queue: [] };
    this.announce(socket, IGMP.report);
    this.sockets.add(socket);
    return {
      read: (hear) => socket.queue.splice(0).forEach((arrival) => hear(...arrival)),
      hasOverflowed: () => false,
      close: () => {
        this.sockets.delete(socket);
        this.announce(socket, IGMP.leave);
      },
    };
  }

  trace(trace: Trace): void {
    this.network.unicast.trace(this.host, trace);
  }

  /** Only the first join and the last leave. */
  private announce({ group, via }: Socket, type: number): void {
    const port = portsOf(this.host.node).find(({ name }) => name === via);
    if (!port || [...this.sockets].some((other) => other.group === group && other.via === via))
      return;
    const message = bytes([type, 0, 0, 0], bytesOf(group));
    this.network.sayAt(port, frameOf(IGMP.protocol, hostOf(port.address), group, message));
  }

  private deliver({ name }: Port, datagram: Datagram): void {
    if (this.sockets.size === 0 || this.isWalled || datagram.outgoing || datagram.kind !== 'flow')
      return;
    const flow = datagram.flow();
    for (const { group, port, source = flow.source, via, queue } of this.sockets) {
      if (via === name && group === flow.group && port === flow.port && source === flow.source)
        queue.push([datagram.payload(), datagram.ttl, this.host.nowMs]);
    }
  }
}
