import { createHash } from 'node:crypto';
import type { NamedFlow } from '../detect/likeness.ts';
import type { Flow, FlowKey } from '../packet/flow.ts';
import type { Inlet } from './course.ts';
import { type Finding, isDelivery, isExpectation } from './finding.ts';
import { Holdback } from './holdback.ts';
import type { Case, IncidentKind, Report } from './incident.ts';
import { MAX_LISTED_AGENTS } from './limits.ts';
import { link, linksOf } from './links.ts';
import { outageAround } from './outage-around.ts';
import { blankPage, type Page } from './page.ts';
import type { Extent } from './tally.ts';

/** An incident clears after this long without damage. */
export const CLEAR_MS = 5000;
/** It reopens if damage returns within this time, so a flapping fault is one incident. */
export const REOPEN_MS = 300_000;
/** Damage that is found late keeps it open this long, for more may follow. */
const LATE_FINDING_MS = 2500;
/** After a restart, the children need this long to attach and show whether the fault goes on. */
const RESUME_MS = 10_000;
/** Light loss may pause for longer than it takes to clear, just while an agent changes its parent. */
const CASE_MS = 15_000;
/** An outage that begins while the flow stops above it seems to be a burst of loss, until the flow returns. */
const INTERRUPTED = { ms: 30_000, share: 0.9, packets: 8 };
/** Updates of the counts slow down between these intervals, so a lasting fault is a trickle. */
const FIRST_UPDATE_MS = 1000;
const SLOWEST_UPDATE_MS = 10_000;
const FOLLOW_MS = 500;

/** Keeps one incident for each place and kind, and says when there is something to report. */
export class IncidentBook {
  /** Add this to a time of the core's steady clock to get the wall-clock time. */
  wallOffsetMs = 0;
  private readonly pages = new Map<string, Page>();
  private readonly holdback = new Holdback();
  private withdrawals: Report[] = [];

  constructor(
    private readonly agent: string,
    private readonly inletOf?: (flow: FlowKey) => Inlet | undefined,
    private readonly nameOf?: (flow: Flow) => string | undefined,
  ) {}

  /** Takes up the incidents of an earlier run, from the last report of each. */
  resume(reports: readonly Report[], nowMs: number): void {
    for (const report of reports) {
      const { incident, place } = report;
      if (report.mergedInto !== null || incident.reportedBy !== this.agent) continue;
      const startMs = Date.parse(incident.start);
      const page = blankPage(incident.id, incident.kind, place, incident.location, startMs);
      page.tally.include(incident);
      if (report.course) page.course.include(report.course);
      page.isOpen = incident.state === 'open';
      page.lastDamageMs = Date.parse(report.lastDamage);
      page.clearAtMs = nowMs + RESUME_MS;
      page.reported = report;
      page.isResumed = true;
      page.lastShown = report.lastShown ?? incident.location.downstream;
      page.updateMs = FIRST_UPDATE_MS;
      page.bonds = new Set(report.bonds);
      page.continues = new Map(report.continues?.map((each) => [each.id, each]));
      this.pages.set(titleOf(page), page);
    }
  }

  enter(found: readonly Finding[], nowMs: number): void {
    const findings = this.holdback.pass(found, nowMs);
    // Outages go first, so that the loss which is part of them finds them there.
    for (const finding of findings) if (finding.kind !== 'loss') this.write(finding, nowMs);
    for (const finding of findings) if (finding.kind === 'loss') this.write(finding, nowMs);
  }

  /** The recent incidents that an agent is among the first to show. */
  casesOf(agent: string, nowMs: number): Case[] {
    const cases: Case[] = [];
    for (const page of this.pages.values()) {
      const { id, kind, isOpen, tally, lastDamageMs } = page;
      const isRecent = isOpen || nowMs + this.wallOffsetMs - lastDamageMs < CASE_MS;
      if (
        isRecent &&
        isDelivery(kind) &&
        !isExpectation(page) &&
        (tally.shows([agent]) || tally.location.type === 'source')
      )
        cases.push({
          id,
          kind,
          lastDamage: new Date(lastDamageMs).toISOString(),
          reportedBy: this.agent,
          isAboveReporter: tally.shows([this.agent]),
          breadth: tally.breadth,
        });
    }
    return cases;
  }

