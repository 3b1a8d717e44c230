import type { Watch } from '../detect/watch.ts';
import type { FlowKey } from '../packet/flow.ts';
import { TransportStream } from '../payload/transport-stream.ts';
import { KEEP_ALIVE_MS, MAX_FLOWS_PER_MESSAGE } from './limits.ts';
import type { Account, ReplyTo, RequestOf, Subtree, Verdict } from './messages.ts';
import type { Endpoint, Outbox } from './outbox.ts';
import type { Seat } from './seat.ts';

/** Unanswered keep-alives after which the parent counts as gone. */
const MISSES = 3;

export interface Pace {
  /** The shortest time between keep-alives, kept while there is damage to tell of. */
  escalationMs: number;
  /** Healthy flows take turns, so a keep-alive's size doesn't grow with their number. */
  checkpointsPerTurn: number;
  maxFlows: number;
  /** No further account is added to a keep-alive that holds so many ledger entries and names. */
  maxItems: number;
}

export const PACE: Record<'live' | 'recorded', Pace> = {
  live: {
    escalationMs: 250,
    checkpointsPerTurn: 12,
    maxFlows: MAX_FLOWS_PER_MESSAGE,
    maxItems: 4000,
  },
  /** Between capture files there is no hurry, and messages cost nothing. */
  recorded: {
    escalationMs: KEEP_ALIVE_MS,
    checkpointsPerTurn: Infinity,
    maxFlows: Infinity,
    maxItems: Infinity,
  },
};

/** How far one flow's ledger has been shown to any parent. It outlasts a change of parent. */
export interface Bookmark {
  epoch: number;
  count: number;
}

interface Attachment {
  seat: Seat;
  bookmark: Bookmark;
  wants: Verdict['wants'];
  parentBits: number;
  /** What the parent was last told: each change is worth an account. */
  toldSubtree: string;
  toldSigns: string;
}

/** The keep-alives to one parent, for all flows that have it. */
export class Uplink {
  /** In the order of their turns. */
  private readonly attachments = new Map<FlowKey, Attachment>();
  private readonly left = new Set<FlowKey>();
  private sentMs = -Infinity;
  private isAwaitingReply = false;
  private misses = 0;
  private wantsAll = false;
  private isUrgent = false;
  private mayHaveNewSubtrees = false;

  constructor(
    public endpoint: Endpoint,
    private readonly outbox: Outbox,
    private readonly subtreeOf: (flow: FlowKey) => Subtree,
    private readonly sinceMs: number,
    private readonly pace: Pace,
  ) {}

  /** Whether there is nothing left to say, or nobody to say it to. */
  get isSpent(): boolean {
    return this.attachments.size === 0 && (this.left.size === 0 || this.misses >= MISSES);
  }

  attach(seat: Seat, bookmark: Bookmark): void {
    const flow = seat.passage.key;
    this.left.delete(flow);
    const untold = { toldSubtree: '', toldSigns: '' };
    this.attachments.set(flow, { seat, bookmark, wants: 'urgently', parentBits: 0, ...untold });
  }

  detach(flow: FlowKey): void {
    if (this.attachments.delete(flow)) this.left.add(flow);
  }

  /** Agents have come or gone below this one. */
  reviewSubtrees(): void {
    this.mayHaveNewSubtrees = true;
  }

  tick(nowMs: number): void {
    const waitedMs = nowMs - this.sentMs;
    if (this.isAwaitingReply || waitedMs < this.pace.escalationMs) return;
    for (const attachment of this.attachments.values()) {
      if (this.hasNews(attachment)) attachment.wants = 'urgently';
      this.isUrgent ||= attachment.wants === 'urgently';
    }
    this.mayHaveNewSubtrees = false;
    if (waitedMs >= KEEP_ALIVE_MS || (this.isUrgent && this.misses === 0)) this.send(nowMs);
  }

  private hasNews({ seat: { passage }, toldSigns, toldSubtree }: Attachment): boolean {
    if (toldSigns !== signsOfDamage(passage.inlet)) return true;
    return this.mayHaveNewSubtrees && toldSubtree !== summaryOf(this.subtreeOf(passage.key));
  }

