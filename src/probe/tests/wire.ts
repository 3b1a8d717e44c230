/** What a tester needs of its host: real sockets, or the simulator's. Opening throws the reason if it fails. */
import type { Trace } from '../../hierarchy/outbox.ts';

export interface Speech {
  group: string;
  port: number;
  ttl: number;
  dscp: number;
  /** The interface. Without it, the one that the group is routed to. */
  via?: string | undefined;
}

export interface Speaker {
  readonly source: string;
  /** Returns false if the host has no room for it just now. */
  send(payload: Buffer): boolean;
  close(): void;
}

export interface Membership {
  group: string;
  port: number;
  /** For a source-specific join. */
  source: string | undefined;
  via: string;
}

/** `payload` is only good during the call. */
export type Hear = (payload: Buffer, ttl: number, arrivedMs: number) => void;

export interface Listener {
  /** Hands over what has come since the last call. */
  read(hear: Hear): void;
  hasOverflowed(): boolean;
  /** Leaves the group. */
  close(): void;
}

export interface Wire {
  speak(speech: Speech): Speaker;
  /** The interface on which a source's packets are expected. */
  towards(source: string): string;
  listen(membership: Membership): Listener;
  trace(trace: Trace): void;
}
