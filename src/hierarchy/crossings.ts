import type { Damage } from '../detect/damage.ts';
import { isExcused } from '../detect/excuses.ts';
import { SAME_CLOCK, Stretch } from '../detect/stretch.ts';
import type { Watch } from '../detect/watch.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Passage } from './passage.ts';

/** One flow on its way through this router, from its inlet to one outlet. */
export interface Crossing {
  outlet: Watch;
  stretch: Stretch;
}

/** Compares what enters this router with what leaves it, which tells its faults from its links'. */
export class Crossings {
  private readonly byFlow = new Map<FlowKey, Crossing[]>();

  constructor(
    private readonly onDamage: (crossing: Crossing, damage: Damage, nowMs: number) => void,
  ) {}

  of(flow: FlowKey): readonly Crossing[] {
    return this.byFlow.get(flow) ?? [];
  }

  examine(passage: Passage, nowMs: number): void {
    const { key, inlet } = passage;
    if (inlet.tap.outgoing || passage.watches.length === 1) return;
    const crossings = passage.outlets.map(
      (outlet) =>
        this.of(key).find(
          (known) => known.outlet === outlet && known.stretch.upstream === inlet,
        ) ?? {
          outlet,
          stretch: new Stretch(inlet),
        },
    );
    this.byFlow.set(key, crossings);
    for (const crossing of crossings) {
      const { outlet, stretch } = crossing;
      if (stretch.glance(outlet.checkpoint(inlet.ledger.bits), SAME_CLOCK)) continue;
      if (stretch.isExact) passage.stir();
      const excerpt = outlet.excerpt(stretch.settledCountIn(outlet.ledger.epoch));
      for (const damage of stretch.compare(excerpt, SAME_CLOCK)) {
        if (isExcused(damage, inlet, outlet.circumstances(), 0)) continue;
        passage.stir();
        this.onDamage(crossing, damage, nowMs);
      }
    }
  }

  forget(flow: FlowKey): void {
    this.byFlow.delete(flow);
  }
}
