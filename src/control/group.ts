import type { GroupRecord } from '../packet/membership.ts';
import { dropOldest } from './drop-oldest.ts';

/** The newest members, sources and departures are kept, so that a flood of them can't take all memory. */
const MAX_MEMBERS = 256;
const MAX_SOURCES = 4096;
const MAX_DEPARTURES = 64;
const ALL_SOURCES = '*';

/** A host that has joined, or a router that has asked for the group by PIM. */
export interface Member {
  address: string;
  role: 'host' | 'router';
  /** Whether it is this very host. */
  isOwn: boolean;
  /** The router that a router has asked. */
  upstream?: string;
}

interface Membership extends Member {
  /** Whether `sources` are those that it does not want. */
  isExcluding: boolean;
  sources: Set<string>;
  sinceMs: number;
  missedQueries: number;
  /** Unless it speaks up by `atMs`, it has been gone since `goneMs`. */
  lapse: { atMs: number; goneMs: number };
}

export interface Departure {
  timeMs: number;
  /** None if nobody said so, and a membership only ran out. */
  by: Member | undefined;
}

/** Who on one link wants one group, and from which sources. */
export class Group {
  /** When a host last reported its membership. A snooping switch counts from then. */
  lastReportMs = -Infinity;
  /** When another router last claimed to forward it here. */
  lastAssertMs = -Infinity;
  private readonly members = new Map<string, Membership>();
  /** The last departure from each source, or from all. */
  private readonly departures = new Map<string, Departure>();

  /** `key` tells apart the memberships of one member. Without a renewal, it lasts for `holdMs`. */
  apply(
    key: string,
    member: Member,
    { wish, sources }: Omit<GroupRecord, 'group'>,
    timeMs: number,
    holdMs = Infinity,
  ): void {
    const known = this.members.get(key);
    const isFresh = wish === 'only' || wish === 'except' || !known;
    const isExcluding = isFresh ? wish === 'except' : known.isExcluding;
    const listed = isFresh ? new Set<string>() : known.sources;
    const isWanted = wish === 'only' || wish === 'also';
    for (const source of sources) {
      if (isWanted === isExcluding) listed.delete(source);
      else listed.add(source);
    }
    dropOldest(listed, MAX_SOURCES);
    for (const source of wish === 'only' ? [ALL_SOURCES] : isWanted ? [] : sources) {
      this.depart(source, { timeMs, by: member });
    }

    this.members.delete(key);
    if (!isExcluding && listed.size === 0) return;
    const lapse = { atMs: timeMs + holdMs, goneMs: timeMs + holdMs };
    const sinceMs = known?.sinceMs ?? timeMs;
    this.members.set(key, {
      ...member,
      isExcluding,
      sources: listed,
      sinceMs,
      missedQueries: 0,
      lapse,
    });
    if (member.role === 'host') this.lastReportMs = timeMs;
    dropOldest(this.members, MAX_MEMBERS);
  }

  /** Someone has left these sources, or with none all. The others in that role must speak up by `dueMs`. */
  challenge(role: Member['role'], sources: readonly string[], timeMs: number, dueMs: number): void {
    for (const source of sources.length > 0 ? sources : [ALL_SOURCES]) {
      if (timeMs - (this.departures.get(source)?.timeMs ?? -Infinity) > dueMs - timeMs) {
        this.depart(source, { timeMs, by: undefined });
      }
    }
    for (const member of this.members.values()) {
      const isAsked =
        sources.length === 0 ||
        (!member.isExcluding && [...member.sources].every((source) => sources.includes(source)));
      if (member.role === role && isAsked && dueMs < member.lapse.atMs)
        member.lapse = { atMs: dueMs, goneMs: timeMs };
    }
  }

  /** All hosts have been asked. One that lets so many such queries pass has gone without a word. */
  poll(robustness: number, dueMs: number): void {
    for (const member of this.members.values()) {
      if (member.role !== 'host' || ++member.missedQueries < robustness) continue;
      if (dueMs < member.lapse.atMs) member.lapse = { atMs: dueMs, goneMs: dueMs };
    }
  }

  expire(nowMs: number): void {
    for (const [key, { lapse, isExcluding, sources }] of this.members) {
      if (nowMs < lapse.atMs) continue;
      this.members.delete(key);
      for (const source of isExcluding ? [ALL_SOURCES] : sources) {
        if (lapse.goneMs > (this.departures.get(source)?.timeMs ?? -Infinity)) {
          this.depart(source, { timeMs: lapse.goneMs, by: undefined });
        }
      }
    }
  }

  /** Those who want this source or, with none, any. */
  membersFor(source?: string): (Member & { sinceMs: number; isExcluding: boolean })[] {
    return [...this.members.values()].filter(
      ({ isExcluding, sources }) => source === undefined || sources.has(source) !== isExcluding,
    );
  }

  /** Until then, the mere passing of time changes nobody's interest in it. */
  get hasLostAny(): boolean {
    return this.departures.size > 0 || this.lastAssertMs > -Infinity;
  }

  lastDepartureFrom(source: string): Departure | undefined {
    const [all, one] = [this.departures.get(ALL_SOURCES), this.departures.get(source)];
    return all && (!one || all.timeMs > one.timeMs) ? all : one;
  }

  private depart(source: string, departure: Departure): void {
    this.departures.delete(source);
    this.departures.set(source, departure);
    dropOldest(this.departures, MAX_DEPARTURES);
  }
}
