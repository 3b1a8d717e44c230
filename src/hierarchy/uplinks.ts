import type { FlowKey } from '../packet/flow.ts';
import type { Case } from '../report/incident.ts';
import { Attachment, type Bookmark } from './attachment.ts';
import type { Brood } from './brood.ts';
import type { Choice } from './choose-parent.ts';
import { MAX_CASES } from './limits.ts';
import type { Lineage, ReplyTo } from './messages.ts';
import type { Notices, Receipts } from './poll-messages.ts';
import { RollCall } from './roll-call.ts';
import type { Seat } from './seat.ts';
import { Uplink, type UplinkSetting } from './uplink.ts';

/** An incident is told of for this long after its parent last named it: enough to find a new one. */
const CASE_MS = 25_000;

/** What rides on keep-alives while a station polls. */
export interface PollRider {
  receiptsFor(parent: string, nowMs: number): Receipts;
  hearParent(parent: string, notices: Notices, nowMs: number): void;
}

export interface UplinksSetting extends Pick<
  UplinkSetting,
  'outbox' | 'pace' | 'contact' | 'relatives'
> {
  polls?: PollRider | undefined;
  tenure(): number;
  /** The incidents that this agent has opened for itself, or that its fellows were in. */
  ownCases(): readonly Case[];
  /** A parent is back, or had missed this agent. */
  onReunion(nowMs: number): void;
  onStationRestart(): void;
}

/** The child's side of keep-alives: keeps each flow on the uplink to the parent that its seat has chosen. */
export class Uplinks {
  readonly rollCall: RollCall;
  private readonly byParent = new Map<string, Uplink>();
  private readonly placed = new Map<FlowKey, { choice: Choice | undefined; bookmark: Bookmark }>();
  /** What each parent last said. */
  private readonly heard = new Map<string, { reply: ReplyTo<'keep-alive'>; ms: number }>();
  /** The incidents that a parent had named before it restarted. */
  private former: { cases: readonly Case[]; ms: number } = { cases: [], ms: -Infinity };
  private readonly setting: UplinkSetting;

  constructor(private readonly own: UplinksSetting) {
    this.rollCall = new RollCall(own.outbox);
    this.setting = {
      ...own,
      greeting: (parent, nowMs) => ({
        tenure: own.tenure(),
        hasMissed: this.rollCall.absentee(parent) !== undefined,
        cases: [...own.ownCases(), ...this.cases(nowMs, parent)].slice(0, MAX_CASES),
        polls: own.polls?.receiptsFor(parent, nowMs),
      }),
      onReply: (uplink, reply, nowMs) => this.hear(uplink, reply, nowMs),
    };
  }

  /** The incidents that this agent has lately been in, under other parents than `but` as it now runs. */
  cases(nowMs: number, but?: string): Case[] {
    const told = [...this.heard].flatMap(([parent, { reply, ms }]) =>
      parent === but ? [] : [{ cases: reply.cases, ms }],
    );
    return [...told, this.former].flatMap(({ cases, ms }) => (nowMs - ms < CASE_MS ? cases : []));
  }

  place(seat: Seat, brood: Brood, nowMs: number): void {
    const { choice, passage } = seat;
    const before = this.placed.get(passage.key);
    if (before?.choice === choice) return;
    this.remove(passage.key);
    const bookmark = before?.bookmark ?? { epoch: 0, count: 0 };
    this.placed.set(passage.key, { choice, bookmark });
    if (!choice) return;

    const { name, endpoint } = choice.candidate;
    const parent = { name, ...endpoint };
    const uplink = this.byParent.get(name) ?? new Uplink(parent, nowMs, this.setting);
    // It has just answered an election, so it is no longer missing.
    if (!this.byParent.has(name) || this.rollCall.absentee(name))
      this.rollCall.expect(parent, nowMs);
    this.byParent.set(name, uplink);
    uplink.parent = parent;
    uplink.attach(new Attachment(seat, brood, bookmark, nowMs));
  }

  remove(flow: FlowKey): void {
    const parent = this.placed.get(flow)?.choice?.candidate.name;
    if (parent !== undefined) this.byParent.get(parent)?.detach(flow);
    this.placed.delete(flow);
  }

  review({ passage, choice }: Seat): void {
    if (choice) this.byParent.get(choice.candidate.name)?.review(passage.key);
  }

  reviewAgents(): void {
    for (const uplink of this.byParent.values()) uplink.reviewAgents();
  }

  tick(nowMs: number): void {
    for (const [parent, uplink] of this.byParent) {
      if (uplink.isSpent) this.byParent.delete(parent);
      else uplink.tick(nowMs);
    }
    for (const [parent, { ms }] of this.heard) if (nowMs - ms >= CASE_MS) this.heard.delete(parent);
  }

  inquire(nowMs: number): void {
    this.rollCall.tick(nowMs, (name) => this.byParent.get(name)?.hasSeats ?? false);
  }

  /** Tells the seats whose parents have gone missing. */
  orphan(nowMs: number): void {
    for (const { peer, fate } of this.rollCall.absentees()) {
      for (const seat of this.byParent.get(peer.name)?.seats() ?? []) {
        if (seat.choice?.candidate.name === peer.name) seat.orphan(fate, nowMs);
      }
    }
  }

  private hear(uplink: Uplink, reply: ReplyTo<'keep-alive'>, nowMs: number): void {
    const { parent } = uplink;
    const before = this.heard.get(parent.name);
    if (before && before.reply.tenure !== reply.tenure)
      this.former = { cases: before.reply.cases, ms: before.ms };
    if (before && before.reply.stationRuns !== reply.stationRuns) this.own.onStationRestart();
    this.heard.set(parent.name, { reply, ms: nowMs });
    this.own.polls?.hearParent(parent.name, reply.polls, nowMs);

    const grandparent = lineageIn(uplink.seats())?.ancestors[0];
    const beyond = grandparent ? [{ ...grandparent, tenure: 0 }] : [];
    const wasMissed = this.rollCall.hear(parent, reply.tenure, beyond, nowMs);
    if (wasMissed) for (const seat of uplink.seats()) seat.reunite();
    if (wasMissed || reply.hasMissed) this.own.onReunion(nowMs);
  }
}

function lineageIn(seats: Iterable<Seat>): Lineage | undefined {
  for (const { lineage } of seats) if (lineage) return lineage;
  return undefined;
}
