import { z } from 'zod';
import type { FlowKey } from '../packet/flow.ts';
import { contactSchema, type FlowStatus, flowStatus } from './messages.ts';
import { isSamePlace } from './same-place.ts';

/** An agent's places in the trees from one moment on. */
export const treeNewsSchema = z.object({
  timeMs: z.number(),
  contact: contactSchema,
  /** Whether it lists all flows, rather than those that have changed. */
  isFirst: z.boolean(),
  /** Whether the agent's run ended soon after. */
  isLast: z.boolean().optional(),
  flows: z.array(flowStatus),
  gone: z.array(flowStatus.shape.flow),
});

export type TreeNews = z.infer<typeof treeNewsSchema>;

type Statuses = ReadonlyMap<FlowKey, FlowStatus>;

/** What has changed of an agent's places in the trees. */
export function treeChanges(before: Statuses, after: Statuses): Pick<TreeNews, 'flows' | 'gone'> {
  return {
    flows: [...after.values()].filter((status) => !isSamePlace(status, before.get(status.flow))),
    gone: [...before.keys()].filter((flow) => !after.has(flow)),
  };
}
