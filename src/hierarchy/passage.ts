import type { Watch } from '../detect/watch.ts';
import { familyOf, hostOf, onSubnetsOf, shareSubnet } from '../packet/address.ts';
import type { FlowKey } from '../packet/flow.ts';
import { MAX_LINK_ADDRESSES } from './limits.ts';
import type { Account, Offer, Peer, Position } from './messages.ts';
import { type Hop, hopAt, isSamePath, mayPass, type Path } from './path.ts';

/** The flow has moved to another interface once that one is this far ahead of the inlet. */
const MOVED_MS = 2000;

/** A flow that was cut off together with an agent stopped within a keep-alive or two of its last word. */
const LAST_WORD_MS = 2200;

/** What the agent's seat knows of the tree above, and hands down. */
type Heritage = Pick<Passage, 'rootTtl' | 'path' | 'ancestors' | 'hasParent'>;

/** One flow's way through this host: where it comes in, and where it leaves. */
export class Passage {
  readonly key: FlowKey;
  readonly watches: Watch[];
  /** The watch that the parent is compared with. On the source, it is an outgoing one. */
  inlet: Watch;
  /** The flow's TTL at the root of its tree. */
  rootTtl: number;
  /** The same object for as long as it doesn't change. */
  path: Path;
  /** The parent, and those above it. */
  ancestors: readonly Peer[] = [];
  hasParent = false;
  /** Rises whenever one of those changes, or the flow leaves by another outlet. */
  edition = 0;
  /** Whether the parent is looking closely at the flow. */
  isEscalating = false;

  constructor(
    first: Watch,
    /** Whether this host sends the flow. */
    readonly isSource: boolean,
    /** The interface by which unicast to a host leaves. */
    private readonly interfaceTowards: (host: string) => string | undefined,
    /** Something has happened to the flow that the next ticks should look into. */
    readonly stir: () => void,
  ) {
    this.key = first.key;
    this.watches = [first];
    this.inlet = first;
    this.rootTtl = first.ttl;
    this.path = isSource ? [first.flow.source] : [];
  }

  add(watch: Watch): void {
    this.watches.push(watch);
    this.chooseInlet();
    this.edition++;
    this.stir();
  }

  revise(news: { [Part in keyof Heritage]?: Heritage[Part] | undefined }): void {
    const { rootTtl = this.rootTtl, hasParent = this.hasParent, ancestors = this.ancestors } = news;
    const path = news.path && !isSamePath(news.path, this.path) ? news.path : this.path;
    const isSame =
      path === this.path &&
      rootTtl === this.rootTtl &&
      hasParent === this.hasParent &&
      JSON.stringify(ancestors) === JSON.stringify(this.ancestors);
    if (isSame) return;
    Object.assign(this, { rootTtl, hasParent, ancestors, path, edition: this.edition + 1 });
    this.stir();
  }

  get outlets(): Watch[] {
    return this.watches.filter(({ tap }) => tap.outgoing);
  }

  get lastMs(): number {
    return this.watches.reduce((last, { lastMs }) => Math.max(last, lastMs), -Infinity);
  }

  get position(): Position {
    const { ttl, senderMac, tap } = this.inlet;
    return {
      ttl,
      senderMac,
      addresses: tap.addresses().slice(0, MAX_LINK_ADDRESSES),
      path: this.path,
    };
  }

  /** What an account says of the flow at this agent's inlet. */
  get standing(): Pick<Account, 'flow' | 'position' | 'countsDrops' | 'circumstances'> {
    const { key: flow, position, inlet } = this;
    const { countsDrops } = inlet.tap.sight;
    return { flow, position, countsDrops, circumstances: inlet.circumstances() };
  }

  /** Whether the flow stopped when an agent that was last heard at that time fell silent. */
  hasStoppedSince(heardMs: number): boolean {
    return this.inlet.lastMs < heardMs + LAST_WORD_MS;
  }

  /** A flow may be heard on several interfaces. Keeps to the one that it truly comes from. */
  chooseInlet(): void {
    for (const watch of this.watches)
      if (watch !== this.inlet && this.isBetterInlet(watch)) this.inlet = watch;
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

  /**
   * The outlet that leads to an agent further down: the one on its path. Where its trace has a gap
   * at this router, the unicast route back to it tells, unless the two paths disagree.
   */
  outletAlong(position: Position): Watch | undefined {
    const { path, addresses, ttl } = position;
    const traced = this.outlets.find(({ tap }) =>
      tap.addresses().some((cidr) => path.includes(hostOf(cidr))),
    );
    if (traced) return traced;
    const [address] = addresses.filter((cidr) => this.isOfFamily(cidr)).map(hostOf);
    if (address === undefined || !(this.isSource || mayPass(position, this.position)))
      return undefined;
    const name = this.interfaceTowards(address);
    return this.outlets.find((outlet) => outlet.tap.name === name && outlet.ttl > ttl);
  }

  /** This host's address at an outlet: the one by which an agent at `position` knows it, if any. */
  addressOf({ tap }: Watch, position?: Position): Hop {
    const own = tap.addresses().filter((cidr) => this.isOfFamily(cidr));
    const [known] = [
      ...own.filter((cidr) => position?.path.includes(hostOf(cidr))),
      ...onSubnetsOf(own, position?.addresses ?? []),
      ...own,
    ];
    return known === undefined ? null : hostOf(known);
  }

  /** Whether an agent at `position` receives the flow on this one's own link. */
  isBeside({ ttl, addresses }: Position): boolean {
    return ttl === this.inlet.ttl && shareSubnet(this.inlet.tap.addresses(), addresses);
  }

  offerTo(position: Position): Offer {
    const outlet = this.outletTo(position);
    const along = this.outletAlong(position);
    const hop = along && hopAt(position, along.ttl);
    return {
      flow: this.key,
      ttl: this.inlet.ttl,
      isSource: this.isSource,
      feeds: outlet ? this.signsOfFeeding(outlet, position) : 0,
      isBeside: this.isBeside(position),
      isOnPath:
        !!along &&
        (hop === this.addressOf(along, position) ||
          (!this.isSource && mayPass(position, this.position))),
    };
  }

  private isOfFamily(cidr: string): boolean {
    return familyOf(cidr) === familyOf(this.inlet.flow.source);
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
    if (watch.isResting || inlet.isResting) return false;
    if (Math.abs(watch.lastMs - inlet.lastMs) > MOVED_MS) return watch.lastMs > inlet.lastMs;
    if (watch.ttl !== inlet.ttl) {
      // A router may hear a flow on a link that it doesn't take it from.
      const feeds = ({ ttl }: Watch): number =>
        Number(this.outlets.some((outlet) => outlet.ttl === ttl - 1));
      return (feeds(watch) - feeds(inlet) || watch.ttl - inlet.ttl) > 0;
    }
    // A bridge or a bond shows each packet twice. The side with the address knows the subnet.
    return watch.tap.addresses().length > 0 && inlet.tap.addresses().length === 0;
  }
}
