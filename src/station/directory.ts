import { byRank } from '../hierarchy/choose-parent.ts';
import { byPromise } from '../hierarchy/contacts.ts';
import { HEARTBEAT_MS, MAX_CANDIDATES } from '../hierarchy/limits.ts';
import type { Contact, FlowStatus, ReplyTo, RequestOf } from '../hierarchy/messages.ts';
import { shareSubnet } from '../packet/address.ts';
import { type FlowKey, flowOf } from '../packet/flow.ts';
import type { AgentView, FlowView, TreeNodeView, TreeView } from './views.ts';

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
}

type Node = FlowStatus & { name: string };

/** Who the agents are, what flows they see, and under which parents. */
export class Directory {
  private readonly members = new Map<string, Member>();

  constructor(listings: readonly Listing[] = []) {
    for (const listing of listings) {
      this.members.set(listing.contact.name, { ...listing, flows: undefined });
    }
  }

  /** `seenAt` is the address that the request came from. */
  register(request: RequestOf<'status'>, seenAt: string, nowMs: number): ReplyTo<'status'> {
    const contact = { ...request.contact, seenAt };
    const known = this.members.get(contact.name);
    const kept = known?.contact.bootMs === contact.bootMs ? known.flows : undefined;
    const flows = request.isFirst ? new Map<FlowKey, FlowStatus>() : kept;
    this.members.set(contact.name, { contact, heardMs: nowMs, flows });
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
    return this.nodesByFlow(nowMs).map(([flow, nodes]) => ({
      flow: flowOf(flow),
      nodes: parentsFirst(nodes).map(({ name, parent, ttl, evidence, isSilent }): TreeNodeView => ({
        agent: name,
        parent,
        ttl,
        evidence,
        silent: isSilent,
      })),
    }));
  }

  flows(nowMs: number): FlowView[] {
    return this.nodesByFlow(nowMs).map(([flow, nodes]) => {
      const root = nodes.reduce((best, node) => (byRank(node, best) < 0 ? node : best));
      return {
        ...flowOf(flow),
        protocol: root.protocol,
        state: root.isSilent ? 'silent' : 'active',
        root: root.name,
        ttl: root.ttl,
        agents: nodes.length,
        packetsPerSecond: root.isSilent ? 0 : root.packetsPerSecond,
        bitsPerSecond: root.isSilent ? 0 : root.bitsPerSecond,
        jitterMs: root.jitterMs,
      };
    });
  }

  private up(nowMs: number): Member[] {
    return [...this.members.values()].filter((member) => isUp(member, nowMs));
  }

  private nodesByFlow(nowMs: number): [FlowKey, Node[]][] {
    const byFlow = new Map<FlowKey, Node[]>();
    for (const { contact, flows } of this.up(nowMs)) {
      for (const status of flows?.values() ?? []) {
        const nodes = byFlow.get(status.flow) ?? [];
        nodes.push({ ...status, name: contact.name });
        byFlow.set(status.flow, nodes);
      }
    }
    return [...byFlow].sort(([a], [b]) => naturally(a, b));
  }
}

function isUp({ heardMs }: Member, nowMs: number): boolean {
  return nowMs - heardMs < DOWN_MS;
}

const collator = new Intl.Collator('en', { numeric: true });

/** Puts r2 before r10. */
function naturally(a: string, b: string): number {
  return collator.compare(a, b);
}

/** Depth first. A node whose parent is missing starts a tree of its own. */
function parentsFirst(nodes: Node[]): Node[] {
  const names = new Set(nodes.map(({ name }) => name));
  const children = new Map<string | null, Node[]>();
  for (const node of nodes.toSorted((a, b) => b.ttl - a.ttl || naturally(a.name, b.name))) {
    const parent = node.parent !== null && names.has(node.parent) ? node.parent : null;
    const siblings = children.get(parent) ?? [];
    siblings.push(node);
    children.set(parent, siblings);
  }
  const ordered = new Set<Node>();
  const visit = (node: Node): void => {
    if (ordered.has(node)) return;
    ordered.add(node);
    children.get(node.name)?.forEach(visit);
  };
  // Statuses from different moments can form a loop, which no root leads to.
  [...(children.get(null) ?? []), ...nodes].forEach(visit);
  return [...ordered];
}
