import { HEARTBEAT_MS } from '../hierarchy/limits.ts';
import type { Contact, FlowStatus, ReplyTo, RequestOf } from '../hierarchy/messages.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { AsTable } from '../report/autonomous-systems.ts';
import type { Report } from '../report/incident.ts';
import type { Warning } from '../report/warning.ts';
import { subjectOf } from '../report/warnings.ts';
import { naturally } from '../system/text.ts';
import { Absences } from './absences.ts';
import { Candidates } from './candidates.ts';
import { flowViewOf } from './flow-view.ts';
import { joinWarningsOf } from './join-warnings.ts';
import { isUp, type Listing, type Member, presenceOf } from './member.ts';
import { StormDesk } from './storm-desk.ts';
import { type Sighting, treeOf } from './tree-view.ts';
import type { AgentView, FlowView, TreeView } from './views.ts';
import { WhereaboutsDesk } from './whereabouts.ts';

/**
 * An agent with a parent is missed by that one, so its heartbeat only has to catch what slips
 * through. Beyond a few agents, theirs slow down to share this rate, whatever their number.
 */
const HEARTBEATS = { unpaced: 10, perSecond: 0.5 };
/** Multiples of the golden ratio spread evenly. */
const SPREAD = (Math.sqrt(5) - 1) / 2;

/** Flows, each of which takes some 500 bytes for each agent that sees it. */
export const MAX_LISTED = { ofAgent: 200_000, inAll: 3_000_000 };

export type Pollee = Pick<Member, 'flows' | 'takesPolls'> & { name: string; isUp: boolean };

/** An agent that is on the map. `upUntilMs` is when one that is down went missing. */
export type Inhabitant = Pick<Member, 'contact' | 'flows' | 'pimRouters' | 'surveys'> & {
  isUp: boolean;
  upUntilMs: number;
};

/** An agent's flows, as the trees' history wants them. */
export interface Change {
  name: string;
  flows: ReadonlyMap<FlowKey, FlowStatus>;
  isDown: boolean;
}

/** Who the agents are, what flows they see, and under which parents. */
export class Directory {
  /** Hears of an agent that has more flows than there is room to list. */
  onFull: ((agent: string) => void) | undefined;
  /** The station's own warnings. */
  ownWarnings: () => Warning[] = () => [];
  /** By which storms of unreachables are grouped by AS. */
  asTable: AsTable | undefined;
  private readonly stormDesk = new StormDesk();
  /** Whether any agent has offered to ask routers. */
  hasSurveyors = false;
  private readonly members = new Map<string, Member>();
  /** The members by name, until one joins. */
  private sorted: Member[] | undefined;
  private readonly candidates = new Candidates<Member>();
  private readonly absences = new Absences(this.members);
  private readonly whereabouts = new WhereaboutsDesk({
    flows: (nowMs) =>
      this.up(nowMs).map(({ contact, flows }) => [contact.name, flows?.values() ?? []]),
    ownersOf: (address) => this.ownersOf(address),
  });
  private run: number | undefined;
  private statuses = 0;
  private sightings = 0;

  constructor(
    listings: readonly Listing[] = [],
    private readonly maxListed = MAX_LISTED,
  ) {
    for (const listing of listings) {
      this.members.set(listing.contact.name, {
        ...listing,
        flows: undefined,
        warnings: [],
        unmetJoins: [],
        heartbeatMs: HEARTBEAT_MS,
        missedIn: undefined,
        taken: undefined,
      });
    }
  }

  /** `seenAt` is the address that the request came from. */
  register(request: RequestOf<'status'>, seenAt: string, nowMs: number): ReplyTo<'status'> {
    const contact = { ...request.contact, seenAt };
    const known = this.members.get(contact.name);
    const kept = known?.contact.bootMs === contact.bootMs ? known.flows : undefined;
    const flows = request.isFirst ? new Map<FlowKey, FlowStatus>() : kept;
    const { warnings, unmetJoins, version, keys, borders } = request;
    const heartbeatMs = request.isWatched ? this.nextHeartbeatMs() : HEARTBEAT_MS;
    const news = {
      contact,
      heardMs: nowMs,
      version,
      keys,
      flows,
      warnings,
      unmetJoins,
      borders,
      heartbeatMs,
      takesPolls: request.takesPolls,
      tracesIncidents: request.tracesIncidents,
      pimRouters: request.pimRouters,
      surveys: request.surveys,
      missedIn: undefined,
      taken: undefined,
    };
    this.hasSurveyors ||= request.surveys ?? false;
    const former = known?.flows?.size ?? 0;
    const member = Object.assign(known ?? news, news);
    this.members.set(contact.name, member);
    if (!known) this.sorted = undefined;
    const others = this.sightings - former;
    const room = Math.min(this.maxListed.ofAgent, this.maxListed.inAll - others);
    for (const status of request.flows) {
      if (flows && (flows.size < room || flows.has(status.flow))) flows.set(status.flow, status);
      else if (flows) this.onFull?.(contact.name);
    }
    for (const flow of request.gone) flows?.delete(flow);
    this.sightings = others + (flows?.size ?? 0);
    this.candidates.list(member);
    return { isKnown: flows !== undefined, run: (this.run ??= nowMs), heartbeatMs };
  }

