import type { Observer } from '../detect/observer.ts';
import type { Watch } from '../detect/watch.ts';
import type { BorderReading } from '../hierarchy/border-messages.ts';
import { MAX_FLOWS_PER_MESSAGE } from '../hierarchy/limits.ts';
import type { ReplyTo, RequestOf } from '../hierarchy/messages.ts';
import type { Passage } from '../hierarchy/passage.ts';
import { isOnLink } from '../hierarchy/territory.ts';

/** A tap that is further behind than this is not looking. */
const MAX_LAG_MS = 1000;
/** A flow is new for so long, if its tap had been looking for so long before. */
const NEW_MS = { age: 3000, sight: 5000 };

/** The flows that this host takes from a link or puts onto it, as its taps there have them. */
export function answerBorder(
  { link }: RequestOf<'border'>,
  observer: Observer,
  passages: Iterable<Passage>,
  nowMs: number,
): Omit<ReplyTo<'border'>, 'wallMs'> {
  const on = [...observer.interfaces.values()].find(({ addresses }) => isOnLink(addresses, link));
  const readings: BorderReading[] = [];
  for (const { inlet, outlets } of passages) {
    const watch = [...outlets, inlet].find(({ tap }) => isOnLink(tap.addresses(), link));
    if (!watch || nowMs - watch.tap.sight.horizonMs > MAX_LAG_MS) continue;
    if (readings.push(readingOf(watch)) === MAX_FLOWS_PER_MESSAGE) break;
  }
  return { via: on?.name, flows: readings };
}

function readingOf(watch: Watch): BorderReading {
  const { key, tap, traffic, firstMs } = watch;
  const { horizonMs, sinceMs } = tap.sight;
  const sequence = watch.sequence();
  return {
    flow: key,
    isOutgoing: tap.outgoing,
    epoch: watch.ledger.epoch,
    isNew: horizonMs - firstMs < NEW_MS.age && firstMs - sinceMs > NEW_MS.sight,
    isPaused: traffic.rhythm.isUnusual(watch.quietMs),
    isUnwanted: watch.interest.excuses(horizonMs),
    packets: traffic.packets,
    hits: sequence
      ? { loss: sequence.lost, duplicates: sequence.duplicated, reordering: sequence.reordered }
      : null,
  };
}
