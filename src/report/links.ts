/** What ties this agent's incidents to those that others have for the same fault: see story.ts. */
import type { Finding } from './finding.ts';
import type { Case, Report } from './incident.ts';
import { MAX_BONDS } from './limits.ts';
import type { Page } from './page.ts';

/** Agents that see one event within this time of each other, by their wall clocks, name it alike. */
const SAME_EVENT_MS = 120_000;

/** `fromMs` is when the finding began, by the wall clock. */
export function link(page: Page, finding: Finding, fromMs: number, pages: readonly Page[]): void {
  for (const bond of finding.bonds ?? []) page.bonds.add(bond);
  if (finding.timedBond !== undefined) {
    const slot = Math.floor(fromMs / SAME_EVENT_MS);
    for (const each of [slot, slot + 1]) page.bonds.add(`${finding.timedBond} ${each}`);
  }
  for (const former of finding.cases ?? []) takeOver(page, former, pages);
}

export function linksOf({ bonds, continues }: Page): Pick<Report, 'bonds' | 'continues'> {
  return {
    ...(bonds.size > 0 && { bonds: [...bonds].slice(-MAX_BONDS) }),
    ...(continues.size > 0 && { continues: [...continues.values()].slice(-MAX_BONDS) }),
  };
}

/** An incident goes on as only one other: the one that is most like it in breadth. */
function takeOver(page: Page, former: Case, pages: readonly Page[]): void {
  // What this agent has been judging all along, it can tell apart by itself.
  const isOwn = pages.some(({ id, isResumed }) => id === former.id && !isResumed);
  // Damage that the former reporter showed too lies above it, and is not what it reported.
  const isAbove = page.tally.shows([former.reportedBy]) && !former.isAboveReporter;
  if (former.kind !== page.kind || isOwn || isAbove) return;
  const unlikeness = ({ tally }: Page): number => Math.abs(tally.breadth - former.breadth);
  const taker = pages.find(
    ({ continues }) => (continues.get(former.id)?.lastDamage ?? '') >= former.lastDamage,
  );
  if (taker && unlikeness(taker) <= unlikeness(page)) return;
  if (taker?.continues.delete(former.id)) taker.isChanged = true;
  page.continues.set(former.id, former);
}
