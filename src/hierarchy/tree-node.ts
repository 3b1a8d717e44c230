import type { Observer } from '../detect/observer.ts';
import type { Watch } from '../detect/watch.ts';
import { type Cidr, hostOf } from '../packet/address.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Finding } from '../report/finding.ts';
import { Contacts } from './contacts.ts';
import { DeadEnds } from './dead-ends.ts';
import { type ElectionSetting, holdElections } from './election.ts';
import { Isolation } from './isolation.ts';
import type { ReplyTo, RequestOf, Subtree } from './messages.ts';
import type { Endpoint, Outbox } from './outbox.ts';
import { Passage } from './passage.ts';
import { RootWatch } from './root-watch.ts';
import { type Appointment, Seat } from './seat.ts';
import { PACE } from './uplink.ts';
import { Uplinks } from './uplinks.ts';

/** A flow that no tap has seen for this long has ended, unless a parent still has it. */
const FLOW_ENDED_MS = 600_000;

export interface TreeSettings {
  name: string;
  stations: readonly Endpoint[];
  configuredParent?: Endpoint | undefined;
  /** Whether it may trace the way to sources. */
  traces?: boolean;
  /** Where the trees are known beforehand, as for capture files, this takes the place of elections. */
  appoint?: (flow: FlowKey) => Appointment;
}

/** This agent as a node in the tree of every flow that it sees. */
export class TreeNode {
  readonly contacts: Contacts;
  readonly deadEnds: DeadEnds;
  private readonly passages = new Map<FlowKey, Passage>();
  private readonly roles = new Map<FlowKey, { seat: Seat; rootWatch: RootWatch }>();
  private readonly isolation: Isolation;
  private readonly uplinks: Uplinks;
  private readonly election: ElectionSetting;
  private contactsVersion = 0;
  private childrenVersion = 0;

  constructor(
    private readonly settings: TreeSettings,
    observer: Observer,
    outbox: Outbox,
    private readonly addresses: () => readonly Cidr[],
  ) {
    const { name, stations, configuredParent } = settings;
    this.contacts = new Contacts(name);
    this.isolation = new Isolation(name, this.passages, settings.appoint !== undefined);
    this.deadEnds = new DeadEnds(name, observer, this.passages, this.contacts);
    this.uplinks = new Uplinks(
      outbox,
      (flow) => this.subtreeOf(flow),
      settings.appoint ? PACE.recorded : PACE.live,
    );
    this.election = {
      outbox,
      contacts: this.contacts,
      stations,
      configuredParent,
      addresses,
      isBelow: (agent, flow) => this.subtreeOf(flow).names.includes(agent),
    };
  }

  *seats(): Generator<Seat> {
    for (const { seat } of this.roles.values()) yield seat;
  }

  adopt(watch: Watch): void {
    const { key, flow, tap } = watch;
    const known = this.passages.get(key);
    if (known) {
      known.watches.push(watch);
      known.chooseInlet();
      return;
    }
    const isSource = tap.outgoing && this.addresses().map(hostOf).includes(flow.source);
    const passage = new Passage(watch, isSource);
    const { name, configuredParent } = this.settings;
    const seat = new Seat(passage, name, watch.firstMs, configuredParent !== undefined);
    this.passages.set(key, passage);
    this.roles.set(key, { seat, rootWatch: new RootWatch(name, seat, () => this.subtreeOf(key)) });
  }

  answerAsk({ flows }: RequestOf<'ask'>): ReplyTo<'ask'> {
    const offers = flows.flatMap(
      ({ flow, position }) => this.passages.get(flow)?.offerTo(position) ?? [],
    );
    return { name: this.settings.name, offers };
  }

  answerKeepAlive(
    from: string,
    request: RequestOf<'keep-alive'>,
    nowMs: number,
  ): ReplyTo<'keep-alive'> {
    return this.isolation.children.keepAlive(from, request, nowMs);
  }

  /** Does what is due, and returns the damage that it has located. */
  tick(nowMs: number): Finding[] {
    const { children, crossings } = this.isolation;
    const { appoint } = this.settings;
    const hasNewContacts = this.contactsVersion !== this.contacts.version;
    this.contactsVersion = this.contacts.version;

    const findings: Finding[] = [];
    for (const { seat, rootWatch } of this.roles.values()) {
      const { passage } = seat;
      passage.chooseInlet();
      passage.followLeaves();
      if (appoint) seat.appoint(appoint(passage.key));
      else seat.followFlow(nowMs);
      if (seat.rootSinceMs !== undefined) passage.rootTtl = passage.inlet.ttl;
      if (hasNewContacts) seat.unsettle(nowMs);
      this.uplinks.place(seat, nowMs);
      crossings.examine(passage, nowMs);
      findings.push(...rootWatch.findings());
    }
    if (!appoint) holdElections(this.seats(), this.election, nowMs);

    children.tick(nowMs);
    if (this.childrenVersion !== children.version) this.uplinks.reviewSubtrees();
    this.childrenVersion = children.version;
    this.uplinks.tick(nowMs);
    return [...findings, ...this.isolation.findings(nowMs)];
  }

  /** Forgets the flows that have ended, and returns their watches. */
  expire(nowMs: number): Watch[] {
    const ended: Watch[] = [];
    for (const [flow, { seat }] of this.roles) {
      // An outage lasts for as long as the flow goes on above. The parent says when it has ended.
      if (seat.parent || nowMs - seat.passage.lastMs < FLOW_ENDED_MS) continue;
      ended.push(...seat.passage.watches);
      this.roles.delete(flow);
      this.passages.delete(flow);
      this.uplinks.remove(flow);
      this.isolation.children.forget(flow);
      this.isolation.crossings.forget(flow);
    }
    return ended;
  }

  private subtreeOf(flow: FlowKey): Subtree {
    return this.isolation.children.subtreeOf(flow);
  }
}
