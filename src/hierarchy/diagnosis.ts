/** Says why located damage happened, where the evidence allows only one reason. */
import type { Circumstances, Clue } from '../detect/clues.ts';
import type { Damage } from '../detect/damage.ts';
import type { Watch } from '../detect/watch.ts';
import { type Delivery, depthOf } from './delivery.ts';
import type { Passage } from './passage.ts';

const LIVE_MS = 1000;

/** For damage between this agent and a child. */
export function diagnoseBeyond(
  damage: Damage,
  self: string,
  passage: Passage,
  delivery: Delivery,
): Clue | undefined {
  const { standing, hops, stretch, arrivedMs } = delivery;
  const { circumstances } = standing;
  if (damage.kind !== 'outage') return damage.clue ?? rivalry(damage, circumstances);
  if (passage.inlet.ttl <= hops) return expiry(self, passage, depthOf([delivery]));
  const { interest, tap } = stretch.upstream;
  return (
    circumstances.silence ??
    (tap.outgoing ? interest.explainSilence(arrivedMs, tap.sight.sinceMs) : undefined)
  );
}

/** For damage between this router's inlet and an outlet, which leads to these deliveries. */
export function diagnoseInside(
  damage: Damage,
  self: string,
  passage: Passage,
  outlet: Watch,
  below: readonly Delivery[],
): Clue | undefined {
  if (damage.kind !== 'outage') return damage.clue;
  const silence = passage.inlet.ttl > 1 ? outlet.circumstances().silence : undefined;
  return silence ?? diagnoseDeadEnd(self, passage, depthOf(below));
}

/** For a flow that does not leave this router towards agents that are up to `depth` routers away. */
export function diagnoseDeadEnd(self: string, passage: Passage, depth: number): Clue | undefined {
  if (passage.inlet.ttl <= 1) return expiry(self, passage, Math.max(depth, 1));
  // The reverse-path check stops a flow for all outputs or none.
  const leavesElsewhere = passage.outlets.some(({ quietMs }) => quietMs < LIVE_MS);
  return leavesElsewhere ? undefined : { code: 'not-forwarded', agent: self };
}

export function rivalry(
  { kind }: { kind: string },
  { forwarders }: Circumstances,
): Clue | undefined {
  return kind === 'duplicates' && forwarders.length > 0
    ? { code: 'two-forwarders', macs: forwarders }
    : undefined;
}

function expiry(agent: string, { inlet: { ttl }, rootTtl }: Passage, depth: number): Clue {
  return { code: 'ttl-expired', agent, ttl, rootTtl, shortBy: depth + 1 - ttl };
}
