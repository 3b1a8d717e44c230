import { type Finding, isExpectation } from './finding.ts';
import type { IncidentKind, Location } from './incident.ts';
import type { Page } from './page.ts';

/** Flows fall silent and return up to this far apart when one outage hits them all. */
const OUTAGE_EDGE_MS = 1000;
/** A partition is timed by keep-alives, and is entered once a second. */
const PARTITION_EDGE_MS = 1500;

/** The incidents that may take each kind of finding in. */
const PART_OF: Partial<Record<IncidentKind, IncidentKind[]>> = {
  loss: ['partition', 'outage', 'source-silent'],
  outage: ['partition'],
  'source-silent': ['partition'],
};

/**
 * The outage or partition that the finding is part of. A slow flow misses too few packets to tell
 * an outage from loss, and what a partition cost is only counted when it is over.
 */
export function outageAround(
  { kind, place, location }: Finding,
  fromMs: number,
  toMs: number,
  pages: Iterable<Page>,
): Page | undefined {
  const wider = PART_OF[kind];
  if (!wider || isExpectation({ place })) return undefined;
  const isOnTheWay = ({ type }: Location): boolean => type !== 'router' && type !== 'interface';
  return [...pages].find((page) => {
    const edgeMs = page.kind === 'partition' ? PARTITION_EDGE_MS : OUTAGE_EDGE_MS;
    if (
      !wider.includes(page.kind) ||
      isExpectation(page) ||
      toMs < page.openedMs - edgeMs ||
      fromMs > page.lastDamageMs + edgeMs
    )
      return false;
    return (
      page.place === place ||
      (isOnTheWay(location) &&
        isOnTheWay(page.tally.location) &&
        page.tally.shows(location.downstream))
    );
  });
}
