import { Concerns, unmetJoinsOf } from '../detect/concerns.ts';
import { Observer, type ObserverSettings } from '../detect/observer.ts';
import type { TappedInterface } from '../detect/tapped-interface.ts';
import { MAX_ADDRESSES } from '../hierarchy/limits.ts';
import type { Contact, FlowStatus, Reading, Reply, Request } from '../hierarchy/messages.ts';
import { type Endpoint, type Errands, Outbox } from '../hierarchy/outbox.ts';
import type { Passage } from '../hierarchy/passage.ts';
import { TreeNode, type TreeSettings } from '../hierarchy/tree-node.ts';
import type { Cidr } from '../packet/address.ts';
import { type FlowKey, flowOf } from '../packet/flow.ts';
import { IncidentBook } from '../report/incident-book.ts';
import type { Report } from '../report/incident.ts';
import { Thresholds } from '../report/thresholds.ts';
import { WarningBook } from '../report/warnings.ts';
import { answerBorder } from './border.ts';
import { pimRoutersOf } from './pim-routers.ts';
import { Polls, type StationWith } from './polls.ts';
import { answerRead, paceOf, readingOf } from './readings.ts';
import { Registration, type Standing } from './registration.ts';
import { StatusBoard } from './status-board.ts';
import { statusOf } from './status.ts';
import { answerLook } from './test-sight.ts';
import { answerLossReports, answerPage } from './tomography.ts';
import { Triage } from './triage.ts';

const TICK_MS = 100;
const HOUSEKEEPING_MS = 500;
/** The agent counts as full for this long after a flow has found no room. */
const CROWDED_MS = 60_000;
const HELLO_MS = 5000;
/** A newcomer is answered with a hello, but a crowd of them with no more than this many. */
const SOONEST_HELLO_MS = 500;

export interface AgentSettings extends TreeSettings, ObserverSettings {
  /** The port at which other agents reach this one. */
  port: number;
  /** What the journal holds from earlier runs. */
  contacts?: readonly Contact[];
  reports?: readonly Report[];
  /** Without it, the agent takes no polls. */
  stationWith?: StationWith;
}

/** What the core wants done after a tick. */
export interface Output extends Errands {
  /** To be journalled, and then delivered to every station. */
  reports: Report[];
  /** To be broadcast on every subnet. */
  hello: Contact | undefined;
  /** To be stored for the next run, when they have changed. */
  contacts: Contact[] | undefined;
  nextTickMs: number;
}

/**
 * The agent's logic, with no I/O and no clock. Packets, messages and the time go in; messages,
 * reports and the next deadline come out. Times are milliseconds since 1970 on a steady clock.
 */
export class AgentCore {
  /** All of this host's addresses, tapped or not. */
  addresses: readonly Cidr[] = [];

  readonly observer: Observer;

  readonly warnings: WarningBook;

  /** It is kept only where there is a station. */
  readonly board: StatusBoard;

  private readonly outbox = new Outbox();
  private readonly node: TreeNode;
  private readonly polls: Polls;
  private readonly thresholds: Thresholds;
  private readonly book: IncidentBook;
  private readonly registrations: Registration[];
  private readonly concerns: Concerns;
  private readonly triages = new Map<TappedInterface, Triage>();
  private forwards = false;
  private lastContact: Contact | undefined;
  private housekeepingAtMs = -Infinity;
  private helloMs = -Infinity;
  private owesHello = false;
  private storedContactsVersion: number;

