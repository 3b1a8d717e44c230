import type { Observer } from '../detect/observer.ts';
import type { Watch } from '../detect/watch.ts';
import { type Cidr, hostOf } from '../packet/address.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Finding } from '../report/finding.ts';
import type { Case } from '../report/incident.ts';
import { Absences } from './absences.ts';
import { Attention } from './attention.ts';
import type { Brood } from './brood.ts';
import { Children } from './children.ts';
import { Contacts } from './contacts.ts';
import { Crossings } from './crossings.ts';
import { DeadEnds } from './dead-ends.ts';
import { type ElectionSetting, holdElections } from './election.ts';
import { Expectations } from './expectations.ts';
import { hasEnded } from './expiry.ts';
import { InferredForks } from './inferred-forks.ts';
import { Isolation } from './isolation.ts';
import { MAX_CASES } from './limits.ts';
import type { Contact, ReplyTo, RequestOf } from './messages.ts';
import type { Endpoint, Outbox } from './outbox.ts';
import { Passage } from './passage.ts';
import { RootWatch } from './root-watch.ts';
import { RouteWatch } from './route-watch.ts';
import { Routes } from './routes.ts';
import { type Appointment, Seat } from './seat.ts';
import { PACE } from './uplink.ts';
import { type PollRider, Uplinks } from './uplinks.ts';

export interface TreeSettings {
  name: string;
  stations: readonly Endpoint[];
  configuredParent?: Endpoint | undefined;
  /** Whether it may trace the way to sources. */
  traces?: boolean;
  /** The interface by which this host's unicast to another leaves. */
  interfaceTowards?: (host: string) => string | undefined;
  /** Whether each tick looks at all flows, as it does for capture files that are compared. */
  attendsToAll?: boolean;
  /** Where the trees are known beforehand, as for capture files, this takes the place of elections. */
  appoint?: (flow: FlowKey) => Appointment;
}

/** What the rest of the agent offers its trees. */
export interface Host {
  observer: Observer;
  outbox: Outbox;
  bootMs: number;
  polls?: PollRider;
  /** The same object for as long as nothing changes. */
  contact(): Contact;
  addresses(): readonly Cidr[];
  /** The recent incidents that this agent has reported, and that the named one is the first to show. */
  casesOf(agent: string, nowMs: number): Case[];
  stationRuns(): number;
  onStationRestart(): void;
}

/** One for all passages. */
const noInterface = (): undefined => undefined;

interface Role {
  seat: Seat;
  brood: Brood;
  rootWatch: RootWatch;
  routeWatch: RouteWatch;
}

/** This agent as a node in the tree of every flow that it sees. */
export class TreeNode {
  readonly contacts: Contacts;
  readonly deadEnds: DeadEnds;
  readonly expectations: Expectations;
  /** The seats that the last tick looked at. No other can have changed much. */
  visited: readonly Seat[] = [];
  private readonly passages = new Map<FlowKey, Passage>();
  private readonly roles = new Map<FlowKey, Role>();
  private readonly attention = new Attention<FlowKey>();
  private readonly inferred = new InferredForks();
  private readonly children: Children;
  private readonly crossings: Crossings;
  private readonly isolation: Isolation;
  private readonly uplinks: Uplinks;
  private readonly absences: Absences;
  private readonly routes: Routes;
  private readonly election: ElectionSetting;
  private tenure: number;
  private nowMs: number;
  private contactsVersion = 0;
  private childrenVersion = 0;

  constructor(
    private readonly settings: TreeSettings,
    private readonly host: Host,
  ) {
    const { name: self, stations, configuredParent, appoint } = settings;
    const { observer, outbox } = host;
    const addresses = (): readonly Cidr[] => host.addresses();
    this.tenure = this.nowMs = host.bootMs;
    this.contacts = new Contacts(self);
    this.deadEnds = new DeadEnds(self, observer, this.passages, this.contacts);
    this.expectations = new Expectations(
      {
        self,
        observer,
        outbox,
        stations,
        seatOf: (flow) => this.roles.get(flow)?.seat,
        wayTo: (source) => (settings.traces ? settings.interfaceTowards?.(source) : undefined),
      },
      host.bootMs,
    );
    this.routes = new Routes(outbox);
    this.children = new Children({
      self,
      outbox,
      addresses,
      inferred: this.inferred,
      areAppointed: appoint !== undefined,
      newEpoch: () => observer.newEpoch(),
      onDamage: (...found) => this.isolation.noteBeyond(...found),
    });
    this.crossings = new Crossings((...found) => this.isolation.noteInside(...found));
    this.isolation = new Isolation(
      { self, broods: this.children.broods, crossings: this.crossings, inferred: this.inferred },
      (agent) => this.formerCasesOf(agent),
    );
    this.uplinks = new Uplinks({
      outbox,
      polls: host.polls,
      pace: appoint ? PACE.recorded : PACE.live,
      contact: () => host.contact(),
      relatives: (flows) => this.children.relatives(flows),
      tenure: () => this.tenure,
      ownCases: () => [...host.casesOf(self, this.nowMs), ...this.children.casesOfFellows()],
      onReunion: (nowMs) => (this.tenure = nowMs),
      onStationRestart: () => host.onStationRestart(),
    });
    this.absences = new Absences(self, this.children, this.uplinks.rollCall, () => this.seats());
    this.election = {
      outbox,
      contacts: this.contacts,
      stations,
      configuredParent,
      addresses,
      isBelow: (agent, flow) => this.roles.get(flow)?.brood.isAbove(agent) ?? false,
      isChild: (agent, flow) => this.roles.get(flow)?.brood.has(agent) ?? false,
    };
  }

