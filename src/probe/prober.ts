/** Sends UDP probes with a chosen TTL, and matches the ICMP errors to them. It needs no privilege. */
import { randomBytes } from 'node:crypto';
import { familyOf } from '../packet/address.ts';
import { codeOf } from '../system/problem.ts';
import type { Arrival, IcmpError } from './arrival.ts';
import { ProbeSocket } from './socket.ts';

/** Routers hash the ports to choose among equal paths, so every probe has the same. */
const PORT = { from: 33433, to: 33434 };
/** A payload is text, since analysers take some random bytes for a broken packet of another protocol. */
const TAG = { prefix: 'hpmm ', bytes: 17 };
/** An error that quotes no payload is taken for a probe's only if no other is as recent as this. */
export const RECENT_MS = 500;
/** Longer than anyone waits for an answer. */
const KEEP_MS = 120_000;

export interface Probe {
  readonly target: string;
  readonly ttl: number;
  readonly sentMs: number;
  answer: { type: IcmpError; from: string } | undefined;
  /** Whether an error has come that may be this probe's or another's. */
  isInDoubt: boolean;
}

export class Prober {
  private readonly sockets = new Map<4 | 6, ProbeSocket>();
  /** By their payloads, the oldest first. */
  private readonly unanswered = new Map<string, Probe>();

  send(target: string, ttl: number, interfaceIndex: number): Probe {
    this.read();
    const sentMs = performance.now();
    for (const [tag, old] of this.unanswered) {
      if (old.sentMs > sentMs - KEEP_MS) break;
      this.unanswered.delete(tag);
    }
    const tag = TAG.prefix + randomBytes((TAG.bytes - TAG.prefix.length) / 2).toString('hex');
    this.socketFor(target).send(Buffer.from(tag), {
      address: target,
      port: PORT.to,
      ttl,
      interfaceIndex,
    });
    const probe = { target, ttl, sentMs, answer: undefined, isInDoubt: false };
    this.unanswered.set(tag, probe);
    return probe;
  }

  /** Gives probes the answers that have come. */
  read(): void {
    for (const socket of this.sockets.values()) {
      for (const arrival of socket.take()) if (arrival.type !== 'datagram') this.match(arrival);
    }
  }

  close(): void {
    for (const socket of this.sockets.values()) socket.close();
  }

  private match({ type, from, to, bytes }: Extract<Arrival, { to: string }>): void {
    const quoted = bytes.toString('latin1', 0, TAG.bytes);
    const isTerse = bytes.length < TAG.bytes;
    const sinceMs = performance.now() - RECENT_MS;
    const candidates = [...this.unanswered].filter(
      ([tag, { target, sentMs }]) => target === to && (isTerse ? sentMs > sinceMs : tag === quoted),
    );
    const isClear = new Set(candidates.map(([, { ttl }]) => ttl)).size === 1;
    for (const [tag, probe] of candidates) {
      probe.isInDoubt = !isClear;
      if (!isClear) continue;
      probe.answer = { type, from };
      this.unanswered.delete(tag);
    }
  }

  private socketFor(target: string): ProbeSocket {
    const family = familyOf(target);
    const socket = this.sockets.get(family) ?? open(family);
    this.sockets.set(family, socket);
    return socket;
  }
}

function open(family: 4 | 6): ProbeSocket {
  try {
    return new ProbeSocket(family, 'udp', { port: PORT.from });
  } catch (error) {
    if (codeOf(error) !== 'EADDRINUSE') throw error;
    return new ProbeSocket(family, 'udp', {});
  }
}
