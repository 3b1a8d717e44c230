import type {
  Contact,
  Reply,
  ReplyTo,
  Request,
  StationRequest,
} from '../../src/hierarchy/messages.ts';
import type { Endpoint, Exchange, Knock, Trace } from '../../src/hierarchy/outbox.ts';
import * as frames from '../../src/overlay/frames.ts';
import { STATION_PORT } from '../../src/overlay/ports.ts';
import { hostOf } from '../../src/packet/address.ts';
import {
  addressOf,
  type Link,
  type Node,
  type Plan,
  type Port,
  portsOf,
  portsOn,
} from '../topology.ts';
import type { Chance } from './chance.ts';
import type { Host } from './host.ts';
import type { Routes } from './routes.ts';
import type { Station } from './station.ts';
import type { Timeline } from './timeline.ts';

const LATENCY_MS = { least: 0.5, most: 20 };
const TIMEOUT_MS = { request: 2000, knock: 900, trace: 1000 };

/** The control plane of a virtual network: requests, hellos, knocks and traces. */
export class Unicast {
  readonly stationEndpoint: Endpoint;
  /** The share of messages that never arrive. */
  lossPercent = 0;
  /** Whether messages pass through the real encoding, and so through the real schemas. */
  encodes = true;
  /** Sees each request as it is sent. It has 0 bytes where messages are not encoded. */
  onRequest: ((from: string, request: Request, bytes: number) => void) | undefined;
  /** Sees the two ends of each message that reaches an agent or the station, which is given as its link. */
  onDelivery: ((at: 'station' | 'receiver', node: Node, other: Node | Link) => void) | undefined;
  private readonly ports = new Map<string, Port>();
  /** The station is reached as the source's end of the first link is. */
  private readonly stationPort: Port;

  constructor(
    plan: Plan,
    private readonly routes: Routes,
    private readonly station: Station,
    private readonly hostAt: (node: Node) => Host,
    private readonly timeline: Timeline,
    private readonly chance: Chance,
  ) {
    const [first] = plan.links;
    if (!first) throw new Error('the topology has no link; give the source one');
    for (const port of plan.links.flatMap(portsOn)) this.ports.set(hostOf(port.address), port);
    const address = hostOf(plan.addressOn(1, portsOn(first).length + 1));
    this.stationEndpoint = { hosts: [address], port: STATION_PORT };
    this.stationPort = first.upper;
    this.ports.set(address, first.upper);
  }

  nodeAt(address: string): Node | undefined {
    return this.ports.get(address)?.node;
  }

  request(from: Host, exchange: Exchange): void {
    const { to, request } = exchange;
    const { node, core } = from;
    const target = this.resolve(node, to);
    const isForStation = to.port === STATION_PORT && target === this.stationPort;
    const frame = this.encodes ? frames.encodeRequest(1, node.name, request) : undefined;
    this.onRequest?.(node.name, request, frame?.length ?? 0);

    const deadlineMs = this.timeline.nowMs + TIMEOUT_MS.request;
    let isSettled = false;
    const settle = (cause: 'timer' | 'message', reply?: Reply): void =>
      from.wake(core, cause, () => {
        if (isSettled) return;
        isSettled = true;
        exchange.settle(reply, from.nowMs);
      });
    // Only a request that is held up gets a timer, which saves an event for each of the others.
    const mayTimeOut = (): void =>
      this.timeline.after(Math.max(deadlineMs - this.timeline.nowMs, 0), () => settle('timer'));
    const respond = (reply: Reply | undefined): void => {
      const received = reply && frame ? this.recoded(reply, request) : reply;
      this.transmit(node, target, mayTimeOut, (port) => {
        this.onDelivery?.('receiver', node, isForStation ? port.link : port.node);
        if (from.isFrozen) mayTimeOut();
        settle('message', received);
      });
    };

    this.transmit(node, target, mayTimeOut, ({ node: addressee, link }) => {
      if (isForStation) this.onDelivery?.('station', node, link);
      else this.onDelivery?.('receiver', node, addressee);
      const received = frame ? frames.requestIn(frames.decodeEnvelope(frame)).request : request;
      const host = this.hostAt(addressee);
      const { core: listener } = host;
      if (isForStation) {
        respond(this.station.answer(node.name, addressOf(node), received));
      } else if (listener) {
        if (host.isFrozen) mayTimeOut();
        host.wake(listener, 'message', () =>
          respond(listener.answer(node.name, received, host.nowMs)),
        );
      } else {
        respond(undefined);
      }
    });
  }

