import { isRoutedGroup, isRoutedHost, isSourceSpecific } from '../packet/address.ts';
import { type Datagram, PROTOCOL } from '../packet/datagram.ts';
import { type MembershipMessage, parseIgmp, parseMld, type Query } from '../packet/membership.ts';
import { type JoinPrune, parsePim, type PimMessage } from '../packet/pim.ts';
import { dropOldest } from './drop-oldest.ts';
import { Group, type Member } from './group.ts';
import { Queriers } from './queriers.ts';

const MAX_GROUPS = 8192;
const MAX_ROUTERS = 64;
export const MAX_HELLO_ADDRESSES = 8;
/** An answer may come this long after it was due, when the query is repeated. */
const ANSWER_SLACK_MS = 1500;
/** How long other routers have to override a prune (RFC 7761 section 4.11). */
const OVERRIDE_MS = 3000;

export type ControlProtocol = 'igmp' | 'mld' | 'pim';

/** What a control packet turned out to be, and the groups whose members it may have changed. */
export interface Heard {
  protocol: ControlProtocol;
  type: MembershipMessage['type'] | PimMessage['type'] | 'malformed';
  groups: string[];
}

interface Speaker {
  address: string;
  isOwn: boolean;
  timeMs: number;
}

/** What the IGMP, MLD and PIM on one link say of who wants which flow. It only listens. */
export class Lan {
  readonly queriers = { 4: new Queriers(), 6: new Queriers() };
  readonly groups = new Map<string, Group>();
  /** The routers that send PIM hellos, with those of their addresses that hold beyond the link. */
  readonly routers = new Map<string, { isOwn: boolean; untilMs: number; addresses: string[] }>();
  /** For each source-specific group, the last host that joined it without a source. */
  readonly sourcelessJoins = new Map<string, { address: string; timeMs: number }>();

  constructor(readonly name: string) {}

  hear(datagram: Datagram): Heard {
    const { family, outgoing: isOwn, timeMs } = datagram;
    const speaker = { address: datagram.flow().source, isOwn, timeMs };
    if (datagram.protocol === PROTOCOL.pim) {
      const message = parsePim(datagram.payload());
      return {
        protocol: 'pim',
        type: message?.type ?? 'malformed',
        groups: message ? this.hearPim(message, speaker) : [],
      };
    }
    const isIgmp = datagram.protocol === PROTOCOL.igmp;
    const message = (isIgmp ? parseIgmp : parseMld)(datagram.payload());
    // A host without an address yet speaks as 0.0.0.0 or ::, and only its MAC tells it from others.
    const key = `${speaker.address} ${datagram.senderMac}`;
    const groups = message ? this.hearMembership(message, family, key, speaker) : [];
    return { protocol: isIgmp ? 'igmp' : 'mld', type: message?.type ?? 'malformed', groups };
  }

  expire(nowMs: number): void {
    for (const group of this.groups.values()) group.expire(nowMs);
    for (const [address, { untilMs }] of this.routers)
      if (nowMs > untilMs) this.routers.delete(address);
  }

  queriersOf(group: string): Queriers {
    return this.queriers[group.includes(':') ? 6 : 4];
  }

  /** Whether it falls to this host to serve that member. None if no router has shown itself. */
  isOursToServe({ upstream }: Member, group: string, nowMs: number): boolean | undefined {
    if (upstream !== undefined) return this.routers.get(upstream)?.isOwn ?? false;
    const routers = [...this.routers.values(), ...this.queriersOf(group).present(nowMs)];
    return routers.length > 0 ? routers.every(({ isOwn }) => isOwn) : undefined;
  }

  private hearMembership(
    message: MembershipMessage,
    family: 4 | 6,
    key: string,
    speaker: Speaker,
  ): string[] {
    if (message.type === 'other') return [];
    if (message.type === 'query') return this.hearQuery(message, family, speaker);
    const { address, isOwn, timeMs } = speaker;
    const records = message.records.filter(({ group }) => isRoutedGroup(group));
    for (const record of records) {
      if (record.wish === 'except' && isSourceSpecific(record.group)) {
        this.sourcelessJoins.set(record.group, { address, timeMs });
        dropOldest(this.sourcelessJoins, MAX_ROUTERS);
      }
      this.group(record.group).apply(key, { address, role: 'host', isOwn }, record, timeMs);
    }
    return records.map(({ group }) => group);
  }

  private hearQuery(query: Query, family: 4 | 6, { address, isOwn, timeMs }: Speaker): string[] {
    const dueMs = timeMs + query.maxResponseMs + ANSWER_SLACK_MS;
    if (query.group !== undefined) {
      if (isRoutedGroup(query.group))
        this.group(query.group).challenge('host', query.sources, timeMs, dueMs);
      return [query.group];
    }
    const queriers = this.queriers[family];
    queriers.hear(address, query, timeMs, isOwn);
    for (const [name, group] of this.groups) {
      if (this.queriersOf(name) === queriers) group.poll(queriers.robustness, dueMs);
    }
    return [];
  }

  private hearPim(message: PimMessage, speaker: Speaker): string[] {
    const { address, isOwn, timeMs } = speaker;
    switch (message.type) {
      case 'hello': {
        const listed = [address, ...(message.addresses ?? [])];
        const addresses = listed.slice(0, MAX_HELLO_ADDRESSES).filter(isRoutedHost);
        this.routers.set(address, { isOwn, untilMs: timeMs + message.holdMs, addresses });
        dropOldest(this.routers, MAX_ROUTERS);
        return [];
      }
      case 'assert':
        if (!isOwn) this.group(message.group).lastAssertMs = timeMs;
        return [message.group];
      case 'join-prune':
      case 'graft':
        return this.hearJoinPrune(message, speaker);
      case 'other':
        return [];
    }
  }

  /** A router's place on the shared tree is one membership, and that on each source's tree another. */
  private hearJoinPrune(
    { changes, holdMs, upstream }: JoinPrune,
    { address, isOwn, timeMs }: Speaker,
  ): string[] {
    const member: Member = { address, role: 'router', isOwn, upstream };
    // Its timer upstream runs out a moment before ours would.
    const lastsMs = Math.max(holdMs - ANSWER_SLACK_MS, 0);
    const routed = changes.filter(({ group }) => isRoutedGroup(group));
    for (const { action, tree, source, group: name } of routed) {
      const group = this.group(name);
      const sources = tree === 'shared' ? [] : [source];
      const [join, prune] =
        tree === 'shared' ? (['except', 'only'] as const) : (['also', 'block'] as const);
      const key = tree === 'source' ? `${address} ${source}` : address;
      group.apply(
        key,
        member,
        { wish: action === 'join' ? join : prune, sources },
        timeMs,
        lastsMs,
      );
      if (action === 'prune' && tree !== 'source-on-shared') {
        group.challenge('router', sources, timeMs, timeMs + OVERRIDE_MS);
      }
    }
    return routed.map(({ group }) => group);
  }

  private group(name: string): Group {
    const group = this.groups.get(name) ?? new Group();
    this.groups.delete(name);
    this.groups.set(name, group);
    dropOldest(this.groups, MAX_GROUPS);
    return group;
  }
}
