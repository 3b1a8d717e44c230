import { byRank } from '../hierarchy/choose-parent.ts';
import { byPromise } from '../hierarchy/contacts.ts';
import { HEARTBEAT_MS, MAX_CANDIDATES } from '../hierarchy/limits.ts';
import type { Contact, FlowStatus, ReplyTo, RequestOf } from '../hierarchy/messages.ts';
import { hostOf, shareSubnet } from '../packet/address.ts';
import { type FlowKey, flowOf } from '../packet/flow.ts';
import { subjectOf, type Warning } from '../report/warning.ts';
import { unmetJoinWarnings } from '../report/warnings.ts';
import { naturally } from '../system/text.ts';
import { type Sighting, treeOf } from './tree-view.ts';
import type { AgentView, FlowView, TreeView } from './views.ts';

const DOWN_MS = 3 * HEARTBEAT_MS;
/** More than the first, in case that one turns out to be a cousin. */
const ROOTS_OFFERED = 3;

/** What is kept of an agent across restarts of the station. */
export interface Listing {
  contact: Contact;
  heardMs: number;
}

interface Member extends Listing {
  /** None until the agent has given this run of the station its list. */
  flows: Map<FlowKey, FlowStatus> | undefined;
  warnings: Warning[];
  unmetJoins: string[];
}

/** Who the agents are, what flows they see, and under which parents. */
export class Directory {
  private readonly members = new Map<string, Member>();

  constructor(listings: readonly Listing[] = []) {
    for (const listing of listings) {
      this.members.set(listing.contact.name, {
        ...listing,
        flows: undefined,
        warnings: [],
        unmetJoins: [],
      });
    }
  }

  /** `seenAt` is the address that the request came from. */
  register(request: RequestOf<'status'>, seenAt: string, nowMs: number): ReplyTo<'status'> {
    const contact = { ...request.contact, seenAt };
    const known = this.members.get(contact.name);
    const kept = known?.contact.bootMs === contact.bootMs ? known.flows : undefined;
    const flows = request.isFirst ? new Map<FlowKey, FlowStatus>() : kept;
    const { warnings, unmetJoins } = request;
    this.members.set(contact.name, { contact, heardMs: nowMs, flows, warnings, unmetJoins });
    for (const status of request.flows) flows?.set(status.flow, status);
    for (const flow of request.gone) flows?.delete(flow);
    return { isKnown: flows !== undefined };
  }

  /** Likely parents: the asker's neighbours, and the agents nearest to each flow's source. */
  lookUp(from: string, request: RequestOf<'lookup'>, nowMs: number): ReplyTo<'lookup'> {
    const others = this.up(nowMs).filter(({ contact }) => contact.name !== from);
    const neighbours = others
      .map(({ contact }) => contact)
      .filter(({ addresses }) => shareSubnet(addresses, request.addresses))
      .sort(byPromise)
      .slice(0, MAX_CANDIDATES / 2);
    const roots = request.flows.flatMap((flow) =>
      others
        .flatMap(({ contact, flows }) => {
          const status = flows?.get(flow);
          return status ? [{ ...status, name: contact.name, contact }] : [];
        })
        .sort(byRank)
        .slice(0, ROOTS_OFFERED)
        .map(({ contact }) => contact),
    );
    return { contacts: [...new Set([...neighbours, ...roots])].slice(0, MAX_CANDIDATES) };
  }

  agents(nowMs: number): AgentView[] {
    return [...this.members.values()]
      .map((member): AgentView => {
        const { contact, flows, heardMs } = member;
        return {
          name: contact.name,
          state: isUp(member, nowMs) ? 'up' : 'down',
          addresses: contact.addresses,
          flows: flows?.size ?? 0,
          lastHeard: new Date(heardMs).toISOString(),
        };
      })
      .sort((a, b) => naturally(a.name, b.name));
  }

  trees(nowMs: number): TreeView[] {
    const agentHosts = new Set(
      this.up(nowMs).flatMap(({ contact }) => contact.addresses.map(hostOf)),
    );
    return this.sightingsByFlow(nowMs).map(([flow, sightings]) =>
      treeOf(flow, sightings, agentHosts),
    );
  }

  flows(nowMs: number): FlowView[] {
    return this.sightingsByFlow(nowMs).map(([flow, sightings]) => {
      const root = sightings
        .map(({ agent, status }) => ({ ...status, name: agent }))
        .reduce((best, node) => (byRank(node, best) < 0 ? node : best));
      return {
        ...flowOf(flow),
        name: sightings.find(({ status }) => status.name !== null)?.status.name ?? null,
        protocol: root.protocol,
        state: root.isSilent ? 'silent' : 'active',
        root: root.name,
        ttl: root.ttl,
        agents: sightings.length,
        packetsPerSecond: root.isSilent ? 0 : root.packetsPerSecond,
        bitsPerSecond: root.isSilent ? 0 : root.bitsPerSecond,
        jitterMs: root.jitterMs,
        pairs: sightings.flatMap(({ agent, status: { pair } }) =>
          pair ? [{ agent, ...pair, otherLeg: flowOf(pair.otherLeg) }] : [],
        ),
      };
    });
  }

  warnings(nowMs: number): Warning[] {
    const members = this.up(nowMs);
    const outlooks = members.map(({ contact, flows, unmetJoins }) => ({
      name: contact.name,
      unmetJoins,
      flows: flows?.values() ?? [],
    }));
    return [...members.flatMap(({ warnings }) => warnings), ...unmetJoinWarnings(outlooks)].sort(
      (a, b) => naturally(subjectOf(a), subjectOf(b)),
    );
  }

  private up(nowMs: number): Member[] {
    return [...this.members.values()].filter((member) => isUp(member, nowMs));
  }

  private sightingsByFlow(nowMs: number): [FlowKey, Sighting[]][] {
    const byFlow = new Map<FlowKey, Sighting[]>();
    for (const { contact, flows } of this.up(nowMs)) {
      for (const status of flows?.values() ?? []) {
        const sightings = byFlow.get(status.flow) ?? [];
        sightings.push({ agent: contact.name, status });
        byFlow.set(status.flow, sightings);
      }
    }
    return [...byFlow].sort(([a], [b]) => naturally(a, b));
  }
}

function isUp({ heardMs }: Member, nowMs: number): boolean {
  return nowMs - heardMs < DOWN_MS;
}
