import type { FlowKey } from '../packet/flow.ts';
import type { Attachment } from './attachment.ts';
import { CHECKPOINTS_PER_TURN, KEEP_ALIVE_MS, MAX_FLOWS_PER_MESSAGE } from './limits.ts';
import type {
  Account,
  Contact,
  Household,
  Peer,
  Relative,
  ReplyTo,
  RequestOf,
  Verdict,
} from './messages.ts';
import type { Outbox } from './outbox.ts';
import { Rota } from './rota.ts';
import type { Seat } from './seat.ts';
import { Turns } from './turns.ts';

/** Unanswered keep-alives after which a parent that has been left is not told so any more. */
const MISSES = 3;
/** A flow that checkpoints can't vouch for takes turns too, after so many accounts without damage. */
const CALM_ACCOUNTS = 6;
/** Silent flows get these turns, and those that are left over. With equal turns, ended flows would crowd out the rest. */
const SILENT_TURNS = 3;

export interface Pace {
  /** The shortest time between keep-alives, kept while there is damage to tell of. */
  escalationMs: number;
  checkpointsPerTurn: number;
  maxFlows: number;
  /** Thousands of flows that begin together are handed over in turn, so that neither end falls behind. */
  maxAccounts: number;
  /** No further account is added to a keep-alive that holds so many ledger entries and names. */
  maxItems: number;
}

export const PACE: Record<'live' | 'recorded', Pace> = {
  live: {
    escalationMs: 250,
    checkpointsPerTurn: CHECKPOINTS_PER_TURN,
    maxFlows: MAX_FLOWS_PER_MESSAGE,
    maxAccounts: 125,
    maxItems: 4000,
  },
  /** Between capture files there is no hurry, and messages cost nothing. */
  recorded: {
    escalationMs: KEEP_ALIVE_MS,
    checkpointsPerTurn: Infinity,
    maxFlows: Infinity,
    maxAccounts: Infinity,
    maxItems: Infinity,
  },
};

type KeepAlive = RequestOf<'keep-alive'>;

export interface UplinkSetting {
  outbox: Outbox;
  pace: Pace;
  contact(): Contact;
  /** The children that get any of these flows by way of this host. */
  relatives(flows: ReadonlyMap<FlowKey, unknown>): Relative[];
  /** What a keep-alive to that parent says beside its flows. */
  greeting(
    parent: string,
    nowMs: number,
  ): Pick<KeepAlive, 'tenure' | 'hasMissed' | 'cases' | 'polls'>;
  onReply(uplink: Uplink, reply: ReplyTo<'keep-alive'>, nowMs: number): void;
}

/** The keep-alives to one parent, for all flows that have it. */
export class Uplink {
  private readonly attachments = new Map<FlowKey, Attachment>();
  /** Those that owe accounts. Those that have had one most recently come last. */
  private readonly owing = new Set<Attachment>();
  private readonly urgent = new Set<Attachment>();
  private readonly turns = new Turns<FlowKey>();
  private readonly silent = new Rota<FlowKey>();
  private readonly left = new Set<FlowKey>();
  private sentMs = -Infinity;
  private isAwaitingReply = false;
  private misses = 0;
  private wantsAll = false;
  private isUrgent = false;
  private wanted: readonly FlowKey[] = [];
  private agentsVersion = 0;
  /** None once it may have changed. */
  private household: Household | undefined;
  private toldHousehold: Household | undefined;

  constructor(
    public parent: Peer,
    private readonly sinceMs: number,
    private readonly setting: UplinkSetting,
  ) {}

  get hasSeats(): boolean {
    return this.attachments.size > 0;
  }

  *seats(): Generator<Seat> {
    for (const { seat } of this.attachments.values()) yield seat;
  }

  /** Whether there is nothing left to say, or nobody to say it to. */
  get isSpent(): boolean {
    return this.attachments.size === 0 && (this.left.size === 0 || this.misses >= MISSES);
  }

  attach(attachment: Attachment): void {
    const { key: flow, inlet } = attachment.seat.passage;
    this.detach(flow);
    this.left.delete(flow);
    this.attachments.set(flow, attachment);
    this.want(attachment, 'urgently');
    this.turns.add(flow, inlet.tap.name);
    this.household = undefined;
  }

  detach(flow: FlowKey): void {
    const attachment = this.attachments.get(flow);
    if (!attachment) return;
    this.attachments.delete(flow);
    this.owing.delete(attachment);
    this.urgent.delete(attachment);
    this.left.add(flow);
    this.turns.remove(flow);
    this.silent.delete(flow);
    this.household = undefined;
  }

  /** Agents have come or gone below this one. */
  reviewAgents(): void {
    this.agentsVersion++;
    this.household = undefined;
  }

  /** Looks whether the flow has anything to tell. */
  review(flow: FlowKey): void {
    const attachment = this.attachments.get(flow);
    if (!attachment) return;
    const { passage } = attachment.seat;
    if (passage.inlet.isSilent) this.silent.add(flow);
    else this.silent.delete(flow);
    if (attachment.hasNews(this.agentsVersion)) {
      passage.stir();
      // A reply that is on its way would undo it.
      if (!this.isAwaitingReply) this.want(attachment, 'urgently');
    }
    passage.isEscalating =
      this.wantsAll || (this.owing.has(attachment) && !this.isCalm(attachment));
  }

  tick(nowMs: number): void {
    const waitedMs = nowMs - this.sentMs;
    if (this.isAwaitingReply || waitedMs < this.setting.pace.escalationMs) return;
    this.isUrgent ||= this.urgent.size > 0;
    if (waitedMs >= KEEP_ALIVE_MS || (this.isUrgent && this.misses === 0)) this.send(nowMs);
  }

