import { type Heard, Lan } from '../control/lan.ts';
import type { Cidr } from '../packet/address.ts';
import type { Datagram } from '../packet/datagram.ts';
import { FlowTable, laneOf } from './flow-table.ts';
import { ENTRY_RATE } from './ledger.ts';
import { Load } from './load.ts';
import { Reassembly } from './reassembly.ts';
import { Sight } from './sight.ts';
import type { Tap } from './tap.ts';
import { Watch } from './watch.ts';

/** Keeps a flood of new flows from taking all memory. Flows that are already watched stay so. */
export const MAX_WATCHES = 20_000;
const MAX_LANS = 4096;

export interface ObserverSettings {
  /** A capture file, which is one tap whatever wires, VLANs and directions it mixes. */
  isRecording?: boolean;
  /** In place of `ENTRY_RATE`. */
  entryRate?: number;
  /** Whether link-local groups are flows too. */
  watchesLinkLocal?: boolean;
}

/** The host that an interface is tapped for. */
export interface TapOwner {
  readonly settings: ObserverSettings;
  /** A number that no ledger of this host has had. */
  newEpoch(): number;
  adopt(watch: Watch): void;
  /** Sees each UDP datagram, with its watch if it is of a flow. */
  overhear(datagram: Datagram, watch: Watch | undefined): void;
  count(heard: Heard): void;
}

/** Packets that a tap has had to let go. */
export interface Shortfall {
  packets: number;
  lastMs: number;
}

/** The taps of one interface. A capture feeds it packets, and says how far it can be trusted. */
export class TappedInterface {
  addresses: readonly Cidr[] = [];
  readonly sight: Sight;
  /** What the capture or the network card had no room for, and what was of flows that found none. */
  readonly overrun: Shortfall = { packets: 0, lastMs: -Infinity };
  readonly unwatched: Shortfall = { packets: 0, lastMs: -Infinity };
  readonly lans = new Map<string, Lan>();

  private readonly taps = new Map<number, Tap>();
  private readonly table = new FlowTable<Watch>();
  private readonly byGroup = new Map<string, Watch[]>();
  private readonly reassembly = new Reassembly();

  constructor(
    readonly name: string,
    private readonly owner: TapOwner,
    nowMs: number,
  ) {
    this.sight = new Sight(nowMs, true);
  }

  packet(datagram: Datagram): void {
    const { kind } = datagram;
    if (kind === 'control') {
      this.hear(datagram);
    } else if (kind === 'unicast') {
      this.owner.overhear(datagram, undefined);
    } else if (
      kind === 'flow' ||
      kind === 'fragment' ||
      (kind === 'link-local' && this.owner.settings.watchesLinkLocal)
    ) {
      const isPart = kind === 'fragment' || datagram.pendingLength > 0;
      const whole = isPart ? this.reassembly.add(datagram) : datagram;
      if (whole) this.watch(whole);
    }
  }

  /** Every packet up to this time has been delivered, or owned up to through `blindUntil`. */
  caughtUp(timeMs: number): void {
    this.sight.horizonMs = Math.max(this.sight.horizonMs, timeMs);
  }

  /** Packets before this time may have been missed, `overrun` of them for want of room. */
  blindUntil(timeMs: number, overrun = 0): void {
    this.sight.sinceMs = timeMs;
    if (overrun > 0)
      Object.assign(this.overrun, { packets: this.overrun.packets + overrun, lastMs: timeMs });
    for (const watch of this.watches()) watch.restart();
  }

  watches(): Iterable<Watch> {
    return this.table.values();
  }

  watchesOf(group: string): readonly Watch[] {
    return this.byGroup.get(group) ?? [];
  }

  /** Lets memberships run out. */
  review(): void {
    const { horizonMs } = this.sight;
    for (const lan of this.lans.values()) {
      lan.expire(horizonMs);
      this.reviewGroups(lan.groups.keys(), horizonMs);
    }
  }

  forget(watches: ReadonlySet<Watch>): void {
    this.table.removeAll((watch) => watches.has(watch));
    for (const { flow } of watches) {
      const kept = this.watchesOf(flow.group).filter((watch) => !watches.has(watch));
      if (kept.length > 0) this.byGroup.set(flow.group, kept);
      else this.byGroup.delete(flow.group);
    }
  }

  private watch(datagram: Datagram): void {
    const lane = this.owner.settings.isRecording ? 0 : laneOf(datagram);
    const watch = this.table.find(datagram, lane) ?? this.discover(datagram, lane);
    watch?.note(datagram);
    this.owner.overhear(datagram, watch);
  }

  private hear(datagram: Datagram): void {
    const heard = this.lanOf(datagram).hear(datagram);
    this.owner.count(heard);
    this.reviewGroups(heard.groups, datagram.timeMs);
  }

  private reviewGroups(groups: Iterable<string>, nowMs: number): void {
    for (const group of groups) {
      for (const { interest, lastMs } of this.watchesOf(group)) interest.review(lastMs, nowMs);
    }
  }

  private discover(datagram: Datagram, lane: number): Watch | undefined {
    if (this.table.size >= MAX_WATCHES) {
      this.unwatched.packets++;
      this.unwatched.lastMs = datagram.timeMs;
      return undefined;
    }
    const watch = new Watch(this.tapOf(datagram, lane), this.lanOf(datagram), datagram, () =>
      this.owner.newEpoch(),
    );
    this.table.add(datagram, lane, watch);
    const fellows = this.byGroup.get(watch.flow.group) ?? [];
    fellows.push(watch);
    this.byGroup.set(watch.flow.group, fellows);
    this.owner.adopt(watch);
    return watch;
  }

  private tapOf(datagram: Datagram, lane: number): Tap {
    const { isRecording, entryRate = ENTRY_RATE } = this.owner.settings;
    const { vlan, outgoing } = isRecording ? { vlan: 0, outgoing: false } : datagram;
    const tap = this.taps.get(lane) ?? {
      name: this.nameOn(vlan),
      outgoing,
      entryRate,
      sight: this.sight,
      load: new Load(),
      addresses: () => (vlan === 0 ? this.addresses : []),
    };
    this.taps.set(lane, tap);
    return tap;
  }

  private lanOf({ wire, vlan }: Datagram): Lan {
    const key = `${wire} ${vlan}`;
    const lan = this.lans.get(key) ?? new Lan(this.nameOn(vlan));
    if (this.lans.size < MAX_LANS) this.lans.set(key, lan);
    return lan;
  }

  private nameOn(vlan: number): string {
    return [this.name, ...[vlan >> 12, vlan & 0xfff].filter((id) => id > 0)].join('.');
  }
}
