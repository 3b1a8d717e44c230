import type { ReplyTo, StationRequest } from '../hierarchy/messages.ts';

/** Gives nothing if the agent is down, and rejects with the reason if it does not answer. */
export type Ask = <R extends StationRequest>(
  agent: string,
  request: R,
) => Promise<ReplyTo<R['type']> | undefined>;
