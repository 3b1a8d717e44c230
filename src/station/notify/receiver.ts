import type { IncidentEvent } from '../store/events.ts';

/** How long one attempt may take. */
export const ATTEMPT_MS = 10_000;

/** An event, with the address of its incident's page where the station knows its own. */
export interface Notice extends Omit<IncidentEvent, 'number'> {
  /** The same each time that it is sent. */
  id: string;
  url: string | null;
}

/** Somewhere that is told when incidents open and clear. */
export interface Receiver {
  /** For logs and metrics. It holds no secret. */
  readonly label: string;
  /** What its place in the queue is kept under. A new password doesn't change it. */
  readonly identity: string;
  /** Resolves once the receiver has the notice, as far as its protocol can tell. */
  send(notice: Notice, signal: AbortSignal): Promise<void>;
  /** For a receiver that forgets: is given all open incidents now and then. */
  remind?(open: readonly Notice[], signal: AbortSignal): Promise<void>;
}

/** The receiver will never take this notice, so trying again would only hold up the next. */
export class Rejection extends Error {}
