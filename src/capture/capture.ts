import type { Datagram } from '../packet/datagram.ts';
import type { Flow } from '../packet/flow.ts';

/** The most of a frame that is ever captured. */
export const MAX_SNAP_BYTES = 9216;
/** The longest that a capture is left alone. */
export const POLL_MS = 100;

export interface CaptureOptions {
  /** Whether to take in GRE and VXLAN, which may carry a mirror. */
  opensTunnels: boolean;
  /** If there are any, other flows need not be captured. */
  only?: readonly Flow[] | undefined;
}

/** Where the packets of one interface go. Times are on the steady clock. */
export interface PacketSink {
  readonly sight: { countsDrops: boolean };
  packet(datagram: Datagram): void;
  /** The first so many, in their order. */
  packets(batch: readonly Datagram[], count: number): void;
  /** Every packet up to this time has been delivered, or owned up to through `blindUntil`. */
  caughtUp(timeMs: number): void;
  /** Packets before this time may have been missed, `overrun` of them by the network card. */
  blindUntil(timeMs: number, overrun?: number): void;
  /** The capture has fallen behind, and had no room for so many packets. */
  overran(packets: number, nowMs: number): void;
}

/** A live source of one interface's packets. */
export interface Capture {
  /** Resolves once packets are being captured, and rejects with a `Problem` if they can't be. */
  readonly started: Promise<void>;
  /** Why it has stopped working, once it has. */
  readonly failure: string | undefined;
  /** How long it can be left alone after a poll. 0 means that packets are waiting. */
  readonly restMs: number;
  /** Delivers what has been captured, for a few milliseconds at most, and returns how many packets were malformed. */
  poll(): number;
  close(): void;
}

export const BACK_ENDS = ['ring', 'pcap'] as const;
export type BackEnd = (typeof BACK_ENDS)[number];

export function permissionFix(name: string): string {
  return `no permission to capture on ${name}; run as root, or give the agent CAP_NET_RAW (in systemd: AmbientCapabilities=CAP_NET_RAW)`;
}
