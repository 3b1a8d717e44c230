import type { Output } from '../../src/agent/core.ts';
import type { Rule } from '../../src/detect/rules.ts';
import type { ReplyTo, StationRequest } from '../../src/hierarchy/messages.ts';
import { AGENT_PORT } from '../../src/overlay/ports.ts';
import type { Datagram } from '../../src/packet/datagram.ts';
import type { Incident } from '../../src/report/incident.ts';
import { timelineOf } from '../../src/report/merge.ts';
import type { Directory } from '../../src/station/directory.ts';
import type { TreeView } from '../../src/station/views.ts';
import type { Fault } from '../faults.ts';
import {
  addressOf,
  type Node,
  Plan,
  type Port,
  portsOn,
  type Spares,
  type Topology,
} from '../topology.ts';
import { Chance } from './chance.ts';
import { Courier } from './courier.ts';
import { Distribution } from './distribution.ts';
import { Host } from './host.ts';
import { STATION_SIGNER } from './polling.ts';
import { Routes } from './routes.ts';
import { Station } from './station.ts';
import { decoded, Stream, type StreamOptions } from './streams.ts';
import { Timeline } from './timeline.ts';
import { Unicast } from './unicast.ts';
import { type Injected, type TimingFault, Wires } from './wires.ts';

const START_MS = Date.UTC(2026, 0, 5, 10);
const MAX_STEADY_SKEW_MS = 3_600_000;

export interface NetworkOptions {
  spares?: Spares;
  /** Each wall clock is wrong by up to this much, either way. */
  wallSkewMs?: number;
  startMs?: number;
}

export interface AgentOptions {
  /** As `--parent`. */
  parent?: string;
  /** False is `--no-trace`. */
  traces?: boolean;
  /** When it starts, if not at random. */
  afterMs?: number;
  rules?: readonly Rule[] | undefined;
}

/** Real agent cores and a real directory on a simulated network. One seed gives one history. */
export class VirtualNetwork {
  readonly plan: Plan;
  readonly chance: Chance;
  readonly timeline: Timeline;
  /** It sits on the source's first link. */
  readonly station: Station;
  readonly routes: Routes;
  readonly unicast: Unicast;

  private readonly wires: Wires;
  private readonly hosts = new Map<Node, Host>();
  private readonly distributions = new Map<Node, Distribution>();

  constructor(
    topology: Topology,
    seed: number,
    { spares, wallSkewMs = 0, startMs = START_MS }: NetworkOptions = {},
  ) {
    const timeline = (this.timeline = new Timeline(startMs));
    this.station = new Station(timeline);
    const plan = (this.plan = new Plan(topology, 4, spares));
    const chance = (this.chance = new Chance(seed));
    const routes = (this.routes = new Routes(plan));
    const hostAt = (node: Node): Host => this.hosts.get(node) as Host;
    this.unicast = new Unicast(plan, routes, this.station, hostAt, timeline, chance);
    this.wires = new Wires(plan, routes, timeline, chance, (port, datagram) =>
      hostAt(port.node).capture(port, datagram),
    );
    for (const node of plan.nodes) this.hosts.set(node, this.newHost(node, wallSkewMs));
  }

  get nowMs(): number {
    return this.timeline.nowMs;
  }

  /** None while the station is down. */
  get directory(): Directory | undefined {
    return this.station.directory;
  }

  set directory(directory: Directory | undefined) {
    this.station.directory = directory;
  }

  /** The share of requests, replies, hellos and answers to knocks and traces that never arrive. */
  set controlLossPercent(percent: number) {
    this.unicast.lossPercent = percent;
  }

  /** Sees each request as it is sent. */
  set onRequest(see: Unicast['onRequest']) {
    this.unicast.onRequest = see;
  }

  run(durationMs: number): void {
    this.timeline.run(durationMs);
  }

  host(name: string): Host {
    return this.hosts.get(this.plan.node(name)) as Host;
  }

