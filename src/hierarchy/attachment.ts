import { NO_ID } from '../detect/entry-ring.ts';
import { type Checkpoint, excerptUntil } from '../detect/ledger.ts';
import type { Watch } from '../detect/watch.ts';
import { type Brood, summaryOf } from './brood.ts';
import type { Account, Verdict } from './messages.ts';
import type { Path } from './path.ts';
import type { Seat } from './seat.ts';

/** How much of its past an account shows where it has to be brief. */
const BRIEF = { firstMs: 1000, firstEntries: 16, calmMs: 3000 };
/** The parent may sample more coarsely than it said this long ago, and still holds entries half as old. */
const STALE_MS = 12_000;

/** How far one flow's ledger has been shown to any parent. It outlasts a change of parent. */
export interface Bookmark {
  epoch: number;
  count: number;
}

/** What a child shows its parent of one flow. */
export class Attachment {
  wants: Verdict['wants'] = 'urgently';
  /** How often in a row the parent has asked for excerpts, with no haste and no damage. */
  calmAccounts = 0;
  /** Whether this parent has settled anything yet. */
  private isSettled = false;
  private parentBits = 0;
  private agentsVersion = -1;
  /** What the parent was last told: each change is worth an account. */
  private told: { agents: string; signs: string; path: Path } | undefined;

  constructor(
    readonly seat: Seat,
    private readonly brood: Brood,
    private readonly bookmark: Bookmark,
    /** When the parent last judged the flow. */
    private heardMs: number,
  ) {}

  /** Whether its own sequence numbers show that nothing has happened to it. */
  get isWhole(): boolean {
    const counts = this.seat.passage.inlet.sequence();
    return counts !== undefined && counts.lost + counts.duplicated + counts.reordered === 0;
  }

  /** `agentsVersion` rises whenever agents may have come or gone below. */
  hasNews(agentsVersion: number): boolean {
    const { seat, brood, told } = this;
    const { path, inlet } = seat.passage;
    if (told?.path !== path || told.signs !== signsOfDamage(inlet)) return true;
    if (agentsVersion === this.agentsVersion) return false;
    const agents = summaryOf({ subtree: brood.subtree, fellows: brood.fellows?.fellows });
    if (told.agents === agents) this.agentsVersion = agentsVersion;
    return told.agents !== agents;
  }

  /**
   * None while the fellows have yet to agree with anything new. It leaves out most of its past if
   * it is a first one `isInCrowd`, or any one that `isCalm`.
   */
  account(
    { isInCrowd, isCalm }: { isInCrowd: boolean; isCalm: boolean },
    nowMs: number,
  ): Account | undefined {
    const { seat, brood, bookmark, isSettled } = this;
    const { inlet, standing, path } = seat.passage;
    const countBefore = (ms: number): number => inlet.ledger.entryBefore(nowMs - ms)?.count ?? 0;
    if (bookmark.epoch !== inlet.ledger.epoch) {
      const spanMs = Math.max(
        BRIEF.firstMs,
        (1000 * BRIEF.firstEntries) / inlet.tap.budget.entryRate,
      );
      bookmark.epoch = inlet.ledger.epoch;
      bookmark.count = isInCrowd ? countBefore(spanMs) : 0;
    }
    const start = Math.max(bookmark.count, isCalm ? countBefore(BRIEF.calmMs) : 0);
    const { fellows, agreedMs } = brood.fellows ?? {};
    // A new parent needs the last packet that the old one settled, to count on from there.
    const whole = inlet.excerpt(isSettled && !fellows ? start : Math.max(start - 1, 0));
    const excerpt = agreedMs === undefined ? whole : excerptUntil(whole, agreedMs);
    if (!excerpt) return undefined;
    const agents = { subtree: brood.subtree, fellows };
    this.told = { agents: summaryOf(agents), signs: signsOfDamage(inlet), path };
    return { ...standing, ...agents, evidence: seat.choice?.evidence ?? 'seeking', excerpt };
  }

  checkpoint(nowMs: number): Checkpoint {
    const { inlet } = this.seat.passage;
    const bits = Math.max(this.parentBits, inlet.ledger.bits);
    const coarser = nowMs - this.heardMs > STALE_MS && bits > 0 && inlet.checkpoint(bits + 1);
    const isUsable =
      coarser && coarser.entry.id !== NO_ID && coarser.asOfMs - coarser.entry.timeMs < STALE_MS / 2;
    return isUsable ? coarser : inlet.checkpoint(this.parentBits);
  }

  /** Takes the parent's verdict on a ledger of that epoch. */
  heed({ bits, isDamaged, after }: Partial<Verdict>, epoch: number, nowMs: number): void {
    this.parentBits = bits ?? this.parentBits;
    this.heardMs = nowMs;
    if (isDamaged) this.calmAccounts = 0;
    if (after === undefined) return;
    Object.assign(this.bookmark, { epoch, count: after });
    this.isSettled = true;
  }
}

/** Changes whenever the tap sees damage by itself, without a ledger to compare with. */
function signsOfDamage(inlet: Watch): string {
  const { lost, duplicated, reordered } = inlet.sequence() ?? {};
  return [
    lost,
    duplicated,
    reordered,
    inlet.payload.tracker?.lastErrorMs,
    inlet.isSilent,
    inlet.interest.leftMs,
    inlet.tap.sight.isClosed,
  ].join();
}
