import type { Receiver } from '../control/sessions.ts';
import { type Flow, flowOf } from '../packet/flow.ts';
import { TEST_PROTOCOL } from '../packet/test-packet.ts';
import type { Details } from '../payload/tracker.ts';
import type { Observer } from './observer.ts';
import type { Watch } from './watch.ts';

/** A receiver that has not reported for this long before the flow's last packet has gone. */
const RECEIVER_MEMORY_MS = 300_000;

/** What others say of a flow. */
export interface Hearsay {
  /** From a rule, or else from SAP. */
  name: string | null;
  /** From RTCP, the worst off first. */
  receivers: Receiver[];
}

/** One flow at one tap, since it was first seen. Counts are datagrams, and null where they can't be known. */
export interface FlowFigures extends Flow, Hearsay, Details {
  protocol: string;
  packets: number;
  lost: number | null;
  duplicated: number | null;
  reordered: number | null;
  /** How many of `packets` only show a packet again, as a mirror port does. */
  mirrored: number;
  ttl: number;
  packetsPerSecond: number | null;
  /** Of UDP payload. */
  bitsPerSecond: number | null;
  jitterMs: number | null;
  longestGapMs: number;
  /** The most in one millisecond, with IP headers. */
  peakBurst: { packets: number; bitsPerSecond: number };
  /** SMPTE ST 2022-7. */
  pair?: { otherLeg: Flow; lostOnBoth: number; skewMs: number };
}

export function figuresOf(watch: Watch, observer: Observer): FlowFigures {
  const { traffic, payload, mirror, resighted } = watch;
  const sequence = watch.sequence();
  const { jitterMs = null, delayFactorMs, ...details } = payload.tracker?.details() ?? {};
  const pair = observer.pairs.figuresOf(watch);
  const duplicated = sequence?.duplicated ?? traffic.duplicated;
  // What was hidden as a mirror's on too little evidence were duplicates after all.
  const mirrored = mirror.isProven ? mirror.hidden : 0;
  return {
    ...watch.flow,
    protocol: watch.isTest ? TEST_PROTOCOL : payload.protocol,
    packets: traffic.packets + mirror.hidden + resighted,
    lost: sequence?.isLostExact ? sequence.lost : null,
    duplicated: duplicated === null ? null : duplicated + mirror.hidden - mirrored,
    reordered: sequence?.reordered ?? null,
    mirrored: mirrored + resighted,
    ttl: watch.ttl,
    ...(traffic.meanRates() ?? { packetsPerSecond: null, bitsPerSecond: null }),
    jitterMs: jitterMs === null ? null : toMicroseconds(jitterMs),
    longestGapMs: toMicroseconds(traffic.longestGapMs),
    peakBurst: { packets: traffic.peakPackets, bitsPerSecond: traffic.peakBitsPerSecond },
    ...details,
    ...(delayFactorMs !== undefined && {
      delayFactorMs: delayFactorMs && toMicroseconds(delayFactorMs),
    }),
    ...(pair && {
      pair: { ...pair, otherLeg: flowOf(pair.otherLeg), skewMs: toMicroseconds(pair.skewMs) },
    }),
    ...hearsayOn(watch, observer),
  };
}

export function hearsayOn(
  { flow, payload: { tracker }, lastMs }: Watch,
  observer: Observer,
): Hearsay {
  const { sessions } = observer;
  const ssrcs = tracker?.streams?.map(({ ssrc }) => ssrc) ?? [];
  return {
    name: observer.nameOf(flow),
    receivers:
      ssrcs.length > 0 ? sessions.receiversOf(flow, ssrcs, lastMs - RECEIVER_MEMORY_MS) : [],
  };
}

function toMicroseconds(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}