  constructor(
    private readonly settings: AgentSettings,
    private readonly bootMs: number,
  ) {
    this.observer = new Observer(
      settings,
      (watch) => {
        this.owesHello ||= watch.tap.outgoing && !this.forwards;
        this.forwards ||= watch.tap.outgoing;
        this.node.adopt(watch);
      },
      (watch) => this.node.stir(watch),
    );
    this.board = new StatusBoard(this.observer);
    this.concerns = new Concerns(this.observer);
    this.warnings = new WarningBook(settings.name);
    const { observer, outbox } = this;
    const passages = (): Iterable<Passage> => this.passages();
    this.polls = new Polls(
      { name: settings.name, observer, outbox, passages },
      settings.stationWith,
    );
    this.node = new TreeNode(settings, {
      polls: this.polls,
      observer: this.observer,
      outbox: this.outbox,
      bootMs,
      contact: () => this.contact(),
      addresses: () => this.addresses,
      casesOf: (agent, nowMs) => this.book.casesOf(agent, nowMs),
      stationRuns: () => this.registrations.reduce((sum, { run }) => sum + run, 0),
      onStationRestart: () => this.registrations.forEach((each) => each.doubt()),
    });
    const { rules } = this.observer;
    this.thresholds = new Thresholds({
      policyOf: (flow) => rules.policyOf(flowOf(flow)),
      packetsPerSecondOf: (flow) => {
        const inlet = this.node.inletOf(flow);
        return inlet ? paceOf(inlet).packetsPerSecond : 0;
      },
    });
    this.book = new IncidentBook(
      settings.name,
      (flow) => this.node.inletOf(flow),
      (flow) => rules.policyOf(flow).name,
    );
    this.node.expectations.resume(settings.reports ?? []);
    this.book.resume(settings.reports ?? [], bootMs);
    this.registrations = settings.stations.map((station) => new Registration(station, this.outbox));
    for (const contact of settings.contacts ?? []) this.node.contacts.learn(contact);
    this.storedContactsVersion = this.node.contacts.version;
  }

  /** Where the packets of an interface go. */
  tap(name: string, nowMs: number): TappedInterface {
    return this.observer.tap(name, nowMs);
  }

  hear(hello: Contact): void {
    if (this.node.contacts.learn(hello)) this.owesHello = true;
  }

  /** Returns no reply to a request that is meant for a station. */
  answer(from: string, request: Request, nowMs: number): Reply | undefined {
    if (request.type === 'ask') return this.node.answerAsk(request);
    if (request.type === 'keep-alive') {
      const polls = this.polls.answerChild(request.polls, nowMs);
      return { ...this.node.answerKeepAlive(from, request, nowMs), ...(polls && { polls }) };
    }
    if (request.type === 'poll') return this.polls.answerStation(request, nowMs);
    if (request.type === 'read') return answerRead(request, this.readings());
    if (request.type === 'page') return answerPage(request, this.node.inletOf(request.flow), nowMs);
    if (request.type === 'forks') return this.node.answerForks(request, nowMs);
    if (request.type === 'test-look') {
      const ways = request.towards?.map((host) => this.settings.interfaceTowards?.(host) ?? null);
      return { ...answerLook(request, this.observer, nowMs), ways };
    }
    if (request.type === 'border') {
      const reply = answerBorder(request, this.observer, this.passages(), nowMs);
      return { ...reply, wallMs: nowMs + this.book.wallOffsetMs };
    }
    if (request.type === 'loss-reports')
      return answerLossReports(
        request,
        this.node.inletOf(request.flow),
        this.observer.sessions,
        nowMs,
      );
    return undefined;
  }

  disconnected(from: Endpoint): void {
    this.registrations.find(({ station }) => station === from)?.doubt();
  }

  /** The wall clock has been set, and is now this far ahead of the steady one. */
  setWallOffset(offsetMs: number): void {
    this.book.wallOffsetMs = offsetMs;
  }

  tick(nowMs: number): Output {
    this.book.enter(this.thresholds.pass(this.node.tick(nowMs), nowMs), nowMs);
    const isHousekeeping = nowMs >= this.housekeepingAtMs;
    // A flow that waits for its turn is reviewed then, while it is in the cache.
    if (isHousekeeping || !this.node.hasVisitedAll) this.reviewFlows(nowMs);
    if (isHousekeeping) this.keepHouse(nowMs);
    this.polls.tick(nowMs);
    return {
      ...this.outbox.take(),
      reports: this.book.reports(nowMs),
      hello: this.dueHello(nowMs),
      contacts: this.changedContacts(),
      nextTickMs: nowMs + TICK_MS,
    };
  }