  /** The reports that are due. With `isLastCall`, all that have anything new to say. */
  reports(nowMs: number, isLastCall = false): Report[] {
    const reports = this.withdrawals;
    this.withdrawals = [];
    for (const page of this.pages.values()) {
      if (page.isOpen && nowMs >= page.clearAtMs) {
        page.isOpen = false;
        page.tally.pause();
      }
      if (nowMs >= page.followAtMs) this.follow(page, nowMs);
      const report = this.dueReport(page, nowMs, isLastCall);
      if (report) reports.push(report);
      if (!page.isOpen && nowMs + this.wallOffsetMs - page.lastDamageMs > REOPEN_MS) {
        this.pages.delete(titleOf(page));
      }
    }
    return reports;
  }

  private write(finding: Finding, nowMs: number): void {
    const fromMs = finding.fromMs + this.wallOffsetMs;
    const toMs = finding.toMs + this.wallOffsetMs;
    const page =
      outageAround(finding, fromMs, toMs, this.pages.values()) ?? this.pageFor(finding, fromMs);
    for (const place of finding.replaces) {
      const part = this.pages.get(titleOf({ kind: page.kind, place }));
      if (part?.isOpen) this.absorb(page, part);
    }
    const start = page.kind === 'outage' && !page.isOpen && this.burstBefore(page, fromMs);
    if (start) this.absorb(page, start);
    page.lastShown = finding.location.downstream;
    page.isResumed = false;
    page.tally.add(finding, page.place !== finding.place);
    // An agent learns what a silence above it has cost all at once, when that is over.
    const isBill =
      page.isOpen && fromMs === toMs && (page.kind === 'outage' || page.kind === 'source-silent');
    if (finding.packets > 0)
      page.course.add(finding.packets, isBill ? page.openedMs : fromMs, toMs);
    link(page, finding, fromMs, [...this.pages.values()]);
    page.isChanged = true;
    page.startMs = Math.min(page.startMs, fromMs);
    // Loss that goes on after an outage must not make the outage last.
    if (page.kind === finding.kind) page.lastDamageMs = Math.max(page.lastDamageMs, toMs);
    if (!page.isOpen) {
      page.isOpen = true;
      page.openedMs = fromMs;
      page.updateMs = FIRST_UPDATE_MS;
    }
    page.clearAtMs = Math.max(page.clearAtMs, finding.toMs + CLEAR_MS, nowMs + LATE_FINDING_MS);
  }

  private follow(page: Page, nowMs: number): void {
    if (!isDelivery(page.kind) && page.kind !== 'partition') return;
    page.followAtMs = nowMs + FOLLOW_MS;
    for (const flow of page.tally.flows) {
      const inlet = this.inletOf?.(flow);
      if (inlet) page.course.follow(flow, inlet, page.openedMs, this.wallOffsetMs);
    }
  }

  private pageFor(finding: Finding, startMs: number): Page {
    const title = titleOf(finding);
    const { kind, place, location } = finding;
    const page =
      this.pages.get(title) ?? blankPage(this.idOf(title, startMs), kind, place, location, startMs);
    this.pages.set(title, page);
    return page;
  }

  private burstBefore({ place }: Page, fromMs: number): Page | undefined {
    const burst = this.pages.get(titleOf({ kind: 'loss', place }));
    if (!burst || fromMs - burst.lastDamageMs > INTERRUPTED.ms) return undefined;
    const { lost, expected } = burst.tally.extent().packets;
    return lost >= Math.max(INTERRUPTED.share * expected, INTERRUPTED.packets) ? burst : undefined;
  }

