import { z } from 'zod';
import type { FlowKey } from '../packet/flow.ts';
import { contactSchema, type FlowStatus, flowStatus } from './messages.ts';
import { isSamePath } from './path.ts';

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

const FACTS = ['ttl', 'isSource', 'parent', 'evidence', 'protocol', 'isSilent', 'name'] as const;

/** What has changed of an agent's places in the trees. Rates are no part of a place. */
export function treeChanges(before: Statuses, after: Statuses): Pick<TreeNews, 'flows' | 'gone'> {
  return {
    flows: [...after.values()].filter((status) => !isSamePlace(status, before.get(status.flow))),
    gone: [...before.keys()].filter((flow) => !after.has(flow)),
  };
}

function isSamePlace(status: FlowStatus, other: FlowStatus | undefined): boolean {
  return (
    other !== undefined &&
    FACTS.every((fact) => status[fact] === other[fact]) &&
    isSamePath(status.path, other.path) &&
    receiversOf(status) === receiversOf(other)
  );
}

/** Each with its loss, to the percent. */
function receiversOf({ receivers }: FlowStatus): string {
  return receivers
    .map(({ address, lostShare }) => `${address} ${Math.ceil(100 * lostShare)}`)
    .sort()
    .join();
}
