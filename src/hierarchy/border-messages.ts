/** What a station asks an agent that is on a link to another domain. */
import { z } from 'zod';
import { isCidr } from '../packet/address.ts';
import { count, flow, perFlow, timeMs } from './message-fields.ts';

export const subnet = z.string().max(64).refine(isCidr);

/** Packets, by a flow's own sequence numbers. */
export const hits = z.object({ loss: count, duplicates: count, reordering: count });

/** A flow at the tap on that link. Counts run from its first packet there. */
const borderReading = z.object({
  flow,
  /** Whether this host puts it onto the link. */
  isOutgoing: z.boolean(),
  /** Changes when the tap has been blind. */
  epoch: count,
  /** Whether it has only just begun, at a tap that had been looking. */
  isNew: z.boolean(),
  /** Whether it has paused for longer than it does by itself, and whether a leave explains that. */
  isPaused: z.boolean(),
  isUnwanted: z.boolean(),
  packets: count,
  hits: hits.nullable(),
});

export const borderRequest = z.object({ type: z.literal('border'), link: subnet });
export const borderReply = z.object({
  wallMs: timeMs,
  /** Its interface on the link, if it taps that. */
  via: z.string().max(64).optional(),
  flows: perFlow(borderReading),
});

export type BorderReading = z.infer<typeof borderReading>;
export type Hits = z.infer<typeof hits>;
