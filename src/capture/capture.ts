import type { Datagram } from '../packet/datagram.ts';

/**
 * `head` is enough for the longest likely headers, and the payload bytes that ids and most trackers
 * read. Control traffic and transport streams are read `whole`.
 */
export const SNAP_BYTES = { head: 192, whole: 9216 };

export interface CaptureOptions {
  /** Whether to take in GRE and VXLAN, which may carry a mirror. */
  opensTunnels: boolean;
}

/** Where the packets of one interface go. Times are on the steady clock. */
export interface PacketSink {
  readonly sight: { countsDrops: boolean };
  packet(datagram: Datagram): void;
  /** Every packet up to this time has been delivered, or owned up to through `blindUntil`. */
  caughtUp(timeMs: number): void;
  /** Packets before this time may have been missed, `overrun` of them for want of room. */
  blindUntil(timeMs: number, overrun?: number): void;
}

/** A live source of one interface's packets. */
export interface Capture {
  /** Resolves once packets are being captured, and rejects with a `Problem` if they can't be. */
  readonly started: Promise<void>;
  /** Why it has stopped working, once it has. */
  readonly failure: string | undefined;
  /** Delivers what has been captured, and returns how many packets were malformed. */
  poll(): number;
  close(): void;
}

export const BACK_ENDS = ['ring', 'pcap'] as const;
export type BackEnd = (typeof BACK_ENDS)[number];

export function permissionFix(name: string): string {
  return `no permission to capture on ${name}; run as root, or give the agent CAP_NET_RAW (in systemd: AmbientCapabilities=CAP_NET_RAW)`;
}