  /** Takes note of the agents that a report says are missing, or are back. */
  note({ incident }: Pick<Report, 'incident'>): void {
    this.whereabouts.note(incident);
    this.absences.note(incident);
  }

  forget(name: string): void {
    const member = this.members.get(name);
    if (member) this.candidates.unlist(member);
    this.sightings -= member?.flows?.size ?? 0;
    this.members.delete(name);
    this.whereabouts.forget(name);
    this.sorted = undefined;
  }

  /** Counts an agent as down until it is next heard. */
  dismiss(name: string): void {
    const member = this.members.get(name);
    if (member) member.heartbeatMs = -Infinity;
  }

  /** Has every agent send its status soon, however slow its heartbeat: the news runs down the trees. */
  summon(nowMs: number): void {
    this.run = nowMs;
  }

  childrenOf(parents: ReadonlySet<string>): string[] {
    if (parents.size === 0) return [];
    return [...this.members]
      .filter(([, { flows }]) =>
        [...(flows?.values() ?? [])].some(({ parent }) => parents.has(parent ?? '')),
      )
      .map(([name]) => name);
  }

  /** The agents that are up, and hold other keys than these. */
  withOtherKeys(keys: readonly string[], nowMs: number): string[] {
    return this.up(nowMs)
      .filter((member) => (member.keys ? member.keys.join() !== keys.join() : keys.length > 1))
      .map(({ contact }) => contact.name);
  }

  /** The agents that are up, and don't know of all these links to other domains. */
  unaware(links: readonly string[], nowMs: number): string[] {
    return this.up(nowMs)
      .filter(({ flows, borders }) => flows && !links.every((link) => borders?.includes(link)))
      .map(({ contact }) => contact.name);
  }

  lookUp(from: string, request: RequestOf<'lookup'>, nowMs: number): ReplyTo<'lookup'> {
    if (request.missing) {
      const whereabouts = this.whereabouts.answer(from, request.missing, nowMs);
      return { contacts: [], paths: [], whereabouts };
    }
    return this.candidates.lookUp(
      request,
      (member) => member.contact.name !== from && isUp(member, nowMs),
    );
  }

  /** The agents that have spoken, gone missing or come back since the last call. */
  *takeChanges(nowMs: number): Generator<Change> {
    for (const member of this.members.values()) {
      const presence = presenceOf(member, nowMs);
      if (presence === member.taken || !member.flows) continue;
      member.taken = presence;
      const flows = presence === 'gone' ? new Map<FlowKey, FlowStatus>() : member.flows;
      yield { name: member.contact.name, flows, isDown: presence !== 'up' };
    }
  }

  contactOf(name: string): Contact | undefined {
    return this.members.get(name)?.contact;
  }

  tracesIncidents(name: string): boolean {
    return this.members.get(name)?.tracesIncidents ?? false;
  }

  ownersOf(address: string): string[] {
    return this.candidates.ownersOf(address).map(({ contact }) => contact.name);
  }

  isUp(name: string, nowMs: number): boolean {
    const member = this.members.get(name);
    return member !== undefined && isUp(member, nowMs);
  }

  census(nowMs: number): { up: number; down: number } {
    const up = this.up(nowMs).length;
    return { up, down: this.members.size - up };
  }

  /** With `flow`, only those that see it. */
  agents(nowMs: number, flow?: FlowKey): AgentView[] {
    return this.byName()
      .filter(({ flows }) => flow === undefined || flows?.has(flow))
      .map((member): AgentView => {
        const { contact, flows, heardMs, version, keys } = member;
        return {
          name: contact.name,
          state: isUp(member, nowMs) ? 'up' : 'down',
          addresses: contact.addresses,
          flows: flows?.size ?? 0,
          lastHeard: new Date(heardMs).toISOString(),
          version,
          keys,
        };
      });
  }

