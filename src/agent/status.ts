import { hearsayOn } from '../detect/figures.ts';
import type { Observer } from '../detect/observer.ts';
import { MAX_RECEIVERS } from '../hierarchy/limits.ts';
import type { FlowStatus } from '../hierarchy/messages.ts';
import type { Seat } from '../hierarchy/seat.ts';
import { RtpTracker } from '../payload/rtp-tracker.ts';

/** What a station is told of one flow. */
export function statusOf({ passage, parent, evidence }: Seat, observer: Observer): FlowStatus {
  const { key: flow, inlet, isSource } = passage;
  const { payload, traffic, tap } = inlet;
  const jitterMs = payload.tracker instanceof RtpTracker ? payload.tracker.jitterMs : null;
  const { name, receivers } = hearsayOn(inlet, observer);
  return {
    flow,
    ttl: inlet.ttl,
    isSource,
    parent: parent?.candidate.name ?? null,
    evidence,
    protocol: payload.protocol,
    isSilent: inlet.isSilent,
    isStreaming: inlet.isStreaming,
    ...traffic.recentRates(tap.sight.horizonMs),
    jitterMs: jitterMs === null ? null : Math.round(jitterMs * 100) / 100,
    name,
    receivers: parent ? [] : receivers.slice(0, MAX_RECEIVERS),
    pair: observer.pairs.figuresOf(inlet) ?? null,
  };
}
