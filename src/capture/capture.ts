import type { Datagram } from '../packet/datagram.ts';

/** Enough for the longest likely headers, and the payload bytes that ids and trackers read. */
export const SNAP_BYTES = 192;

/** Where the packets of one interface go. Times are on the steady clock. */
export interface PacketSink {
  readonly sight: { countsDrops: boolean };
  packet(datagram: Datagram): void;
  /** Every packet up to this time has been delivered, or owned up to through `blindUntil`. */
  caughtUp(timeMs: number): void;
  /** Packets before this time may have been missed. */
  blindUntil(timeMs: number): void;
}

/** What a capture has had to let go since it was last asked. */
export interface Losses {
  malformed: number;
  /** Packets that came faster than they were read. */
  overrun: number;
}

/** A live source of one interface's packets. */
export interface Capture {
  /** Resolves once packets are being captured, and rejects with a `Problem` if they can't be. */
  readonly started: Promise<void>;
  /** Why it has stopped working, once it has. */
  readonly failure: string | undefined;
  /** Delivers what has been captured. */
  poll(): Losses;
  close(): void;
}

export const BACK_ENDS = ['ring', 'pcap'] as const;
export type BackEnd = (typeof BACK_ENDS)[number];

export function permissionFix(name: string): string {
  return `no permission to capture on ${name}; run as root, or give the agent CAP_NET_RAW (in systemd: AmbientCapabilities=CAP_NET_RAW)`;
}