  trees(nowMs: number, isWanted?: (flow: FlowKey) => boolean): TreeView[] {
    const isAgent = (address: string): boolean =>
      this.candidates.ownersOf(address).some((member) => isUp(member, nowMs));
    return this.sightingsByFlow(nowMs, isWanted).map(([flow, sightings]) =>
      treeOf(flow, sightings, isAgent),
    );
  }

  sightingsOf(flow: FlowKey, nowMs: number): Sighting[] {
    return this.sightingsByFlow(nowMs, (each) => each === flow)[0]?.[1] ?? [];
  }

  /** The agents that are up, by name. */
  witnesses(nowMs: number): Pick<Member, 'contact' | 'flows'>[] {
    return this.byName().filter((member) => isUp(member, nowMs));
  }

  pollees(nowMs: number): Pollee[] {
    return this.byName().map((member) => {
      const { contact, flows, takesPolls } = member;
      return { name: contact.name, isUp: isUp(member, nowMs), flows, takesPolls };
    });
  }

  /** The agents that are up, or have lately gone missing. */
  inhabitants(nowMs: number): Inhabitant[] {
    return this.byName().flatMap((member) => {
      const { contact, flows, pimRouters, surveys, heardMs, missedMs = 0 } = member;
      const presence = presenceOf(member, nowMs);
      const upUntilMs = Math.min(Math.max(heardMs, missedMs), nowMs);
      const isUp = presence === 'up';
      return presence === 'gone' ? [] : { contact, flows, pimRouters, surveys, isUp, upUntilMs };
    });
  }

  seesFlow(name: string, flow: FlowKey): boolean {
    return this.members.get(name)?.flows?.has(flow) ?? false;
  }

  flows(nowMs: number, isWanted?: (flow: FlowKey) => boolean): FlowView[] {
    return this.sightingsByFlow(nowMs, isWanted).map(([flow, sightings]) =>
      flowViewOf(flow, sightings),
    );
  }

  warnings(nowMs: number): Warning[] {
    const members = this.up(nowMs);
    const theirs = [
      ...members.flatMap(({ warnings }) => warnings).filter(({ unreachables }) => !unreachables),
      ...this.storms(nowMs),
      ...joinWarningsOf(members),
    ];
    return [...this.ownWarnings(), ...theirs.sort((a, b) => naturally(subjectOf(a), subjectOf(b)))];
  }

  /** One warning for each router that sends a storm of unreachables, whoever hears it. */
  storms(nowMs: number): Warning[] {
    const heard = this.up(nowMs).flatMap(({ warnings }) =>
      warnings.filter(({ unreachables }) => unreachables),
    );
    const ownersOf = (address: string): string[] => this.ownersOf(address);
    return this.stormDesk.list(heard, { ownersOf, asTable: this.asTable }, nowMs);
  }

  private nextHeartbeatMs(): number {
    const meanMs =
      (Math.max(this.members.size - HEARTBEATS.unpaced, 0) * 1000) / HEARTBEATS.perSecond;
    return HEARTBEAT_MS + Math.round(2 * meanMs * ((++this.statuses * SPREAD) % 1));
  }

  private byName(): Member[] {
    return (this.sorted ??= [...this.members.values()].sort((a, b) =>
      naturally(a.contact.name, b.contact.name),
    ));
  }

  private up(nowMs: number): Member[] {
    return [...this.members.values()].filter((member) => isUp(member, nowMs));
  }

  private sightingsByFlow(
    nowMs: number,
    isWanted: (flow: FlowKey) => boolean = () => true,
  ): [FlowKey, Sighting[]][] {
    const byFlow = new Map<FlowKey, Sighting[]>();
    for (const member of this.byName()) {
      const { contact, flows } = member;
      if (!isUp(member, nowMs)) continue;
      for (const status of flows?.values() ?? []) {
        if (!isWanted(status.flow)) continue;
        const sighting = { agent: contact.name, status };
        const sightings = byFlow.get(status.flow);
        if (sightings) sightings.push(sighting);
        else byFlow.set(status.flow, [sighting]);
      }
    }
    return [...byFlow].sort(([a], [b]) => naturally(a, b));
  }
}