  /** From the station to an agent. One that is frozen answers too late. */
  requestOfStation<R extends StationRequest>(
    to: Host,
    request: R,
    settle: (reply: ReplyTo<R['type']> | undefined) => void,
  ): void {
    const giveUp = (): void => this.timeline.after(TIMEOUT_MS.request, () => settle(undefined));
    this.transmit(to.node, this.stationPort, giveUp, () => {
      const frame = frames.encodeRequest(1, 'station', request);
      const received = frames.requestIn(frames.decodeEnvelope(frame)).request;
      const reply = to.isFrozen ? undefined : to.core?.answer('station', received, to.nowMs);
      this.transmit(to.node, reply && this.stationPort, giveUp, ({ link }) => {
        this.onDelivery?.('station', to.node, link);
        settle(reply && (this.recoded(reply, request) as ReplyTo<R['type']>));
      });
    });
  }

  knock(from: Host, knock: Knock): void {
    const { node, core } = from;
    const target = this.resolve(node, knock.to);
    const deadlineMs = this.timeline.nowMs + TIMEOUT_MS.knock;
    const giveUp = (): void =>
      this.timeline.after(deadlineMs - this.timeline.nowMs, () =>
        from.wake(core, 'timer', () => knock.settle('silent', from.nowMs)),
      );
    this.transmit(node, target, giveUp, (port) => {
      const listener =
        knock.to.port === STATION_PORT ? this.station.directory : this.hostAt(port.node).core;
      this.onDelivery?.('receiver', node, port.node);
      this.transmit(node, target, giveUp, () => {
        this.onDelivery?.('receiver', node, port.node);
        from.wake(core, 'message', () =>
          knock.settle(listener ? 'accepted' : 'refused', from.nowMs),
        );
      });
    });
  }

  /** All hops are asked at once, and one that doesn't answer is waited for. */
  trace(from: Host, trace: Trace): void {
    const { node, core } = from;
    const { fromHop, toHop } = trace;
    const source = this.nodeAt(trace.source);
    const way = source ? this.routes.way(node, source) : [];
    const cutAt = way.findIndex(({ inlet, feeder }) => !this.routes.joins(inlet, feeder));
    const isOpen = source !== undefined && cutAt < 0;
    const routers = way.slice(0, cutAt).map(({ feeder }) => feeder);
    const lastHop = isOpen ? Math.min(toHop, routers.length) : toHop;
    const hops = Array.from({ length: lastHop - fromHop + 1 }, (_, index) => {
      const port = routers[fromHop - 1 + index];
      const isHeard =
        port && !this.chance.percent(this.hostAt(port.node).traceLossPercent) && !this.isLost();
      if (isHeard) this.onDelivery?.('receiver', node, port.node);
      return isHeard ? hostOf(port.address) : null;
    });
    const traced = { hops, isComplete: isOpen && toHop >= routers.length };
    const tookMs = hops.includes(null) ? TIMEOUT_MS.trace : this.latencyMs() + this.latencyMs();
    this.timeline.after(tookMs, () =>
      from.wake(core, 'message', () => trace.settle(traced, from.nowMs)),
    );
  }

  hello(from: Host, contact: Contact): void {
    for (const own of portsOf(from.node)) {
      const hearers = portsOn(own.link).filter(
        (port) => port !== own && this.routes.joins(own, port) && !this.isLost(),
      );
      this.timeline.after(this.latencyMs(), () => {
        for (const { node } of hearers) {
          const host = this.hostAt(node);
          host.wake(host.core, 'message', () => {
            this.onDelivery?.('receiver', node, from.node);
            host.core?.hear(contact);
          });
        }
      });
    }
  }

  /** The first of an endpoint's hosts that can be reached. */
  private resolve(from: Node, { hosts }: Endpoint): Port | undefined {
    for (const address of hosts) {
      const port = this.ports.get(address);
      if (port && this.routes.reaches(from, port)) return port;
    }
    return undefined;
  }

  /** One message between the two, in either direction. */
  private transmit(
    node: Node,
    port: Port | undefined,
    onLoss: () => void,
    onArrival: (port: Port) => void,
  ): void {
    if (!port || !this.routes.reaches(node, port) || this.isLost()) onLoss();
    else this.timeline.after(this.latencyMs(), () => onArrival(port));
  }

  private recoded(reply: Reply, { type }: Request): Reply {
    return frames.replyIn(frames.decodeEnvelope(frames.encodeReply(1, reply)), type);
  }

  private isLost(): boolean {
    return this.lossPercent > 0 && this.chance.percent(this.lossPercent);
  }

  private latencyMs(): number {
    return this.chance.between(LATENCY_MS.least, LATENCY_MS.most);
  }
}
