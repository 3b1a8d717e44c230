import { type Fate, Inquiry } from './inquiry.ts';
import { KEEP_ALIVE_MS } from './limits.ts';
import type { Peer, Relative } from './messages.ts';
import type { Outbox } from './outbox.ts';

/** An inquiry begins before the third keep-alive is missed, so that it has an answer by then. */
const OVERDUE_MS = 1.6 * KEEP_ALIVE_MS;
/** If this agent's own ticks lie further apart, the silence was its own. */
const STALL_MS = 1000;
/** An agent that has been gone this long is not coming back. */
const GIVE_UP_MS = 86_400_000;

export interface Entry {
  peer: Peer;
  /** None until it has been heard. */
  tenure: number | undefined;
  beyond: readonly Relative[];
  heardMs: number;
  /** Its silence counts from here. */
  dueMs: number;
  inquiry: Inquiry | undefined;
}

export interface Absentee extends Entry {
  inquiry: Inquiry;
  fate: Exclude<Fate, 'alive'>;
}

/** Keeps track of when each child, or each parent, was last heard, and inquires after the overdue. */
export class RollCall {
  private readonly entries = new Map<string, Entry>();
  private tickedMs = Infinity;

  constructor(private readonly outbox: Outbox) {}

  /** From now on, silence from this agent needs explaining. */
  expect(peer: Peer, nowMs: number): Entry {
    const known = this.entries.get(peer.name);
    const entry = Object.assign(known ?? { tenure: undefined, beyond: [], heardMs: nowMs }, {
      peer,
      dueMs: nowMs,
      inquiry: undefined,
    });
    this.entries.set(peer.name, entry);
    return entry;
  }

  /** Returns whether it had been reported missing. */
  hear(peer: Peer, tenure: number, beyond: readonly Relative[], nowMs: number): boolean {
    const wasMissed = this.absentee(peer.name) !== undefined;
    Object.assign(this.expect(peer, nowMs), { tenure, beyond, heardMs: nowMs });
    return wasMissed;
  }

  get(name: string): Readonly<Entry> | undefined {
    return this.entries.get(name);
  }

  absentee(name: string): Absentee | undefined {
    const entry = this.entries.get(name);
    const inquiry = entry?.inquiry;
    const fate = inquiry?.fate;
    return entry && inquiry && fate && fate !== 'alive' ? { ...entry, inquiry, fate } : undefined;
  }

  absentees(): Absentee[] {
    const absentees: Absentee[] = [];
    for (const [name, { inquiry }] of this.entries) {
      const absentee = inquiry && this.absentee(name);
      if (absentee) absentees.push(absentee);
    }
    return absentees;
  }

  /** An agent that is no longer `isExpected` is forgotten, unless it has been found missing. */
  tick(nowMs: number, isExpected: (name: string) => boolean): void {
    const hasStalled = nowMs - this.tickedMs > STALL_MS;
    this.tickedMs = nowMs;
    for (const [name, entry] of this.entries) {
      if (nowMs - entry.dueMs < OVERDUE_MS) continue;
      const isMissing = this.absentee(name) !== undefined;
      if (isMissing ? nowMs - entry.heardMs > GIVE_UP_MS : !isExpected(name)) {
        this.entries.delete(name);
      } else if (hasStalled && !isMissing) {
        this.expect(entry.peer, nowMs);
      } else {
        entry.inquiry ??= new Inquiry(entry.peer, entry.beyond, this.outbox, entry.dueMs);
        entry.inquiry.tick(nowMs);
      }
    }
  }
}
