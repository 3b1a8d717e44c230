/** Several agents may report one fault: from both sides of a partition, or one after another. */
import { keyOf } from '../packet/flow.ts';
import { CLEAR_MS } from './incident-book.ts';
import type { Incident, Report } from './incident.ts';
import { MAX_LISTED_AGENTS, MAX_LISTED_FLOWS } from './limits.ts';

/** The last reports of the incidents that tell of one fault. */
export type Story = [Report, ...Report[]];

/** The bonds and ids by which a report may belong with others. */
export function namesOfLinks({ bonds = [], continues = [] }: Report): string[] {
  return [...bonds, ...continues.map(({ id }) => id)];
}

export function storiesOf(reports: readonly Report[]): Story[] {
  const storyOf = new Map<Report, Story>(reports.map((report) => [report, [report]]));
  const join = (a: Report, b: Report): void => {
    const [story, other] = [storyOf.get(a), storyOf.get(b)];
    if (!story || !other || story === other) return;
    story.push(...other);
    for (const report of other) storyOf.set(report, story);
  };
  const byId = new Map(reports.map((report) => [report.incident.id, report]));
  const byBond = new Map<string, Report>();
  for (const report of reports) {
    for (const { id } of report.continues ?? []) {
      const former = byId.get(id);
      if (former && goesOnFrom(report, former)) join(former, report);
    }
    for (const bond of report.bonds ?? []) {
      join(byBond.get(bond) ?? report, report);
      byBond.set(bond, report);
    }
  }
  return [...new Set(storyOf.values())];
}

/** The counts add up. The place and the state are those of whoever has the best view now. */
export function incidentOf(story: Story): Incident {
  if (story.length === 1) return story[0].incident;
  const current = story.filter((report) => !story.some((other) => goesOnFrom(other, report)));
  const [{ incident: best } = story[0]] = (current.length > 0 ? current : story).toSorted(byView);
  const all = story.map(({ incident }) => incident).sort(byStart);
  const views = all.filter((incident) => viewOf(incident) === viewOf(best));
  // Those who took over know of no other view, so the first of them all began it.
  const first = (current.length < story.length ? all[0] : views[0]) ?? best;
  const flows = new Map(
    all.flatMap((incident) => incident.flows).map((flow) => [keyOf(flow), flow]),
  );
  const affected = namesIn(all.flatMap((incident) => incident.affected));
  const most = (count: (incident: Incident) => number | null): number =>
    Math.max(...all.map((incident) => count(incident) ?? 0));
  const sum = (count: keyof Incident['packets']): number =>
    all.reduce((total, { packets }) => total + packets[count], 0);
  const downstream =
    current.length < story.length
      ? best.location.downstream
      : namesIn(views.flatMap(({ location }) => location.downstream));
  const type =
    best.location.type === 'link' && downstream.length > 1 ? 'segment' : best.location.type;
  return {
    ...best,
    id: first.id,
    start: first.start,
    location: { ...best.location, type, downstream: downstream.slice(0, MAX_LISTED_AGENTS) },
    flows: [...flows.values()].slice(0, MAX_LISTED_FLOWS),
    flowCount: Math.max(
      flows.size,
      most(({ flowCount }) => flowCount),
    ),
    affected: affected.slice(0, MAX_LISTED_AGENTS),
    affectedCount: Math.max(
      affected.length,
      most(({ affectedCount }) => affectedCount),
    ),
    packets: {
      expected: sum('expected'),
      lost: sum('lost'),
      duplicated: sum('duplicated'),
      reordered: sum('reordered'),
    },
    // Packets go uncounted between one agent's last look and the next one's first.
    estimated: current.length < story.length || all.some(({ estimated }) => estimated),
    unconfirmed: all.every(({ unconfirmed }) => unconfirmed),
    cause: best.cause ?? all.find(({ cause }) => cause)?.cause ?? null,
  };
}

/**
 * If the former incident went on after it was handed over, or hit agents that the new one doesn't,
 * its place held a second fault.
 */
function goesOnFrom({ continues = [], incident }: Report, former: Report): boolean {
  const { id, state, location, reportedBy } = former.incident;
  const told = continues.find((each) => each.id === id);
  if (!told || Date.parse(former.lastDamage) > Date.parse(told.lastDamage) + CLEAR_MS) return false;
  // Its reporter may have died, and then nobody else will ever clear it.
  if (state === 'open') return true;
  const { affected, affectedCount } = incident;
  const isHit = (name: string): boolean => name === reportedBy || affected.includes(name);
  return affected.length < affectedCount || (former.lastShown ?? location.downstream).every(isHit);
}

/** The agent above a place sees it best, and the one that it cuts off worst. */
function viewOf({ location, reportedBy }: Incident): number {
  if (location.upstream === reportedBy) return 2;
  return location.downstream.includes(reportedBy) ? 0 : 1;
}

function byView({ incident: a }: Report, { incident: b }: Report): number {
  return (
    viewOf(b) - viewOf(a) ||
    Number(b.state === 'open') - Number(a.state === 'open') ||
    byStart(b, a)
  );
}

function byStart(a: Incident, b: Incident): number {
  return a.start + a.id < b.start + b.id ? -1 : 1;
}

function namesIn(names: string[]): string[] {
  return [...new Set(names)].sort();
}
