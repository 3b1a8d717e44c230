import type { Watch } from '../detect/watch.ts';
import { shareSubnet } from '../packet/address.ts';
import type { FlowKey } from '../packet/flow.ts';
import { MAX_LINK_ADDRESSES } from './limits.ts';
import type { Offer, Position } from './messages.ts';

/** The flow has moved to another interface once that one is this far ahead of the inlet. */
const MOVED_MS = 2000;

/** One flow's way through this host: where it comes in, and where it leaves. */
export class Passage {
  readonly key: FlowKey;
  readonly watches: Watch[];
  /** The watch that the parent is compared with. On the source, it is an outgoing one. */
  inlet: Watch;
  /** The flow's TTL at the root of its tree. */
  rootTtl: number;

  constructor(
    first: Watch,
    /** Whether this host sends the flow. */
    readonly isSource: boolean,
  ) {
    this.key = first.key;
    this.watches = [first];
    this.inlet = first;
    this.rootTtl = first.ttl;
  }

  get outlets(): Watch[] {
    return this.watches.filter(({ tap }) => tap.outgoing);
  }

  get lastMs(): number {
    return Math.max(...this.watches.map(({ lastMs }) => lastMs));
  }

  get position(): Position {
    const { ttl, senderMac, tap } = this.inlet;
    return { ttl, senderMac, addresses: tap.addresses().slice(0, MAX_LINK_ADDRESSES) };
  }

  /** A flow may be heard on several interfaces. Keeps to the one that it truly comes from. */
  chooseInlet(): void {
    for (const watch of this.watches) if (this.isBetterInlet(watch)) this.inlet = watch;
  }

  /** Keeps the inlet's interest up to date with what the children say, which no packet prompts. */
  followLeaves(): void {
    const { interest, lastMs, tap } = this.inlet;
    if ((interest.leftBelowMs ?? interest.leftMs) !== undefined)
      interest.review(lastMs, tap.sight.horizonMs);
  }

  /** The outlet that puts the flow onto the link of an agent at `position`. */
  outletTo(position: Position): Watch | undefined {
    let best: Watch | undefined;
    let bestSigns = 0;
    for (const outlet of this.outlets) {
      const signs = this.signsOfFeeding(outlet, position);
      if (signs > bestSigns) [best, bestSigns] = [outlet, signs];
    }
    return best;
  }

  offerTo(position: Position): Offer {
    const outlet = this.outletTo(position);
    const { ttl, tap } = this.inlet;
    return {
      flow: this.key,
      ttl,
      isSource: this.isSource,
      feeds: outlet ? this.signsOfFeeding(outlet, position) : 0,
      isBeside: ttl === position.ttl && shareSubnet(tap.addresses(), position.addresses),
    };
  }

  /** The TTL must match, and the subnet or, on a link without addresses, the sender's MAC. */
  private signsOfFeeding(outlet: Watch, { ttl, senderMac, addresses }: Position): number {
    if (outlet.ttl !== ttl) return 0;
    const mine = outlet.tap.addresses();
    const isSameSubnet = shareSubnet(mine, addresses);
    const isSameSender = senderMac !== 0 && senderMac === outlet.senderMac;
    const isUnnumbered = mine.length === 0 || addresses.length === 0;
    if (!isSameSubnet && !(isSameSender && isUnnumbered)) return 0;
    return (isSameSubnet ? 2 : 0) + (isSameSender ? 1 : 0);
  }

  private isBetterInlet(watch: Watch): boolean {
    const { inlet } = this;
    if (watch.tap.outgoing !== inlet.tap.outgoing) return watch.tap.outgoing === this.isSource;
    if (Math.abs(watch.lastMs - inlet.lastMs) > MOVED_MS) return watch.lastMs > inlet.lastMs;
    if (watch.ttl !== inlet.ttl) return watch.ttl > inlet.ttl;
    // A bridge or a bond shows each packet twice. The side with the address knows the subnet.
    return watch.tap.addresses().length > 0 && inlet.tap.addresses().length === 0;
  }
}
