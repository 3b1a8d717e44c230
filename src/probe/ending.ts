/** Where a multicast trace has got to. */
import type { Block, CodeName } from '../packet/mtrace.ts';

/**
 * - `source`: the source comes next.
 * - `max-hops`: as many hops as were asked for have answered.
 * - `stopped`: the last router can't or won't go on, and says so.
 * - `silence`: nothing answers from further on.
 * - `no-time`: the trace's time ran out before all had been asked.
 */
export type Ending = 'source' | 'max-hops' | 'stopped' | 'silence' | 'no-time';

/** A router with one of these doesn't put the flow onto the link that the trace came by. */
const ASTRAY: readonly CodeName[] = [
  'WRONG_IF',
  'WRONG_LAST_HOP',
  'RPF_IF',
  'NO_MULTICAST',
  'NO_ROUTE',
];
/** Routers may pass a trace on in spite of these. */
const PASSING: readonly CodeName[] = [
  'NO_ERROR',
  'PRUNE_SENT',
  'PRUNE_RCVD',
  'NOT_FORWARDING',
  'SCOPED',
  'INFO_HIDDEN',
];

export function isAstray({ code }: Block): boolean {
  return ASTRAY.includes(code.name);
}

/** None if the blocks lead on to another router (RFC 8487, section 5.8). */
export function endingOf(blocks: readonly Block[], source: string): Ending | undefined {
  const last = blocks.at(-1);
  if (!last) return undefined;
  const { code, upstream, hasIncoming } = last;
  if (!PASSING.includes(code.name)) return 'stopped';
  // Some routers name the source as the router before them.
  if (upstream === source || (upstream === null && hasIncoming)) return 'source';
  return upstream === null ? 'stopped' : undefined;
}