  private want(attachment: Attachment, wants: Verdict['wants']): void {
    attachment.wants = wants;
    attachment.calmAccounts = wants === 'excerpts' ? attachment.calmAccounts + 1 : 0;
    if (wants === 'urgently') this.urgent.add(attachment);
    else this.urgent.delete(attachment);
    if (wants === 'checkpoints') this.owing.delete(attachment);
    else this.owing.add(attachment);
  }

  /** Whether its accounts can wait for their turns. */
  private isCalm({ calmAccounts }: Attachment): boolean {
    const takesTurns = this.attachments.size > this.setting.pace.checkpointsPerTurn;
    return takesTurns && !this.wantsAll && calmAccounts >= CALM_ACCOUNTS;
  }

  private send(nowMs: number): void {
    const { setting, parent } = this;
    const household = this.currentHousehold();
    this.isUrgent = false;
    const request: KeepAlive = {
      type: 'keep-alive',
      sinceMs: this.sinceMs,
      sentMs: nowMs,
      accounts: this.accounts(nowMs),
      checkpoints: this.checkpoints(nowMs),
      left: [...this.left].slice(0, MAX_FLOWS_PER_MESSAGE),
      household: household === this.toldHousehold ? undefined : household,
      ...setting.greeting(parent.name, nowMs),
    };
    this.sentMs = nowMs;
    this.isAwaitingReply = true;
    setting.outbox.send(parent, request, (reply, repliedMs) => {
      this.isAwaitingReply = false;
      this.misses = reply ? 0 : this.misses + 1;
      if (!reply) return;
      this.toldHousehold = reply.isAcquainted ? household : undefined;
      this.heed(request, reply, repliedMs);
      setting.onReply(this, reply, repliedMs);
    });
  }

  /** Children for other parents' flows may lie on this parent's side, and say nothing of a cut. */
  private currentHousehold(): Household {
    const contact = this.setting.contact();
    if (this.household?.contact !== contact)
      this.household = { contact, children: this.setting.relatives(this.attachments) };
    return this.household;
  }

  private accounts(nowMs: number): Account[] {
    const { maxItems, maxAccounts, checkpointsPerTurn } = this.setting.pace;
    const accounts: Account[] = [];
    let items = 0;
    let hasCalm = false;
    for (const attachment of [...this.owing]) {
      // Those that are left over would only grow while they waited for a second.
      this.isUrgent = items >= maxItems || accounts.length === maxAccounts;
      if (this.isUrgent) break;
      const isCalm = this.isCalm(attachment);
      if (isCalm && hasCalm) continue;
      const isInCrowd =
        this.owing.size > (attachment.isWhole ? 2 * checkpointsPerTurn : maxAccounts);
      const account = attachment.account({ isInCrowd, isCalm }, nowMs);
      if (!account) continue;
      hasCalm ||= isCalm;
      items += account.excerpt.entries.length + account.subtree.names.length;
      accounts.push(account);
      this.owing.delete(attachment);
      this.owing.add(attachment);
    }
    return accounts;
  }

  private checkpoints(nowMs: number): KeepAlive['checkpoints'] {
    const { checkpointsPerTurn, maxFlows } = this.setting.pace;
    const healthy = {
      includes: (flow: FlowKey) => this.attachments.get(flow)?.wants === 'checkpoints',
    };
    const { silent, wantsAll } = this;
    const sending = {
      includes: (flow: FlowKey) => (wantsAll || !silent.has(flow)) && healthy.includes(flow),
    };
    const turns = checkpointsPerTurn - Math.min(silent.size, SILENT_TURNS);
    const due = this.turns.next(sending, turns, wantsAll, nowMs);
    const flows = new Set([
      ...this.wanted.filter(healthy.includes),
      ...due,
      ...silent.next(checkpointsPerTurn - Math.min(due.length, turns), healthy.includes),
    ]);
    return [...flows].slice(0, maxFlows).flatMap((flow) => {
      const attachment = this.attachments.get(flow);
      return attachment ? [{ flow, ...attachment.checkpoint(nowMs) }] : [];
    });
  }

  private heed(request: KeepAlive, reply: ReplyTo<'keep-alive'>, nowMs: number): void {
    this.isUrgent ||= reply.wantsAll && !this.wantsAll;
    this.wantsAll = reply.wantsAll;
    const before = new Set(this.wanted);
    this.wanted = reply.wanted ?? [];
    this.isUrgent ||= this.wanted.some((flow) => !before.has(flow));
    if (reply.wantsAll) this.turns.noteAlarm(nowMs);
    for (const flow of request.left) this.left.delete(flow);

    const verdicts = new Map(reply.verdicts.map((verdict) => [verdict.flow, verdict]));
    for (const { flow, epoch, entry } of request.checkpoints) {
      this.follow(flow, verdicts.get(flow) ?? { after: entry.count }, epoch, nowMs);
    }
    for (const { flow, excerpt } of request.accounts) {
      this.follow(flow, verdicts.get(flow) ?? {}, excerpt.epoch, nowMs);
    }
  }

  private follow(flow: FlowKey, verdict: Partial<Verdict>, epoch: number, nowMs: number): void {
    const attachment = this.attachments.get(flow);
    if (attachment?.seat.choice?.candidate.name !== this.parent.name) return;
    attachment.seat.reunite();
    attachment.seat.heed(verdict, nowMs);
    if (verdict.wants === 'nothing') {
      this.detach(flow);
      this.left.delete(flow);
      return;
    }
    if (verdict.wants) this.want(attachment, verdict.wants);
    if (verdict.isDamaged) this.turns.noteDamage(flow, nowMs);
    attachment.heed(verdict, epoch, nowMs);
  }
}
