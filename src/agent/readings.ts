import type { Reading, ReplyTo, RequestOf } from '../hierarchy/messages.ts';
import type { Watch } from '../detect/watch.ts';

/** A flow's figures where it comes in. */
export function readingOf(inlet: Watch): Reading {
  const { packets } = inlet.traffic;
  const sequence = inlet.sequence();
  const lost = sequence?.isLostExact ? sequence.lost : null;
  return { packets, numbered: lost === null ? 0 : packets, lost, ...paceOf(inlet) };
}

export function paceOf({
  traffic,
  payload,
  tap,
}: Watch): Pick<Reading, 'packetsPerSecond' | 'bitsPerSecond' | 'jitterMs'> {
  const jitterMs = payload.tracker?.jitterMs ?? null;
  return {
    ...traffic.recentRates(tap.sight.horizonMs),
    jitterMs: jitterMs === null ? null : Math.round(jitterMs * 100) / 100,
  };
}

/** The counts and rates add up, as far as they are known. The jitter is the highest. */
export function totalOf(readings: readonly Reading[]): Reading {
  const known = (figure: keyof Reading): number[] => readings.flatMap((each) => each[figure] ?? []);
  const sum = (figures: number[]): number => figures.reduce((total, each) => total + each, 0);
  const [lost, jitters] = [known('lost'), known('jitterMs')];
  return {
    packets: sum(known('packets')),
    numbered: sum(known('numbered')),
    lost: lost.length > 0 ? sum(lost) : null,
    packetsPerSecond: Math.round(sum(known('packetsPerSecond')) * 10) / 10,
    bitsPerSecond: sum(known('bitsPerSecond')),
    jitterMs: jitters.length > 0 ? jitters.reduce((a, b) => Math.max(a, b)) : null,
  };
}

/** What an agent answers a station on which someone is looking at it. */
export function answerRead(
  { flows }: RequestOf<'read'>,
  all: ReplyTo<'read'>['flows'],
): ReplyTo<'read'> {
  const wanted = new Set(flows);
  return { total: totalOf(all), flows: all.filter(({ flow }) => wanted.has(flow)) };
}
