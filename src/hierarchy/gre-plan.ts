/** What the station and both agents work out alike from the order for a GRE probing. */
import { addressIn, bytesOf, type Cidr, hostOf } from '../packet/address.ts';
import { PROBING_KEYS } from '../packet/tunnels.ts';
import type { GreOrder } from './gre-messages.ts';

/** An agent that hears nothing from the station for so long stops, and leaves the group. */
export const GRE_HOLD_MS = 15_000;
/** A router takes a while to set up a group, so the first probes are few and are not counted. */
export const WARM_UP = { ms: 10_000, rate: 10, probes: 200 };
/** A probe that takes longer than this is lost. */
const LATE_MS = 2000;
/** For the station's messages, and for a prober that falls behind. */
const SLACK = { ms: 5000, share: 0.1 };
const ANSWER_LAG = { ms: 500, probes: 16 };

export type TunnelName = keyof typeof PROBING_KEYS;

/** A tunnel's key, and the addresses of its two ends inside it. */
export interface Tunnel {
  key: number;
  router: string;
  agent: string;
}

/** Each tunnel has a /30 of `inner`, and the router has its first address. */
export function tunnelsIn(inner: Cidr): Record<TunnelName, Tunnel> {
  const addressAt = (offset: number): string => {
    const bytes = bytesOf(hostOf(inner));
    bytes.writeUInt32BE(bytes.readUInt32BE() + offset);
    return addressIn(bytes);
  };
  const tunnel = (name: TunnelName, offset: number): Tunnel => ({
    key: PROBING_KEYS[name],
    router: addressAt(offset + 1),
    agent: addressAt(offset + 2),
  });
  return { out: tunnel('out', 0), back: tunnel('back', 4), witness: tunnel('witness', 8) };
}

type Pace = Pick<GreOrder, 'method' | 'count' | 'rate'>;

/**
 * By how many probes the witness holds back an answer. A burst on the way back that took both a
 * probe and its answer would pass for loss on the way out.
 */
export function answerLagOf({ method, rate }: Pace): number {
  return method === 'reflected' ? Math.max(ANSWER_LAG.probes, (rate * ANSWER_LAG.ms) / 1000) : 0;
}

export function answerDelayMsOf(pace: Pace): number {
  return (1000 * answerLagOf(pace)) / pace.rate;
}

/** How long the prober listens after its last probe. */
export function drainMsOf(pace: Pace): number {
  return answerDelayMsOf(pace) + LATE_MS;
}

/** After this long an agent ends its part, however often the station has renewed the hold. */
export function longestMsOf(pace: Pace): number {
  const sendingMs = (1000 * pace.count) / pace.rate;
  return Math.ceil(WARM_UP.ms + sendingMs * (1 + SLACK.share) + drainMsOf(pace) + SLACK.ms);
}
