import { agree, type Anchor } from './anchors.ts';

/** The lead in the sum that depends on order. It stays as it is while the same packets come in the same order. */
export function orderLeadOf({ up, down }: Anchor): number {
  return (up.order - down.order) | 0;
}

/** Counts the packets that were overtaken on a stretch, from its anchors in the order of their arrival. */
export class Overtaking {
  last: Anchor | undefined;
  private highestCount = 0;

  /** Takes a point up to which nothing is amiss. */
  confirm(anchor: Anchor): void {
    this.last = anchor;
    this.highestCount = Math.max(this.highestCount, anchor.up.count);
  }

  /**
   * Where every packet is an anchor, the count is exact. Where ledgers are sampled, the payload's own
   * numbers give it; without those, each stretch between anchors whose order changed counts once.
   */
  count(
    anchors: readonly Anchor[],
    isComplete: boolean,
    isNumbered: boolean,
  ): { packets: number; isExact: boolean } {
    let [inverted, byNumbers, byOrder] = [0, 0, 0];
    for (const anchor of anchors) {
      const { last } = this;
      const { up, down } = anchor;
      if (last && down.count <= last.down.count) continue;
      // A copy that makes up for a lost original only seems late.
      if (last?.up.copies === up.copies) {
        const isInverted = up.count < this.highestCount;
        if (isInverted) inverted++;
        if (isInverted || (agree(last, anchor) && orderLeadOf(last) !== orderLeadOf(anchor)))
          byOrder++;
        byNumbers += down.late - last.down.late - (up.late - last.up.late);
      }
      this.confirm(anchor);
    }
    if (isComplete) return { packets: inverted, isExact: true };
    return isNumbered
      ? { packets: Math.max(byNumbers, 0), isExact: true }
      : { packets: byOrder, isExact: false };
  }
}
