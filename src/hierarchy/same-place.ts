import type { FlowStatus } from './messages.ts';
import { isSamePath } from './path.ts';

const FACTS = ['ttl', 'isSource', 'parent', 'evidence', 'protocol', 'isSilent', 'name'] as const;

/** Whether an agent has the same place in a flow's tree. Rates are no part of a place. */
export function isSamePlace(status: FlowStatus, other: FlowStatus | undefined): boolean {
  return (
    other !== undefined &&
    FACTS.every((fact) => status[fact] === other[fact]) &&
    isSamePath(status.path, other.path) &&
    (status.receivers.length + other.receivers.length === 0 ||
      receiversOf(status) === receiversOf(other))
  );
}

/** Each with its loss, to the percent. */
function receiversOf({ receivers }: FlowStatus): string {
  return receivers
    .map(({ address, lostShare }) => `${address} ${Math.ceil(100 * lostShare)}`)
    .sort()
    .join();
}
