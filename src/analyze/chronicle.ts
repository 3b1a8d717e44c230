import type { FlowStatus } from '../hierarchy/messages.ts';
import { treeChanges, type TreeNews } from '../hierarchy/tree-changes.ts';
import { type FlowKey, flowOf, keyOf } from '../packet/flow.ts';
import type { Report } from '../report/incident.ts';
import { listedStories } from '../report/merge.ts';
import { incidentOf } from '../report/story.ts';
import type { Wanted } from '../station/meter.ts';
import type { Records } from '../station/recorded.ts';
import type { ReadingView } from '../station/views.ts';
import { totalOf } from '../agent/readings.ts';
import type { Place } from './place.ts';
import type { Player } from './player.ts';
import { type Analysis, type CaptureView, statusesOf } from './results.ts';

const LOOK_MS = 1000;

/** Notes how an analysis unfolds, so that the dashboard can show any moment of it. */
export class Chronicle {
  readonly reports: Report[] = [];
  private readonly news: TreeNews[] = [];
  private readonly seen = new Map<Player, ReadonlyMap<FlowKey, FlowStatus>>();
  private lookedMs = -Infinity;

  /** Call it after each tick, and with `isLast` at the end. */
  look(
    players: readonly Player[],
    lineages: ReadonlyMap<FlowKey, Place[]>,
    nowMs: number,
    isLast = false,
  ): void {
    if (nowMs - this.lookedMs < LOOK_MS && !isLast) return;
    for (const player of players) {
      const flows = new Map<FlowKey, FlowStatus>();
      // The packets have shown these parents to be upstream, which a TTL alone would not.
      for (const [flow, status] of statusesOf(player, lineages))
        flows.set(flow, status.parent === null ? status : { ...status, evidence: 'configured' });
      const before = this.seen.get(player);
      const changes = treeChanges(before ?? new Map(), flows);
      this.seen.set(player, flows);
      if (before && changes.flows.length + changes.gone.length === 0) continue;
      // Dated back to the last look, so that a flow has its tree from its first packet on.
      const timeMs = Math.min(
        Number.isFinite(this.lookedMs) ? this.lookedMs : nowMs,
        player.lastMs,
      );
      this.news.push({
        timeMs: Number.isFinite(timeMs) ? timeMs : nowMs,
        contact: player.core.contact(),
        isFirst: !before,
        ...changes,
      });
    }
    this.lookedMs = nowMs;
  }

  /** Hindsight has the last word: an incident that it drops never was. */
  records({ captures, incidents, warnings }: Analysis): Records {
    const verdicts = new Map(incidents.map((incident) => [incident.id, incident]));
    const last = listedStories(this.reports).flatMap((story) => {
      const verdict = verdicts.get(incidentOf(story).id);
      return story.flatMap((report): Report | [] => {
        if (!verdict) return [];
        const { state, unconfirmed } = verdict;
        const end = state === 'open' ? null : report.lastDamage;
        return {
          ...report,
          incident: { ...report.incident, state, end, unconfirmed },
          revision: report.revision + 1,
        };
      });
    });
    const ids = new Set(last.map(({ incident }) => incident.id));
    const kept = this.reports.filter(({ incident }) => ids.has(incident.id));
    const isOverruled = ({ incident, lastDamage }: Report): boolean =>
      incident.state === 'cleared' &&
      last.some((each) => each.incident.id === incident.id && each.lastDamage === lastDamage);
    const ends = captures.flatMap(({ end }) => (end === null ? [] : Date.parse(end)));
    return {
      origin: 'captures',
      reports: [...kept.filter((report) => !isOverruled(report)), ...last],
      news: this.news.filter(({ timeMs }) => Number.isFinite(timeMs)),
      warnings,
      readings: {
        read: (wanted) => Promise.resolve(wanted.map((each) => readingIn(captures, each))),
      },
      endMs: ends.length > 0 ? Math.max(...ends) + 1 : undefined,
    };
  }
}

function readingIn(captures: readonly CaptureView[], { agent, flow }: Wanted): ReadingView {
  const readings = (captures.find(({ name }) => name === agent)?.flows ?? [])
    .filter((figures) => flow === undefined || keyOf(figures) === flow)
    .map((figures) => ({
      ...figures,
      numbered: figures.lost === null ? 0 : figures.packets,
      packetsPerSecond: figures.packetsPerSecond ?? 0,
      bitsPerSecond: figures.bitsPerSecond ?? 0,
    }));
  const total = totalOf(readings);
  const lostShare = total.lost === null ? null : total.lost / (total.lost + total.numbered);
  return {
    agent,
    flow: flow ? flowOf(flow) : null,
    figures: readings.length > 0 ? { ...total, lostShare } : null,
  };
}
