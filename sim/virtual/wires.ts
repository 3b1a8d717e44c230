import type { Datagram } from '../../src/packet/datagram.ts';
import type { Fault, Place } from '../faults.ts';
import type { Node, Plan, Port } from '../topology.ts';
import type { Chance } from './chance.ts';
import type { Distribution } from './distribution.ts';
import type { Routes } from './routes.ts';
import type { Timeline } from './timeline.ts';

const HOP_MS = 0.3;

/** Faults that only virtual time can inject. */
export type TimingFault = { at: Place } &
  /** Holds a share of the packets back, each by up to `mostMs`, so that others overtake them. */
  (
    | { kind: 'reordering'; percent: number; mostMs: number }
    | { kind: 'delay'; ms: number }
    /** Hits only some flows, as a policer does. */
    | { kind: 'loss'; percent: number; groups: string[] }
  );

export interface Injected {
  /** How many packets it has hit. */
  count: number;
  /** Sees each of them. */
  onHit?: (datagram: Datagram) => void;
  mend(): void;
}

/** A packet on one of its links. */
interface Flight {
  datagram: Datagram;
  distribution: Distribution;
  ttl: number;
  feeder: Port;
  senderMac: number;
}

/** The faults that are in force at places of one type. */
type Sites = Map<Port | Node, Map<Injected, Fault | TimingFault>>;

/** The data plane of a virtual network: forwards packets down their trees, through its faults. */
export class Wires {
  private readonly sites: Record<Place['type'], Sites> = {
    link: new Map(),
    segment: new Map(),
    interface: new Map(),
    router: new Map(),
  };
  private readonly macs = new Map<Port, number>();
  /** Arrivals that fall due together share one event. */
  private wave = { sentMs: NaN, ports: [] as Port[], flights: [] as Flight[] };

  constructor(
    private readonly plan: Plan,
    private readonly routes: Routes,
    private readonly timeline: Timeline,
    private readonly chance: Chance,
    private readonly onTap: (port: Port, datagram: Datagram) => void,
  ) {}

  /** A fault stays on the link that is in use now, also if the route moves. */
  inject(fault: Fault | TimingFault): Injected {
    const sites = this.sites[fault.at.type];
    const site = this.siteOf(fault.at);
    const faults = sites.get(site) ?? new Map<Injected, Fault | TimingFault>();
    const injected: Injected = { count: 0, mend: () => faults.delete(injected) };
    sites.set(site, faults.set(injected, fault));
    return injected;
  }

  send(distribution: Distribution, datagram: Datagram): void {
    this.forward(distribution.source, distribution, datagram, datagram.ttl);
  }

  private siteOf({ type, node }: Place): Port | Node {
    if (type === 'router') return this.plan.node(node);
    const port = this.routes.uplinkOf(node);
    return type === 'link' ? port : port.link.upper;
  }

  private forward(node: Node, distribution: Distribution, datagram: Datagram, ttl: number): void {
    for (const feeder of distribution.outletsOf(node)) {
      const flight = { datagram, distribution, ttl, feeder, senderMac: this.macOf(feeder) };
      this.pass(this.sites.interface, feeder, datagram, () => {
        this.tap(feeder, flight);
        // A flow from another source may run up a cable.
        this.pass(this.sites.link, feeder, datagram, () => this.spread(flight));
      });
    }
  }

  private spread(flight: Flight): void {
    const { feeder, datagram } = flight;
    const { upper, lower } = feeder.link;
    this.pass(this.sites.segment, upper, datagram, () => {
      if (feeder !== upper) this.launch(upper, flight);
      for (const port of lower) {
        if (port !== feeder)
          this.pass(this.sites.link, port, datagram, () => this.launch(port, flight));
      }
    });
  }

  private launch(port: Port, flight: Flight): void {
    if (this.wave.sentMs !== this.timeline.nowMs) {
      const { ports, flights } = (this.wave = {
        sentMs: this.timeline.nowMs,
        ports: [] as Port[],
        flights: [] as Flight[],
      });
      this.timeline.after(HOP_MS, () => {
        ports.forEach((each, index) => this.arrive(each, flights[index] as Flight));
      });
    }
    this.wave.ports.push(port);
    this.wave.flights.push(flight);
  }

  private arrive(port: Port, flight: Flight): void {
    const { datagram, distribution, ttl } = flight;
    this.tap(port, flight);
    if (ttl <= 1 || !distribution.isInlet(port)) return;
    this.pass(this.sites.router, port.node, datagram, () =>
      this.forward(port.node, distribution, datagram, ttl - 1),
    );
  }

  private tap(port: Port, { datagram, ttl, feeder, senderMac }: Flight): void {
    datagram.ttl = ttl;
    datagram.outgoing = port === feeder;
    datagram.senderMac = senderMac;
    this.onTap(port, datagram);
  }

  private macOf(port: Port): number {
    let mac = this.macs.get(port);
    if (mac === undefined)
      this.macs.set(port, (mac = Number.parseInt(port.mac.replaceAll(':', ''), 16)));
    return mac;
  }

  /** Calls `goOn` once for each copy of the packet that leaves the place. */
  private pass(sites: Sites, site: Port | Node, datagram: Datagram, goOn: () => void): void {
    const faults = sites.get(site);
    if (!faults) {
      goOn();
      return;
    }
    let copies = 1;
    let delayMs = 0;
    for (const [injected, fault] of faults) {
      if (!this.strikes(fault, injected, datagram)) continue;
      injected.count++;
      injected.onHit?.(datagram);
      if (fault.kind === 'reordering') delayMs += this.chance.between(0, fault.mostMs);
      else if (fault.kind === 'delay') delayMs += fault.ms;
      else if (fault.kind === 'duplicates') copies++;
      else if (--copies === 0) return;
    }
    while (copies-- > 0) {
      if (delayMs > 0) this.timeline.after(delayMs, goOn);
      else goOn();
    }
  }

  private strikes(fault: Fault | TimingFault, { count }: Injected, datagram: Datagram): boolean {
    if ('groups' in fault && !fault.groups.includes(datagram.flow().group)) return false;
    if ('mtu' in fault) return datagram.ipLength > fault.mtu;
    if ('packets' in fault) return count < fault.packets;
    return 'percent' in fault ? this.chance.percent(fault.percent) : true;
  }
}
