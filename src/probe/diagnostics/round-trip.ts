/** One probe of a ping or a trace: its turn, its answer, and the time between them. */
import type { ProbeResult, Status } from '../../hierarchy/diagnostic-orders.ts';
import { meaningOf } from '../../packet/icmp-meaning.ts';
import type { Arrival } from '../arrival.ts';
import { type Pacer, pollUntil } from '../pace.ts';
import { nowNs, type ProbeSocket } from '../socket.ts';
import type { Aim } from './aim.ts';

/** A probe takes a turn for each packet of this size, so the rate bounds the bytes too. */
const PACKET_BYTES = 1500;

/** What all probes of one operation share. */
export interface Range {
  socket: ProbeSocket;
  aim: Aim;
  pacer: Pacer;
  timeoutMs: number;
  signal: AbortSignal;
}

export interface Shot {
  bytes: Buffer;
  port: number;
  ttl: number;
  isAnswer(arrival: Arrival): boolean;
}

export interface RoundTrip {
  answer: Arrival | undefined;
  rttMs: number | null;
}

/** Throws once the signal is aborted. */
export async function roundTrip(range: Range, shot: Shot): Promise<RoundTrip> {
  const { socket, aim, pacer, timeoutMs, signal } = range;
  const { bytes, port, ttl } = shot;
  for (let at = 0; at === 0 || at < bytes.length; at += PACKET_BYTES) {
    await pacer.turn(Infinity);
    signal.throwIfAborted();
  }
  // What has come by now answers earlier probes.
  socket.take();
  const [sentMs, sentNs] = [performance.now(), nowNs()];
  socket.send(bytes, { address: aim.address, port, ttl, interfaceIndex: aim.interfaceIndex });
  let answer: Arrival | undefined;
  await pollUntil(() => {
    answer = socket.take().find((arrival) => shot.isAnswer(arrival));
    return answer !== undefined || signal.aborted;
  }, timeoutMs);
  signal.throwIfAborted();
  if (!answer) return { answer, rttMs: null };
  // The kernel's time leaves out how late this process has looked, but the clock may have been set.
  const stampedMs = answer.detail ? Number(answer.detail.timeNs - sentNs) / 1e6 : Infinity;
  const rttMs = Math.min(stampedMs > 0 ? stampedMs : Infinity, performance.now() - sentMs);
  return { answer, rttMs: Number(rttMs.toFixed(3)) };
}

/** `expected` are the kinds of answer that the operation hopes for. */
export function resultOf(
  { answer, rttMs }: RoundTrip,
  expected: readonly Arrival['type'][],
  { source }: Aim,
): Omit<ProbeResult, 'hop' | 'number'> {
  const status = (): Status => {
    if (!answer) return 'requestTimedOut';
    if (expected.includes(answer.type)) return 'responseReceived';
    // The host tells itself so when no neighbour answers for the next hop.
    return answer.type === 'unreachable' && answer.from === source && !isTooBig(answer)
      ? 'arpFailure'
      : 'noRouteToTarget';
  };
  const error = answer?.detail?.error;
  return {
    status: status(),
    address: answer?.from ?? null,
    rttMs,
    icmp: error ? { type: error.type, code: error.code } : null,
    timeMs: Date.now(),
  };
}

export function isTooBig({ from, detail }: Arrival): boolean {
  return detail?.error !== undefined && meaningOf(from, detail.error) === 'too-big';
}
