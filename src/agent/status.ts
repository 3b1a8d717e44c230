import { hearsayOn } from '../detect/figures.ts';
import type { Observer } from '../detect/observer.ts';
import { inheritsSilence } from '../hierarchy/choose-parent.ts';
import { MAX_RECEIVERS } from '../hierarchy/limits.ts';
import type { FlowStatus } from '../hierarchy/messages.ts';
import type { Seat } from '../hierarchy/seat.ts';
import { TEST_PROTOCOL } from '../packet/test-packet.ts';
import { paceOf } from './readings.ts';

/** What a station is told of one flow. */
export function statusOf(seat: Seat, observer: Observer): FlowStatus {
  const { passage, parent, evidence } = seat;
  const { key: flow, inlet, isSource, path } = passage;
  // A station infers this from the parent, or one silence would be a message from every agent below.
  const isSilentAbove = inlet.isSilent && inheritsSilence(evidence) && !seat.goesOnAbove;
  return {
    flow,
    ttl: inlet.ttl,
    isSource,
    parent: parent?.candidate.name ?? null,
    evidence,
    path,
    protocol: inlet.isTest ? TEST_PROTOCOL : inlet.payload.protocol,
    isSilent: inlet.isSilent && !isSilentAbove,
    isStreaming: inlet.isStreaming || isSilentAbove,
    ...paceOf(inlet),
    name: observer.nameOf(inlet.flow),
    receivers: parent ? [] : hearsayOn(inlet, observer).receivers.slice(0, MAX_RECEIVERS),
    pair: observer.pairs.figuresOf(inlet) ?? null,
  };
}

/** The station shows a flow's figures as its root has them, so only the root keeps them fresh. */
export function isNews(
  status: FlowStatus,
  told: FlowStatus | undefined,
  isRefresh: boolean,
): boolean {
  if (!told) return true;
  const facts = [
    'ttl',
    'parent',
    'evidence',
    'protocol',
    'isSilent',
    'isStreaming',
    'name',
  ] as const;
  if (facts.some((fact) => status[fact] !== told[fact])) return true;
  if (status.path !== told.path || status.pair?.otherLeg !== told.pair?.otherLeg) return true;
  if (isRefresh && status.pair?.lostOnBoth !== told.pair?.lostOnBoth) return true;
  if (status.parent !== null) return false;
  if (status.receivers.length !== told.receivers.length) return true;
  if (status.packetsPerSecond > 0 && told.packetsPerSecond === 0) return true;
  return isRefresh && JSON.stringify(status) !== JSON.stringify(told);
}

/** Whether the station goes by this agent for any of the flow's figures. */
export function hasOwnFigures({ parent, pair }: FlowStatus): boolean {
  return parent === null || pair !== null;
}
