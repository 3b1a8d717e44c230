import type { Flow } from '../packet/flow.ts';
import type { Lan } from './lan.ts';

/** A flow may go on for this long after its last member has left, until queries and prunes have had their time. */
export const LEAVE_LATENCY_MS = 10_000;
/** A flow may take this long to come back after a join. */
export const JOIN_LATENCY_MS = 3000;

const MAX_ABSENCES = 4;
/** A switch drops a group 260 s after its last report by default, and some round that to 5 minutes. */
const EXPIRY_MS = { least: 200_000, most: 330_000 };
/** A switch acts on a leave at once, or after its own queries. */
const LEAVE_EFFECT_MS = { least: -500, most: 3500 };

/** A time in which nobody wanted the flow. */
export interface Absence {
  fromMs: number;
  /** Null while it lasts. */
  toMs: number | null;
}

/** Why a flow that is still wanted may have stopped. */
export type SilenceClue =
  | { code: 'no-querier'; afterSeconds: number }
  | { code: 'mishandled-leave'; leaver: string; member: string };

/** Whether one flow is wanted where one tap sees it. With no word either way, it is taken to be. */
export class Interest {
  /** The last few, oldest first. */
  absences: readonly Absence[] = [];
  /** Whether a member is known. */
  isWanted = false;
  /** Since when none of the agents below this tap has wanted the flow. */
  leftBelowMs: number | undefined;

  constructor(
    readonly lan: Lan,
    private readonly flow: Flow,
    private readonly isOutgoing: boolean,
    /** A source sends onto its own link, and to its router, whoever leaves. */
    readonly isSourceLocal: boolean,
  ) {}

  /** Since when nobody has wanted the flow, if nobody does. */
  get leftMs(): number | undefined {
    const last = this.absences.at(-1);
    return last?.toMs === null ? last.fromMs : undefined;
  }

  /** Whether packets may be missing at this time because nobody asked for them. */
  excuses(timeMs: number): boolean {
    const last = this.absences.at(-1);
    return last !== undefined && timeMs <= (last.toMs ?? Infinity) + JOIN_LATENCY_MS;
  }

  review(lastPacketMs: number, nowMs: number): void {
    const sinceMs = this.unwantedSinceMs(lastPacketMs);
    const { leftMs, absences } = this;
    this.isWanted = sinceMs === undefined && this.members().length > 0;
    if (sinceMs !== undefined && leftMs === undefined) {
      this.absences = [...absences, { fromMs: sinceMs, toMs: null }].slice(-MAX_ABSENCES);
    } else if (sinceMs === undefined && leftMs !== undefined) {
      this.absences = [...absences.slice(0, -1), { fromMs: leftMs, toMs: nowMs }];
    }
  }

  explainSilence(lastPacketMs: number, listeningSinceMs: number): SilenceClue | undefined {
    const { group: name, source } = this.flow;
    const group = this.lan.groups.get(name);
    const [member] = this.members();
    if (!group || !member) return undefined;

    const { by, timeMs = NaN } = group.lastDepartureFrom(source) ?? {};
    if (
      by?.role === 'host' &&
      by.address !== member.address &&
      isWithin(lastPacketMs - timeMs, LEAVE_EFFECT_MS)
    ) {
      return { code: 'mishandled-leave', leaver: by.address, member: member.address };
    }
    const ageMs = lastPacketMs - group.lastReportMs;
    if (
      isWithin(ageMs, EXPIRY_MS) &&
      this.lan.queriersOf(name).areAbsent(listeningSinceMs, lastPacketMs)
    ) {
      return { code: 'no-querier', afterSeconds: Math.round(ageMs / 1000) };
    }
    return undefined;
  }

  private members(): { address: string; isOwn: boolean }[] {
    const members = this.lan.groups.get(this.flow.group)?.membersFor(this.flow.source) ?? [];
    return this.isOutgoing ? members.filter(({ isOwn }) => !isOwn) : members;
  }

  private unwantedSinceMs(lastPacketMs: number): number | undefined {
    const { lan, flow, isOutgoing } = this;
    const hasStoppedAfter = (timeMs: number): boolean => lastPacketMs < timeMs + LEAVE_LATENCY_MS;
    const group = lan.groups.get(flow.group);
    // The loser of an assert stops forwarding, and the winner serves the members.
    if (group && isOutgoing && hasStoppedAfter(group.lastAssertMs)) return group.lastAssertMs;

    // The last leave below leads to a prune here, which this tap may not hear.
    const { leftBelowMs = -Infinity } = this;
    if (hasStoppedAfter(leftBelowMs) && !this.isSourceLocal && this.members().length === 0)
      return leftBelowMs;

    const departure = group?.lastDepartureFrom(flow.source);
    if (!departure || (isOutgoing && departure.by?.isOwn)) return undefined;
    const members = this.members();
    // A snooping switch stops the flow on our port when we leave, whoever else stays.
    const isOursAlone =
      departure.by?.isOwn &&
      hasStoppedAfter(departure.timeMs) &&
      !members.some(({ isOwn }) => isOwn);
    return (members.length === 0 && !this.isSourceLocal) || isOursAlone
      ? departure.timeMs
      : undefined;
  }
}

function isWithin(ms: number, { least, most }: typeof EXPIRY_MS): boolean {
  return ms >= least && ms <= most;
}
