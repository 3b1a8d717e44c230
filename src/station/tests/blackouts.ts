import { createHash } from 'node:crypto';
import { keyOf } from '../../packet/flow.ts';
import { REOPEN_MS } from '../../report/incident-book.ts';
import type { Incident, Report } from '../../report/incident.ts';
import { MAX_LISTED_AGENTS, MAX_LISTED_FLOWS } from '../../report/limits.ts';
import { STATION } from '../../report/names.ts';
import { naturally } from '../../system/text.ts';
import type { DarkPlace } from './dark-places.ts';
import { type Blackout, carriedOn, type Hears, sharesReceivers, unified } from './finds.ts';

const UPDATE_MS = 10_000;

interface Page {
  id: string;
  startMs: number;
  /** By the schedule or the single test that finds them. With none, the incident has cleared. */
  finds: Map<string, Blackout[]>;
  /** The packets of the finds that have been replaced by later tests', or have ended. */
  pastPackets: number;
  last?: Report;
  reportedMs: number;
}

/** Keeps one incident for each place at which tests' streams stop. Times are the wall clock's. */
export class Blackouts {
  private readonly pages = new Map<string, Page>();

  /** Takes all that a series of tests now finds. `others` are the agents' incidents since its test began. */
  enter(
    series: string,
    {
      found,
      hears,
      others,
    }: { found: readonly Blackout[]; hears: Hears; others: readonly Incident[] },
    nowMs: number,
  ): Report[] {
    const reports: Report[] = [];
    const before = [...this.pages.values()].flatMap(({ finds }) => finds.get(series) ?? []);
    const own = carriedOn(before, unified(found), hears).filter((blackout) => {
      const account = others.find((incident) => accountsFor(incident, blackout));
      const { last } = this.pages.get(blackout.place.name) ?? {};
      if (account && last?.incident.state === 'open') {
        reports.push({ ...cleared(last), mergedInto: account.id });
        this.pages.delete(blackout.place.name);
      }
      return !account;
    });
    for (const { place, startMs } of own) {
      const id = createHash('sha256').update(`${place.name} ${startMs}`).digest('hex').slice(0, 16);
      const blank = { id, startMs, finds: new Map(), pastPackets: 0, reportedMs: -Infinity };
      if (!this.pages.has(place.name)) this.pages.set(place.name, blank);
    }
    // A place that has become clearer is the same fault.
    const heirOf = ({ place }: Report): string | undefined => {
      const formers = before.filter((each) => placeOf(each.place.name) === place);
      const heir = own.find((each) => formers.some((former) => sharesReceivers(former, each)));
      return heir && this.pages.get(heir.place.name)?.id;
    };
    for (const report of this.revise(series, own, nowMs)) {
      const mergedInto = (report.incident.state === 'cleared' ? heirOf(report) : undefined) ?? null;
      reports.push({ ...report, mergedInto });
    }
    return reports;
  }

  /** The series has ended, and its faults may go on unwatched. */
  close(series: string, nowMs: number): Report[] {
    return this.revise(series, [], nowMs).map((report) =>
      report.incident.state === 'open'
        ? report
        : { ...report, incident: { ...report.incident, lapsed: true } },
    );
  }

  private revise(series: string, found: readonly Blackout[], nowMs: number): Report[] {
    return [...this.pages].flatMap(([name, page]) => {
      const now = found.filter(({ place }) => place.name === name);
      const isOver = ({ test, flow }: Blackout): boolean =>
        !now.some((each) => each.test === test && each.flow.source === flow.source);
      page.pastPackets += packetsOf(page.finds.get(series)?.filter(isOver) ?? []);
      if (now.length > 0) page.finds.set(series, now);
      else page.finds.delete(series);

      const report = dueReport(name, page, nowMs);
      if (report) Object.assign(page, { last: report, reportedMs: nowMs });
      else if (page.finds.size === 0 && nowMs - page.reportedMs > REOPEN_MS)
        this.pages.delete(name);
      return report ?? [];
    });
  }
}

function dueReport(name: string, page: Page, nowMs: number): Report | undefined {
  const { id, last, startMs, finds, pastPackets, reportedMs } = page;
  const all = [...finds.values()].flat();
  const lost = pastPackets + packetsOf(all);
  const packets = { expected: lost, lost, duplicated: 0, reordered: 0 };
  const lastDamage = new Date(nowMs).toISOString();
  if (!all[0]) {
    if (last?.incident.state !== 'open') return undefined;
    return cleared({ ...last, lastDamage, incident: { ...last.incident, packets } });
  }

  const { location, cause } = all[0].place;
  const names = (of: (place: DarkPlace) => string[]): string[] =>
    [...new Set(all.flatMap(({ place }) => of(place)))].sort(naturally);
  const affected = names((place) => place.affected);
  const flows = [...new Map(all.map(({ flow }) => [keyOf(flow), flow])).values()];
  const incident: Incident = {
    id,
    kind: 'outage',
    state: 'open',
    start: new Date(startMs).toISOString(),
    end: null,
    location: {
      ...location,
      downstream: names((place) => place.location.downstream).slice(0, MAX_LISTED_AGENTS),
      hops: location.hops.length > MAX_LISTED_AGENTS ? [] : location.hops,
    },
    flows: flows.slice(0, MAX_LISTED_FLOWS),
    flowCount: flows.length,
    affected: affected.slice(0, MAX_LISTED_AGENTS),
    affectedCount: affected.length,
    packets,
    estimated: false,
    unconfirmed: false,
    delayMs: null,
    peakBitsPerSecond: null,
    cause,
    reportedBy: STATION,
  };
  const isSame = JSON.stringify(incident) === JSON.stringify({ ...last?.incident, packets });
  if (isSame && nowMs - reportedMs < UPDATE_MS) return undefined;
  return {
    incident,
    revision: (last?.revision ?? 0) + 1,
    place: placeOf(name),
    lastDamage,
    mergedInto: null,
  };
}

function placeOf(name: string): string {
  return `dark ${name}`;
}

function cleared(report: Report): Report {
  const incident = { ...report.incident, state: 'cleared' as const, end: report.lastDamage };
  return { ...report, incident, revision: report.revision + 1 };
}

function packetsOf(all: readonly Blackout[]): number {
  return all.reduce((sum, { packets }) => sum + packets, 0);
}

/** Whether an agent has found the same fault, by this stream or by another. */
function accountsFor(
  { kind, state, flows, location, affected, reportedBy }: Incident,
  { place, flow }: Blackout,
): boolean {
  if (reportedBy === STATION || (kind !== 'outage' && kind !== 'partition')) return false;
  const isSameUpstream = location.upstream === place.location.upstream;
  const isInside =
    location.type === 'router' ||
    (location.type === 'interface' && location.interface === place.location.interface);
  const isOfFlow = flows.some((each) => keyOf(each) === keyOf(flow));
  const isShown = place.location.downstream.some((name) => affected.includes(name));
  return isOfFlow
    ? isShown || (isSameUpstream && isInside)
    : state === 'open' && isShown && isSameUpstream;
}
