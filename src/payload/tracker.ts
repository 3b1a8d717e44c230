import type { Datagram } from '../packet/datagram.ts';

/**
 * How a packet fits what came before. `stray`: no part of the sequence, as after a restart of the
 * sender. `fits`: of this protocol, with no place in a sequence. `foreign`: not of this protocol.
 */
export type Arrival = 'next' | 'ahead' | 'late' | 'duplicate' | 'stray' | 'fits' | 'foreign';

/** What a flow's own sequence numbers say, in datagrams, since the tap first saw it. */
export interface SequenceCounts {
  lost: number;
  /** Where messages are numbered rather than datagrams, `lost` may be a lower bound. */
  isLostExact: boolean;
  duplicated: number;
  reordered: number;
  /** When the newest of these happened. */
  lastDamageMs: number;
}

/** What only some protocols can tell. Null means that the capture does not show it. */
export interface Details {
  jitterMs?: number | null;
  continuityErrors?: number | null;
  delayFactorMs?: number | null;
  mediaLossRate?: number | null;
  lostMessages?: number;
  counter?: { offset: number; bits: number; byteOrder: 'big' | 'little' };
}

/** Follows one kind of payload in one flow. It counts from its first packet, while still on trial. */
export interface Tracker {
  readonly protocol: string;
  /** Whether enough packets have fitted for chance to be no explanation. */
  readonly isProven: boolean;
  /** `isCopy`: the very same bytes were just seen. */
  note(datagram: Datagram, isCopy: boolean): Arrival;
  /** After a blind spell: what went missing meanwhile is unknown, not lost. */
  resynchronise(): void;
  /** For a tap that has seen everything up to `asOfMs`. None if the payload numbers nothing. */
  counts(asOfMs: number): SequenceCounts | undefined;
  details(): Details;
}
