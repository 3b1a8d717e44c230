import { dropOldest } from '../control/drop-oldest.ts';
import { byRank } from '../hierarchy/choose-parent.ts';
import { byPromise } from '../hierarchy/contacts.ts';
import { MAX_CANDIDATES, MAX_FLOWS_PER_MESSAGE } from '../hierarchy/limits.ts';
import type { Contact, FlowStatus, ReplyTo, RequestOf } from '../hierarchy/messages.ts';
import { type Path, reaches } from '../hierarchy/path.ts';
import { hostOf, subnetOf } from '../packet/address.ts';
import { type FlowKey, flowOf } from '../packet/flow.ts';

/** More than the first, in case that one turns out to be a cousin. */
const ROOTS_OFFERED = 3;
/** The owners of the hops nearest to the asker. */
const OWNERS_OFFERED = 8;

const MAX_TOP_TTLS = 100_000;

interface Listed {
  contact: Contact;
  flows: ReadonlyMap<FlowKey, FlowStatus> | undefined;
}

/** Finds an agent's likely parents, in a time that doesn't grow with the number of agents. */
export class Candidates<Member extends Listed> {
  private readonly byKey = new Map<string, Set<Member>>();
  private readonly keys = new Map<Member, Set<string>>();
  /** The highest TTL at which each flow has been seen, which spares a search. */
  private readonly topTtl = new Map<FlowKey, number>();

  list(member: Member): void {
    const keys = new Set<string>();
    for (const cidr of member.contact.addresses) keys.add(subnetOf(cidr)).add(hostOf(cidr));
    for (const { flow, ttl, path } of member.flows?.values() ?? []) {
      const { source } = flowOf(flow);
      keys.add(`${flow} ${ttl}`);
      this.topTtl.set(flow, Math.max(ttl, this.highestTtl(flow)));
      if (reaches(path, source)) for (const hop of path) keys.add(`${hop ?? ''} to ${source}`);
    }
    for (const key of this.keys.get(member) ?? []) {
      const members = keys.has(key) ? undefined : this.byKey.get(key);
      if (members?.delete(member) && members.size === 0) this.byKey.delete(key);
    }
    for (const key of keys)
      this.byKey.set(key, (this.byKey.get(key) ?? new Set<Member>()).add(member));
    this.keys.set(member, keys);
    dropOldest(this.topTtl, MAX_TOP_TTLS);
  }

  unlist(member: Member): void {
    for (const key of this.keys.get(member) ?? []) this.byKey.get(key)?.delete(member);
    this.keys.delete(member);
  }

  ownersOf(address: string): Member[] {
    return [...(this.byKey.get(address) ?? [])];
  }

  /** The asker's neighbours, the agents on its path, and those nearest to each flow's source. */
  lookUp(
    { flows, addresses, hops }: RequestOf<'lookup'>,
    isEligible: (member: Member) => boolean,
  ): ReplyTo<'lookup'> {
    const find = (key: string): Member[] => [...(this.byKey.get(key) ?? [])].filter(isEligible);
    const contactsOf = (members: Member[]): Contact[] => members.map(({ contact }) => contact);
    const paths = [...new Set(flows.map((flow) => flowOf(flow).source))]
      .flatMap((source) => this.knownPaths(hops, source, isEligible))
      .slice(0, MAX_FLOWS_PER_MESSAGE);
    const owners = [...hops, ...paths.flat()].flatMap((hop) => find(hop ?? ''));
    const neighbours = contactsOf(addresses.map(subnetOf).flatMap(find)).sort(byPromise);
    const contacts = new Set([
      ...contactsOf([...new Set(owners)].slice(0, OWNERS_OFFERED)),
      ...neighbours.slice(0, MAX_CANDIDATES / 2),
      ...flows.flatMap((flow) => contactsOf(this.roots(flow, find))),
    ]);
    return { contacts: [...contacts].slice(0, MAX_CANDIDATES), paths };
  }

  /** The rest of the way to a source, from the first of the hops that another agent has on its own. */
  private knownPaths(
    hops: string[],
    source: string,
    isEligible: (member: Member) => boolean,
  ): Path[] {
    for (const hop of hops) {
      for (const member of this.byKey.get(`${hop} to ${source}`) ?? []) {
        const { path } =
          [...(member.flows?.values() ?? [])].find(
            (each) => reaches(each.path, source) && each.path.includes(hop),
          ) ?? {};
        if (path && isEligible(member)) return [path.slice(path.indexOf(hop))];
      }
    }
    return [];
  }

  private highestTtl(flow: FlowKey): number {
    const known = this.topTtl.get(flow);
    if (known !== undefined) return known;
    let ttl = 255;
    while (ttl > 0 && !this.byKey.has(`${flow} ${ttl}`)) ttl--;
    return ttl;
  }

  private roots(flow: FlowKey, find: (key: string) => Member[]): Member[] {
    const found: Member[] = [];
    for (let ttl = this.highestTtl(flow); ttl >= 0 && found.length < ROOTS_OFFERED; ttl--) {
      const ranked = find(`${flow} ${ttl}`).map((member) => {
        const isSource = member.flows?.get(flow)?.isSource ?? false;
        return { member, name: member.contact.name, ttl, isSource };
      });
      found.push(...ranked.sort(byRank).map(({ member }) => member));
    }
    return found.slice(0, ROOTS_OFFERED);
  }
}