  /** The reports that were being held back, for an agent that is about to stop. */
  lastReports(nowMs: number): Report[] {
    return this.book.reports(nowMs, true);
  }

  /** The flows and warnings as they stand. */
  standing(): Standing {
    const flows = new Map<FlowKey, FlowStatus>();
    for (const seat of this.node.seats())
      flows.set(seat.passage.key, statusOf(seat, this.observer));
    return this.standingOf(flows);
  }

  /** Each flow's figures, the oldest flow first. */
  readings(): (Reading & { flow: FlowKey })[] {
    return [...this.node.seats()].map(({ passage }) => ({
      flow: passage.key,
      ...readingOf(passage.inlet),
    }));
  }

  *passages(): Generator<Passage> {
    for (const { passage } of this.node.seats()) yield passage;
  }

  private keepHouse(nowMs: number): void {
    const { observer, node, book, board, registrations } = this;
    this.housekeepingAtMs = nowMs + HOUSEKEEPING_MS;
    if (!this.settings.isRecording) this.reviewLoads(nowMs);
    observer.review();
    book.enter(this.thresholds.pass(node.deadEnds.findings(), nowMs), nowMs);
    book.enter(node.expectations.findings(nowMs), nowMs);
    this.warnings.enter(this.concerns.list(nowMs), nowMs + book.wallOffsetMs);
    if (registrations.length === 0) return;
    const reviewed = board.takeReviewed();
    const standing = { ...this.standingOf(board.statuses), pimRouters: pimRoutersOf(observer) };
    for (const each of registrations) each.update(this.contact(), standing, reviewed, nowMs);
  }

  private reviewFlows(nowMs: number): void {
    const { observer, node } = this;
    // A recording's flows are all to be listed at its end.
    if (this.settings.isRecording) return;
    const isCrowded = [...observer.interfaces.values()].some(
      ({ unwatched }) => nowMs - unwatched.lastMs < CROWDED_MS,
    );
    const ended = node.expire(isCrowded, nowMs);
    if (ended.length > 0) observer.forget(new Set(ended.flatMap(({ watches }) => watches)));
    if (this.registrations.length > 0)
      this.board.review(
        node.visited,
        ended.map(({ key }) => key),
      );
  }

  private reviewLoads(nowMs: number): void {
    const { observer, node, triages } = this;
    for (const tapped of observer.interfaces.values()) {
      const triage = triages.get(tapped) ?? new Triage(tapped, (flow) => node.parentOf(flow));
      triages.set(tapped, triage);
      triage.review(nowMs);
    }
  }

  private standingOf(flows: Standing['flows']): Standing {
    return { flows, warnings: this.warnings.current, unmetJoins: unmetJoinsOf(this.observer) };
  }

  contact(): Contact {
    const { name, port } = this.settings;
    const addresses = this.addresses.slice(0, MAX_ADDRESSES);
    const { bootMs, forwards, lastContact: last } = this;
    const isSame = last?.forwards === forwards && last.addresses.join() === addresses.join();
    return (this.lastContact = isSame ? last : { name, bootMs, port, addresses, forwards });
  }

  private dueHello(nowMs: number): Contact | undefined {
    if (nowMs - this.helloMs < (this.owesHello ? SOONEST_HELLO_MS : HELLO_MS)) return undefined;
    this.helloMs = nowMs;
    this.owesHello = false;
    return this.contact();
  }

  private changedContacts(): Contact[] | undefined {
    const { contacts } = this.node;
    if (this.storedContactsVersion === contacts.version) return undefined;
    this.storedContactsVersion = contacts.version;
    return contacts.all();
  }
}
