import { hearsayOn } from '../detect/figures.ts';
import type { Observer } from '../detect/observer.ts';
import { inheritsSilence } from '../hierarchy/choose-parent.ts';
import { MAX_RECEIVERS, QUIET_MS } from '../hierarchy/limits.ts';
import type { FlowStatus } from '../hierarchy/messages.ts';
import type { Seat } from '../hierarchy/seat.ts';
import { paceOf } from './readings.ts';

/** What a station is told of one flow. */
export function statusOf(
  { passage, parent, evidence, lineage, lineageMs }: Seat,
  observer: Observer,
): FlowStatus {
  const { key: flow, inlet, isSource, path } = passage;
  // A station infers this from the parent, or one silence would be a message from every agent below.
  const isSilentAbove =
    inlet.isSilent &&
    inheritsSilence(evidence) &&
    (lineage?.isQuiet !== false || lineageMs < inlet.lastMs + QUIET_MS);
  return {
    flow,
    ttl: inlet.ttl,
    isSource,
    parent: parent?.candidate.name ?? null,
    evidence,
    path,
    protocol: inlet.payload.protocol,
    isSilent: inlet.isSilent && !isSilentAbove,
    isStreaming: inlet.isStreaming || isSilentAbove,
    ...paceOf(inlet),
    name: observer.sessions.nameOf(inlet.flow) ?? null,
    receivers: parent ? [] : hearsayOn(inlet, observer).receivers.slice(0, MAX_RECEIVERS),
    pair: observer.pairs.figuresOf(inlet) ?? null,
  };
}
