import type { Output } from '../../src/agent/core.ts';
import type { Reply, Request } from '../../src/hierarchy/messages.ts';
import type { Endpoint, Exchange } from '../../src/hierarchy/outbox.ts';
import * as frames from '../../src/overlay/frames.ts';
import { AGENT_PORT, STATION_PORT } from '../../src/overlay/ports.ts';
import { hostOf } from '../../src/packet/address.ts';
import type { Incident } from '../../src/report/incident.ts';
import { timelineOf } from '../../src/report/merge.ts';
import { Directory } from '../../src/station/directory.ts';
import type { TreeView } from '../../src/station/views.ts';
import type { Fault } from '../faults.ts';
import { type Node, Plan, portsOf, type Topology } from '../topology.ts';
import { Chance } from './chance.ts';
import { Host } from './host.ts';
import { decoded, Stream, type StreamOptions } from './streams.ts';
import { Timeline } from './timeline.ts';
import { type Injected, type TimingFault, Wires } from './wires.ts';

const START_MS = Date.UTC(2026, 0, 5, 10);
const MAX_SKEW_MS = 3_600_000;
const TIMEOUT_MS = 2000;
const STATION: Endpoint = { hosts: ['198.19.0.1'], port: STATION_PORT };

/** Real agent cores and a real directory on a simulated network. One seed gives one history. */
export class VirtualNetwork {
  readonly plan: Plan;
  readonly chance: Chance;
  /** None while the station is down. */
  directory: Directory | undefined = new Directory();
  /** The share of requests, and of replies, that never arrive. */
  controlLossPercent = 0;
  /** Sees each request as it is sent. */
  onRequest: ((from: string, request: Request, bytes: number) => void) | undefined;

  private readonly timeline = new Timeline(START_MS);
  private readonly wires: Wires;
  private readonly hosts = new Map<Node, Host>();
  private readonly byAddress = new Map<string, Host>();

  constructor(topology: Topology, seed: number) {
    this.plan = new Plan(topology);
    this.chance = new Chance(seed);
    this.wires = new Wires(this.plan, this.timeline, this.chance, (port, datagram) => {
      this.hosts.get(port.node)?.capture(port, datagram);
    });
    for (const node of this.plan.nodes) {
      const skewMs = this.chance.between(-MAX_SKEW_MS, MAX_SKEW_MS);
      const host: Host = new Host(node, this.timeline, skewMs, (output) =>
        this.carryOut(host, output),
      );
      this.hosts.set(node, host);
      for (const { address } of portsOf(node)) this.byAddress.set(hostOf(address), host);
    }
  }

  get nowMs(): number {
    return this.timeline.nowMs;
  }

  run(durationMs: number): void {
    this.timeline.run(durationMs);
  }

  host(name: string): Host {
    return this.hosts.get(this.plan.node(name)) as Host;
  }

  /** Starts an agent within the next tick, so that agents don't run in step. */
  startAgent(name: string, parent?: string): void {
    const configuredParent = parent
      ? { hosts: [this.addressOf(parent)], port: AGENT_PORT }
      : undefined;
    this.timeline.after(this.chance.between(0, 100), () => {
      this.host(name).start({ name, port: AGENT_PORT, stations: [STATION], configuredParent });
    });
  }

  stream(options: StreamOptions = {}): Stream {
    const source = this.addressOf(this.plan.source.name);
    return new Stream(source, options, this.timeline, this.chance, (datagram) =>
      this.wires.send(datagram),
    );
  }

  /** Puts a frame on the link above a node, as that node's own. All on the link hear it. */
  say(name: string, frame: Buffer): void {
    const own = this.plan.uplinkOf(name);
    for (const port of [own.link.upper, ...own.link.lower]) {
      this.hosts
        .get(port.node)
        ?.capture(port, Object.assign(decoded(frame), { outgoing: port === own }));
    }
  }

  inject(fault: Fault | TimingFault): Injected {
    return this.wires.inject(fault);
  }

  /** What all the journals hold, newest first. */
  incidents(): Incident[] {
    return timelineOf([...this.hosts.values()].flatMap(({ journal }) => journal));
  }

  trees(): TreeView[] {
    return this.directory?.trees(this.nowMs) ?? [];
  }

  private addressOf(name: string): string {
    return hostOf(portsOf(this.plan.node(name))[0]?.address ?? '');
  }

  private carryOut(host: Host, { exchanges, hello }: Output): void {
    for (const exchange of exchanges) this.carry(host, exchange);
    if (!hello) return;
    for (const { link } of portsOf(host.node)) {
      for (const { node } of [link.upper, ...link.lower]) {
        this.transmit(() => this.hosts.get(node)?.core?.hear(hello));
      }
    }
  }

  /** Messages pass through the real encoding, and so through the real schemas. */
  private carry(from: Host, exchange: Exchange): void {
    const sent = frames.encodeRequest(1, from.node.name, exchange.request);
    this.onRequest?.(from.node.name, exchange.request, sent.length);
    const { core } = from;
    let isSettled = false;
    const settle = (reply: Reply | undefined): void => {
      if (!isSettled && from.core === core) exchange.settle(reply, from.nowMs);
      isSettled = true;
    };
    this.timeline.after(TIMEOUT_MS, () => settle(undefined));
    this.transmit(() => {
      const { request } = frames.requestIn(frames.decodeEnvelope(sent));
      const reply = this.answer(from.node.name, exchange.to, request);
      const envelope = reply && frames.decodeEnvelope(frames.encodeReply(1, reply));
      this.transmit(() => settle(envelope && frames.replyIn(envelope, request.type)));
    });
  }

  private answer(from: string, to: Endpoint, request: Request): Reply | undefined {
    if (request.type === 'status')
      return this.directory?.register(request, this.addressOf(from), this.nowMs);
    if (request.type === 'lookup') return this.directory?.lookUp(from, request, this.nowMs);
    const host = this.byAddress.get(to.hosts[0] ?? '');
    return host?.core?.answer(from, request, host.nowMs);
  }

  private transmit(arrive: () => void): void {
    if (!this.chance.percent(this.controlLossPercent))
      this.timeline.after(this.chance.between(0.5, 20), arrive);
  }
}
