import type { Cidr } from '../packet/address.ts';
import type { Datagram } from '../packet/datagram.ts';
import { Sight } from './sight.ts';
import type { Tap } from './tap.ts';
import { laneOf, WatchTable } from './watch-table.ts';
import { Watch } from './watch.ts';

/** Keeps a flood of new flows from taking all memory. Flows that are already watched stay so. */
const MAX_WATCHES = 20_000;

/** The agent that an interface is tapped for. */
export interface WatchOwner {
  /** A number that no ledger of this agent has had. */
  newEpoch(): number;
  adopt(watch: Watch): void;
}

/** The taps of one interface. A capture feeds it packets, and says how far it can be trusted. */
export class TappedInterface {
  addresses: readonly Cidr[] = [];
  readonly sight: Sight;
  /** Packets of flows that found no room. */
  unwatchedPackets = 0;

  private readonly taps = new Map<number, Tap>();
  private readonly table = new WatchTable();

  constructor(
    readonly name: string,
    private readonly owner: WatchOwner,
    nowMs: number,
  ) {
    this.sight = new Sight(nowMs, true);
  }

  packet(datagram: Datagram): void {
    (this.table.find(datagram) ?? this.discover(datagram))?.note(datagram);
  }

  /** Every packet up to this time has been delivered, or owned up to through `blindUntil`. */
  caughtUp(timeMs: number): void {
    this.sight.horizonMs = Math.max(this.sight.horizonMs, timeMs);
  }

  /** Packets before this time may have been missed. What they would have shown is unknown. */
  blindUntil(timeMs: number): void {
    this.sight.sinceMs = timeMs;
    for (const watch of this.table.watches()) watch.restart(this.owner.newEpoch());
  }

  forget(watches: ReadonlySet<Watch>): void {
    this.table.removeAll((watch) => watches.has(watch));
  }

  private discover(datagram: Datagram): Watch | undefined {
    if (this.table.size >= MAX_WATCHES) {
      this.unwatchedPackets++;
      return undefined;
    }
    const watch = new Watch(this.tapOf(datagram), datagram, this.owner.newEpoch());
    this.table.add(datagram, watch);
    this.owner.adopt(watch);
    return watch;
  }

  private tapOf(datagram: Datagram): Tap {
    const { vlan, outgoing } = datagram;
    const tap = this.taps.get(laneOf(datagram)) ?? {
      name: [this.name, ...[vlan >> 12, vlan & 0xfff].filter((id) => id > 0)].join('.'),
      outgoing,
      sight: this.sight,
      addresses: () => (vlan === 0 ? this.addresses : []),
    };
    this.taps.set(laneOf(datagram), tap);
    return tap;
  }
}
