/** From a receiver's counts to what the operator is told. */
import type { Reception } from '../../hierarchy/test-messages.ts';
import { packetsText } from '../../report/sentences.ts';
import type { Lead } from './participant.ts';
import type { TestResult, TestSpec } from './views.ts';

export interface Measurement {
  from: string;
  to: string;
  /** The counted packets that `reception` is about or, without one, all. */
  sent: number;
  reception: Reception | undefined;
  leads: [sender: Lead | undefined, receiver: Lead | undefined];
  /** Why the counts are not of the whole test. */
  shortfall: string | undefined;
  /** Why what is missing may not be the network's fault. */
  doubt: string | undefined;
}

/** Fewer missing at the very start are as likely to be ordinary loss. */
const OPENING_PACKETS = 3;

export function packetsIn(ms: number, { rate }: TestSpec): number {
  return Math.ceil((ms * rate) / 1000);
}

export function resultOf(measurement: Measurement, spec: TestSpec): TestResult {
  const { from, to, sent, reception, leads, shortfall } = measurement;
  const arrivals = reception?.arrivals;
  const doubt = reception?.hasOverflowed
    ? `${to} could not keep up with the packets`
    : measurement.doubt;
  const isSure = !!reception && sent > 0 && (doubt === undefined || reception.received === sent);
  const worstLoss = isSure
    ? reception.worstWindow / Math.min(packetsIn(spec.windowMs, spec), sent)
    : null;
  const hasFailed = isSure && (reception.received === 0 || (worstLoss ?? 0) > spec.maxLoss);
  const [sender, receiver] = leads;
  return {
    from,
    to,
    state: hasFailed ? 'fail' : isSure && shortfall === undefined ? 'pass' : 'unknown',
    sent,
    received: reception?.received ?? null,
    lost: isSure ? sent - reception.received : null,
    duplicates: reception?.duplicates ?? null,
    worstLoss,
    jitterMs: arrivals ? rounded(arrivals.jitterMs) : null,
    hops: arrivals?.hops ?? null,
    joinMs: arrivals ? rounded(arrivals.joinMs) : null,
    isJoinBound: arrivals?.isJoinBound ?? false,
    delay:
      arrivals && sender && receiver
        ? {
            ms: rounded(arrivals.transitMs - receiver.ms + sender.ms),
            uncertaintyMs: rounded(sender.uncertaintyMs + receiver.uncertaintyMs),
          }
        : null,
    note: shortfall ?? (isSure ? openingNote(reception, sent) : doubt) ?? null,
  };
}

/** Routers build an any-source tree only once packets come, and drop some meanwhile. */
function openingNote({ received, lostFirst }: Reception, sent: number): string | undefined {
  const isOpening =
    received > 0 && lostFirst >= Math.min(OPENING_PACKETS, sent - received) && lostFirst > 0;
  return isOpening
    ? `the first ${packetsText(lostFirst)} went missing, perhaps while the tree was built; --lead-in leaves that time out`
    : undefined;
}

function rounded(ms: number): number {
  return Math.round(ms * 100) / 100;
}