  /** Moves an incident that has turned out to be part of `page` into it. */
  private absorb(page: Page, part: Page): void {
    // One that has reopened holds an earlier fault too, and stays.
    const hasReopened = part.startMs < part.openedMs - CLEAR_MS && !isExpectation(part);
    if (part === page || hasReopened) return;
    this.pages.delete(titleOf(part));
    page.tally.include(part.tally.extent());
    const course = part.course.course();
    if (course) page.course.include(course, ['damaged']);
    page.startMs = Math.min(page.startMs, part.startMs);
    for (const [id, former] of part.continues) page.continues.set(id, former);
    if (!part.reported) return;
    part.isOpen = false;
    this.withdrawals.push({ ...this.reportOf(part, part.tally.extent()), mergedInto: page.id });
  }

  private dueReport(page: Page, nowMs: number, isLastCall: boolean): Report | undefined {
    const before = page.reported?.incident;
    const hasFlipped = page.isOpen !== (before?.state === 'open');
    const waitedMs = isLastCall ? Infinity : nowMs - page.reportedMs;
    if (!hasFlipped && (!page.isChanged || waitedMs < FIRST_UPDATE_MS)) return undefined;

    const extent = page.tally.extent();
    const isAsLinked =
      JSON.stringify(linksOf(page)) ===
      JSON.stringify({ bonds: page.reported?.bonds, continues: page.reported?.continues });
    if (!hasFlipped && isAsLinked && before && scopeOf(before) === scopeOf(extent)) {
      const hasNewCounts = JSON.stringify(before.packets) !== JSON.stringify(extent.packets);
      // Where nothing is counted, the time of the last damage still has to reach the journal.
      if (waitedMs < (hasNewCounts ? page.updateMs : REOPEN_MS / 5)) return undefined;
      page.updateMs = Math.min(page.updateMs * 2, SLOWEST_UPDATE_MS);
    }
    page.reported = this.reportOf(page, extent);
    page.reportedMs = nowMs;
    page.isChanged = false;
    return page.reported;
  }

  private reportOf(page: Page, extent: Extent): Report {
    const lastDamage = new Date(page.lastDamageMs).toISOString();
    const course = page.course.course();
    return {
      incident: {
        id: page.id,
        kind: page.kind,
        state: page.isOpen ? 'open' : 'cleared',
        start: new Date(page.startMs).toISOString(),
        end: page.isOpen ? null : lastDamage,
        ...extent,
        flows: extent.flows.map((flow) => this.named(flow)),
        reportedBy: this.agent,
        ...(!page.isOpen && this.hasLapsed(page) && { lapsed: true }),
      },
      revision: (page.reported?.revision ?? 0) + 1,
      place: page.place,
      lastDamage,
      mergedInto: null,
      ...linksOf(page),
      lastShown: page.lastShown.slice(0, MAX_LISTED_AGENTS),
      ...(course && { course }),
    };
  }

  /** Whether its flows have been silent for so long that they are forgotten. */
  private hasLapsed(page: Page): boolean {
    const { inletOf } = this;
    if (!inletOf || isExpectation(page)) return false;
    return [...page.tally.flows].every((flow) => !inletOf(flow));
  }

  private named(flow: Flow): NamedFlow {
    const name = this.nameOf?.(flow);
    return name === undefined ? flow : { ...flow, name };
  }

  private idOf(title: string, startMs: number): string {
    return createHash('sha256')
      .update(`${this.agent} ${title} ${startMs}`)
      .digest('hex')
      .slice(0, 16);
  }
}

function titleOf({ kind, place }: { kind: IncidentKind; place: string }): string {
  return `${kind} at ${place}`;
}

/** What an operator should hear of at once when it changes, unlike the counts. */
function scopeOf({ location, flowCount, affectedCount, unconfirmed, cause }: Extent): string {
  return [
    location.type,
    location.downstream,
    location.hops,
    flowCount,
    affectedCount,
    unconfirmed,
    cause?.code,
  ].join();
}