  get hasVisitedAll(): boolean {
    return this.attention.takesAll;
  }

  *seats(): Generator<Seat> {
    for (const { seat } of this.roles.values()) yield seat;
  }

  parentOf(flow: FlowKey): string | undefined {
    return this.roles.get(flow)?.seat.parent?.candidate.name;
  }

  inletOf(flow: FlowKey): Watch | undefined {
    return this.passages.get(flow)?.inlet;
  }

  adopt(watch: Watch): void {
    const { key, flow, tap } = watch;
    const known = this.passages.get(key);
    if (known) {
      known.add(watch);
      return;
    }
    const isSource = tap.outgoing && this.host.addresses().map(hostOf).includes(flow.source);
    const passage = new Passage(
      watch,
      isSource,
      this.settings.interfaceTowards ?? noInterface,
      () => this.attention.stir(key),
    );
    const { name, configuredParent } = this.settings;
    const seat = new Seat(passage, name, watch.firstMs, configuredParent !== undefined);
    const brood = this.children.adopt(passage);
    const rootWatch = new RootWatch(name, seat, brood, (agent) => this.formerCasesOf(agent));
    this.passages.set(key, passage);
    this.roles.set(key, { seat, brood, rootWatch, routeWatch: new RouteWatch(name, seat, brood) });
    this.attention.add(key);
  }

  stir({ key }: Watch): void {
    this.attention.stir(key);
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
    const reply = this.children.keepAlive(from, request, nowMs);
    if (request.hasMissed || reply.hasMissed) this.tenure = nowMs;
    const cases = this.host.casesOf(from, nowMs).slice(0, MAX_CASES);
    return { ...reply, tenure: this.tenure, cases, stationRuns: this.host.stationRuns() };
  }

  answerForks({ flow, agents, forks }: RequestOf<'forks'>, nowMs: number): ReplyTo<'forks'> {
    const { brood } = this.roles.get(flow) ?? {};
    const named = (numbers: number[]): string[] =>
      numbers.flatMap((number) => agents[number] ?? []);
    for (const { below, beside } of forks)
      if (brood) this.inferred.learn(brood, named(below), named(beside), nowMs);
    return {};
  }

  /** Does what is due, and returns what it has located. */
  tick(nowMs: number): Finding[] {
    const { children, uplinks } = this;
    const { appoint } = this.settings;
    this.nowMs = nowMs;

    this.inferred.forget(nowMs);
    children.tick(nowMs);
    const findings = appoint ? [] : this.heal(nowMs);
    if (this.contactsVersion !== this.contacts.version) {
      this.contactsVersion = this.contacts.version;
      for (const seat of this.seats()) seat.unsettle(nowMs);
    }
    const due = this.settings.attendsToAll ? [...this.roles.keys()] : this.attention.due(nowMs);
    const roles = due.flatMap((flow) => this.roles.get(flow) ?? []);
    for (const role of roles) this.visit(role, findings, nowMs);
    const seats = (this.visited = roles.map(({ seat }) => seat));
    if (this.settings.traces) this.routes.tick(seats, nowMs);
    if (!appoint) holdElections(seats, this.election, nowMs);

    if (this.childrenVersion !== children.version) {
      this.childrenVersion = children.version;
      uplinks.reviewAgents();
    }
    for (const { seat, brood } of roles) {
      uplinks.review(seat);
      children.review(brood, nowMs);
    }
    uplinks.tick(nowMs);
    return [...findings, ...this.isolation.findings(nowMs)];
  }

  /** Forgets those of the visited flows that have ended, and returns them. */
  expire(isCrowded: boolean, nowMs: number): Passage[] {
    const ended: Passage[] = [];
    const room = { flows: this.roles.size, isCrowded };
    for (const seat of this.visited) {
      const { passage } = seat;
      const hasChildren = (): boolean => !!this.roles.get(passage.key)?.brood.present().length;
      if (!hasEnded(seat, room, nowMs, hasChildren) || this.expectations.awaits(passage)) continue;
      const { key: flow } = passage;
      ended.push(passage);
      for (const each of [this.roles, this.passages, this.attention]) each.delete(flow);
      this.uplinks.remove(flow);
      this.children.forget(flow);
      this.crossings.forget(flow);
    }
    return ended;
  }

  private visit(
    { seat, brood, rootWatch, routeWatch }: Role,
    findings: Finding[],
    nowMs: number,
  ): void {
    const { appoint } = this.settings;
    const { passage } = seat;
    const found = findings.length;
    passage.chooseInlet();
    passage.followLeaves();
    if (appoint) seat.appoint(appoint(passage.key));
    else seat.followFlow(nowMs);
    if (seat.rootSinceMs !== undefined && passage.rootTtl !== passage.inlet.ttl)
      passage.revise({ rootTtl: passage.inlet.ttl });
    this.uplinks.place(seat, brood, nowMs);
    this.crossings.examine(passage, nowMs);
    brood.tick(nowMs);
    findings.push(...rootWatch.findings());
    if (!appoint) findings.push(...routeWatch.findings(nowMs));
    if (findings.length > found || seat.evidence === 'seeking') passage.stir();
  }

  /** Absences are described before the orphans forget whose children they were. */
  private heal(nowMs: number): Finding[] {
    this.uplinks.inquire(nowMs);
    const findings = this.absences.findings(this.tenure, nowMs);
    this.uplinks.orphan(nowMs);
    return findings;
  }

  private formerCasesOf(agent: string): readonly Case[] {
    const isSelf = agent === this.settings.name;
    return isSelf ? this.uplinks.cases(this.nowMs) : this.children.casesOf(agent);
  }
}
