import { digestLeadOf, findAnchors, leadOf } from './anchors.ts';
import type { Entry } from './entry-ring.ts';
import type { Checkpoint, Excerpt, Ledger } from './ledger.ts';

const HISTORY_MS = 8000;

/** What another tap has said of a flow, as far as it adds to this agent's own ledger. Times are ours. */
export class Testimony {
  entries: readonly Entry[] = [];
  bits = 0;
  /** Until when it has been heard: by its entries, or as having the same as we. */
  untilMs = -Infinity;
  /** Until when it has been heard by its entries. */
  listedUntilMs = -Infinity;

  /** How far its own sight lay behind ours when it last spoke. */
  lagMs = 0;

  private epoch = -1;
  private lead: { count: number; digest: number; ownEpoch: number } | undefined;

  constructor(private readonly watch: { readonly ledger: Ledger }) {}

  /** Asked for each time, so that the watch counts its queued packets first. */
  private get own(): Ledger {
    return this.watch.ledger;
  }

  hear({ epoch, entries, bits, asOfMs }: Excerpt, skewMs: number): void {
    const fresh = entries.map((entry) => ({ ...entry, timeMs: entry.timeMs + skewMs }));
    const [first] = fresh;
    if (!first) return;
    const kept = (epoch === this.epoch ? this.entries : []).filter(
      ({ count, timeMs }) => count < first.count && timeMs > first.timeMs - HISTORY_MS,
    );
    this.entries = [...kept, ...fresh];
    this.epoch = epoch;
    this.bits = bits;
    this.untilMs = this.listedUntilMs = asOfMs + skewMs;

    const anchor = findAnchors(this.own, this.entries.slice(-64), bits, 0).anchors.at(-1);
    this.lead = anchor && {
      count: leadOf(anchor),
      digest: digestLeadOf(anchor.up, anchor.down),
      ownEpoch: this.own.epoch,
    };
  }

  /** Returns whether the checkpoint shows that the tap has nothing new that we lack. */
  glance({ epoch, entry, total, asOfMs }: Checkpoint, skewMs: number): boolean {
    const { lead, own } = this;
    const listed = this.entries.at(-1)?.count ?? 0;
    if (epoch !== this.epoch) return false;
    if (total <= listed) {
      this.untilMs = this.listedUntilMs = asOfMs + skewMs;
      return true;
    }
    if (lead?.ownEpoch !== own.epoch) return false;
    const ours = own.entryUpTo(entry.count + lead.count);
    const isSame =
      ours?.count === entry.count + lead.count && digestLeadOf(ours, entry) === lead.digest;
    if (!isSame && entry.count > listed) return false;
    const isLevel = total + lead.count <= own.mostBy(asOfMs + skewMs);
    this.untilMs = Math.max(this.untilMs, (isLevel ? asOfMs : entry.timeMs) + skewMs);
    // With nothing but a few unsampled packets to show, it would hold the union back for ever.
    return isLevel || entry.count > listed;
  }
}