  /** Starts an agent within the next tick, so that agents don't run in step. A name alone is its parent's. */
  startAgent(name: string, options: AgentOptions | string = {}): void {
    const {
      parent,
      traces = true,
      afterMs,
      rules,
    }: AgentOptions = typeof options === 'string' ? { parent: options } : options;
    const host = this.host(name);
    const configuredParent = parent
      ? { hosts: [addressOf(this.plan.node(parent))], port: AGENT_PORT }
      : undefined;
    const stations = [this.unicast.stationEndpoint];
    const interfaceTowards = (address: string): string | undefined => {
      const node = this.unicast.nodeAt(address);
      return node && this.routes.portTowards(host.node, node)?.name;
    };
    this.timeline.after(afterMs ?? this.chance.between(0, 100), () =>
      host.start({
        name,
        port: AGENT_PORT,
        stations,
        stationWith: (key) =>
          Buffer.compare(key, STATION_SIGNER.key) === 0 ? stations[0] : undefined,
        configuredParent,
        traces,
        interfaceTowards,
        rules,
      }),
    );
  }

  /** Asks an agent as its station does, with no way in between. */
  ask<R extends StationRequest>(name: string, request: R): ReplyTo<R['type']> | undefined {
    const { core, nowMs } = this.host(name);
    return core?.answer('station', request, nowMs) as ReplyTo<R['type']> | undefined;
  }

  /** Every leaf receives it. A flow from another node follows the same links, some the other way. */
  stream(options: StreamOptions = {}): Stream {
    const { plan, timeline, chance } = this;
    const source = plan.node(options.from ?? plan.source.name);
    const distribution = this.distributionOf(source);
    const stream = new Stream(addressOf(source), options, timeline, chance, (datagram) =>
      this.wires.send(distribution, datagram),
    );
    distribution.flows.push(stream.flow);
    return stream;
  }

  /** One packet, which goes where a stream's would. */
  send(source: Node, datagram: Datagram): void {
    this.wires.send(this.distributionOf(source), datagram);
  }

  /** Puts a frame on the link above a node, as that node's own. All on the link hear it. */
  say(name: string, frame: Buffer): void {
    this.sayAt(this.routes.uplinkOf(name), frame);
  }

  sayAt(own: Port, frame: Buffer): void {
    for (const port of portsOn(own.link)) {
      if (!this.routes.joins(own, port)) continue;
      const datagram = Object.assign(decoded(frame), { outgoing: port === own });
      this.hosts.get(port.node)?.capture(port, datagram);
    }
  }

  inject(fault: Fault | TimingFault): Injected {
    return this.wires.inject(fault);
  }

  /** Cuts the cable above a node, for unicast too. The count is of multicast packets. */
  cut(name: string): Injected {
    const port = this.routes.uplinkOf(name);
    if (this.routes.cut.has(port)) throw new Error(`the cable above ${name} is already cut`);
    const outage = this.inject({ kind: 'outage', at: { type: 'link', node: name } });
    const mendOutage = outage.mend.bind(outage);
    this.routes.cut.add(port);
    return Object.assign(outage, {
      mend: () => {
        mendOutage();
        this.routes.cut.delete(port);
      },
    });
  }

  /** Moves a node to its other uplink. */
  reroute(name: string): void {
    this.routes.move(this.plan.node(name));
    for (const distribution of this.distributions.values()) distribution.follow();
  }

  /** What all the journals hold, newest first. */
  incidents(): Incident[] {
    return timelineOf([...this.hosts.values()].flatMap(({ journal }) => journal));
  }

  /** What has reached the station, newest first. */
  stationIncidents(): Incident[] {
    return this.station.incidents();
  }

  trees(): TreeView[] {
    return this.directory?.trees(this.nowMs) ?? [];
  }

  private newHost(node: Node, wallSkewMs: number): Host {
    const { chance, timeline, unicast } = this;
    const skew = {
      steadyMs: chance.between(-MAX_STEADY_SKEW_MS, MAX_STEADY_SKEW_MS),
      wallMs: wallSkewMs && chance.between(-wallSkewMs, wallSkewMs),
    };
    const host: Host = new Host(node, timeline, skew, (output: Output) => {
      for (const exchange of output.exchanges) unicast.request(host, exchange);
      for (const knock of output.knocks) unicast.knock(host, knock);
      for (const trace of output.traces) unicast.trace(host, trace);
      if (output.hello) unicast.hello(host, output.hello);
      courier.wake();
    });
    const courier = new Courier(host, unicast.stationEndpoint, timeline, (exchange) =>
      unicast.request(host, exchange),
    );
    return host;
  }

  private distributionOf(source: Node): Distribution {
    const { plan, routes, timeline } = this;
    const distribution =
      this.distributions.get(source) ??
      new Distribution(source, plan, routes, timeline, (port, frame) => this.sayAt(port, frame));
    this.distributions.set(source, distribution);
    return distribution;
  }
}
