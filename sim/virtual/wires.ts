import type { Datagram } from '../../src/packet/datagram.ts';
import type { Fault, Place } from '../faults.ts';
import type { Node, Plan, Port } from '../topology.ts';
import type { Chance } from './chance.ts';
import type { Timeline } from './timeline.ts';

const HOP_MS = 0.3;

/** Faults that only virtual time can inject. */
export type TimingFault = { at: Place } &
  /** Holds a share of the packets back, each by up to `mostMs`, so that others overtake them. */
  ({ kind: 'reordering'; percent: number; mostMs: number } | { kind: 'delay'; ms: number });

export interface Injected {
  /** How many packets it has hit. */
  count: number;
  mend(): void;
}

/** The data plane of a virtual network: forwards packets down the tree, through its faults. */
export class Wires {
  private readonly faults = new Map<Injected, Fault | TimingFault>();

  constructor(
    private readonly plan: Plan,
    private readonly timeline: Timeline,
    private readonly chance: Chance,
    private readonly onTap: (port: Port, datagram: Datagram) => void,
  ) {}

  inject(fault: Fault | TimingFault): Injected {
    const injected: Injected = { count: 0, mend: () => this.faults.delete(injected) };
    this.faults.set(injected, fault);
    return injected;
  }

  send(datagram: Datagram): void {
    this.forward(this.plan.source, datagram, datagram.ttl);
  }

  private forward(node: Node, datagram: Datagram, ttl: number): void {
    for (const out of node.downlinks) {
      const names = out.link.lower.map((port) => port.node.name);
      this.pass('interface', names, datagram, () => {
        this.tap(out, datagram, ttl);
        this.pass('segment', names, datagram, () => {
          for (const port of out.link.lower) {
            this.pass('link', [port.node.name], datagram, () => {
              this.timeline.after(HOP_MS, () => this.arrive(port, datagram, ttl));
            });
          }
        });
      });
    }
  }

  private arrive(port: Port, datagram: Datagram, ttl: number): void {
    this.tap(port, datagram, ttl);
    if (ttl > 1)
      this.pass('router', [port.node.name], datagram, () =>
        this.forward(port.node, datagram, ttl - 1),
      );
  }

  private tap(port: Port, datagram: Datagram, ttl: number): void {
    const { upper } = port.link;
    datagram.ttl = ttl;
    datagram.outgoing = port === upper;
    datagram.senderMac = Number.parseInt(upper.mac.replaceAll(':', ''), 16);
    this.onTap(port, datagram);
  }

  /** Calls `goOn` once for each copy of the packet that leaves the place. */
  private pass(type: Place['type'], nodes: string[], datagram: Datagram, goOn: () => void): void {
    let copies = 1;
    let delayMs = 0;
    for (const [injected, fault] of this.faults) {
      if (
        fault.at.type !== type ||
        !nodes.includes(fault.at.node) ||
        !this.strikes(fault, injected, datagram)
      )
        continue;
      injected.count++;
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

  private strikes(
    fault: Fault | TimingFault,
    { count }: Injected,
    { ipLength }: Datagram,
  ): boolean {
    if ('mtu' in fault) return ipLength > fault.mtu;
    if ('packets' in fault) return count < fault.packets;
    return 'percent' in fault ? this.chance.percent(fault.percent) : true;
  }
}