  private send(nowMs: number): void {
    const left = [...this.left].slice(0, MAX_FLOWS_PER_MESSAGE);
    const request: RequestOf<'keep-alive'> = {
      type: 'keep-alive',
      sinceMs: this.sinceMs,
      sentMs: nowMs,
      accounts: this.accounts(),
      checkpoints: this.checkpoints(),
      left,
    };
    this.sentMs = nowMs;
    this.isAwaitingReply = true;
    this.isUrgent = false;
    this.outbox.send(this.endpoint, request, (reply, repliedMs) => {
      this.isAwaitingReply = false;
      if (reply) this.heed(request, reply, repliedMs);
      else this.miss(repliedMs);
    });
  }

  private accounts(): Account[] {
    const accounts: Account[] = [];
    let items = 0;
    for (const attachment of [...this.attachments.values()]) {
      if (attachment.wants === 'checkpoints') continue;
      if (items >= this.pace.maxItems || accounts.length === this.pace.maxFlows) break;
      const account = this.accountOf(attachment);
      items += account.excerpt.entries.length + account.subtree.names.length;
      accounts.push(account);
      this.sendToBack(attachment);
    }
    return accounts;
  }

  private accountOf(attachment: Attachment): Account {
    const { key: flow, inlet, position } = attachment.seat.passage;
    const { epoch, count } = attachment.bookmark;
    const subtree = this.subtreeOf(flow);
    attachment.toldSubtree = summaryOf(subtree);
    attachment.toldSigns = signsOfDamage(inlet);
    const excerpt = inlet.excerpt(epoch === inlet.ledger.epoch ? count : 0);
    return {
      flow,
      position,
      subtree,
      countsDrops: inlet.tap.sight.countsDrops,
      circumstances: inlet.circumstances(),
      excerpt,
    };
  }

  private checkpoints(): RequestOf<'keep-alive'>['checkpoints'] {
    return [...this.attachments.values()]
      .filter(({ wants }) => wants === 'checkpoints')
      .slice(0, this.wantsAll ? this.pace.maxFlows : this.pace.checkpointsPerTurn)
      .map((attachment) => {
        this.sendToBack(attachment);
        const { key: flow, inlet } = attachment.seat.passage;
        return { flow, ...inlet.checkpoint(attachment.parentBits) };
      });
  }

  private heed(
    request: RequestOf<'keep-alive'>,
    reply: ReplyTo<'keep-alive'>,
    nowMs: number,
  ): void {
    this.misses = 0;
    this.isUrgent ||= reply.wantsAll && !this.wantsAll;
    this.wantsAll = reply.wantsAll;
    for (const flow of request.left) this.left.delete(flow);
    for (const { seat } of this.attachments.values()) if (seat.choice) seat.reunite();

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
    if (!attachment) return;
    if (verdict.wants === 'nothing') {
      this.attachments.delete(flow);
      attachment.seat.dismiss(nowMs);
      return;
    }
    attachment.wants = verdict.wants ?? attachment.wants;
    attachment.parentBits = verdict.bits ?? attachment.parentBits;
    if (verdict.rootTtl !== undefined) attachment.seat.passage.rootTtl = verdict.rootTtl;
    if (verdict.after !== undefined)
      Object.assign(attachment.bookmark, { epoch, count: verdict.after });
  }

  private miss(nowMs: number): void {
    if (++this.misses < MISSES) return;
    for (const { seat } of this.attachments.values()) seat.orphan(nowMs);
  }

  private sendToBack(attachment: Attachment): void {
    const flow = attachment.seat.passage.key;
    this.attachments.delete(flow);
    this.attachments.set(flow, attachment);
  }
}

/** Changes whenever the tap sees damage by itself, without a ledger to compare with. */
function signsOfDamage(inlet: Watch): string {
  const { lost, duplicated, reordered } = inlet.sequence() ?? {};
  const continuityErrors =
    inlet.payload.tracker instanceof TransportStream && inlet.payload.tracker.lastErrorMs;
  return [
    lost,
    duplicated,
    reordered,
    continuityErrors,
    inlet.isSilent,
    inlet.interest.leftMs,
    inlet.tap.sight.isClosed,
  ].join();
}

function summaryOf({ names, count, depth }: Subtree): string {
  return `${count} ${depth} ${names.join()}`;
}
