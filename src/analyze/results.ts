/** What `hpmm analyze` finds. Outside scripts rely on these names. */
import { figuresOf, type FlowFigures } from '../detect/figures.ts';
import type { ControlCounts, Observer } from '../detect/observer.ts';
import type { Unreachables } from '../detect/unreachable-tally.ts';
import type { FlowStatus } from '../hierarchy/messages.ts';
import { type Flow, type FlowKey, keyOf } from '../packet/flow.ts';
import { type AsTable, withSystems } from '../report/autonomous-systems.ts';
import { CLEAR_MS } from '../report/incident-book.ts';
import type { Incident } from '../report/incident.ts';
import { timelineOf } from '../report/merge.ts';
import type { ByAs } from '../report/unreachables.ts';
import type { Warning } from '../report/warning.ts';
import { treeOf } from '../station/tree-view.ts';
import type { TreeView } from '../station/views.ts';
import { naturally } from '../system/text.ts';
import type { Contents } from './census.ts';
import { type Place, placeOf } from './place.ts';
import type { Player } from './player.ts';

export interface CaptureView {
  name: string;
  packets: number;
  /** On the common clock, which is `clockOffsetMs` ahead of the file's own. */
  start: string | null;
  end: string | null;
  clockOffsetMs: number;
  contents: Contents;
  flows: FlowFigures[];
  control: ControlView;
  /** ICMP's and ICMPv6's, by who sent them. The busiest come first. */
  unreachables: (Unreachables & { byAs?: ByAs | undefined })[];
}

/** The messages heard, and how things stood at the end. */
export interface ControlView extends ControlCounts {
  queriers: { address: string; version: number }[];
  routers: string[];
  members: { group: string; addresses: string[] }[];
  sessions: { group: string; port: number; name: string }[];
}

export interface Analysis {
  captures: CaptureView[];
  trees: TreeView[];
  incidents: Incident[];
  warnings: Warning[];
}

export function captureViewOf({
  name,
  recording,
  startMs,
  lastMs,
  clock,
  contents,
  core,
  unreachables,
}: Player): CaptureView {
  const timeOf = (ms: number): string | null =>
    Number.isFinite(ms) ? new Date(ms).toISOString() : null;
  return {
    name,
    packets: recording.packets,
    start: timeOf(startMs),
    end: timeOf(lastMs),
    clockOffsetMs: Math.round(clock.offsetMs) + 0,
    contents,
    flows: core.observer
      .watches()
      .sort((a, b) => a.firstMs - b.firstMs)
      .map((watch) => figuresOf(watch, core.observer)),
    control: controlViewOf(core.observer),
    unreachables: unreachables.list(),
  };
}

export function withSystemsIn(capture: CaptureView, table: AsTable | undefined): CaptureView {
  return { ...capture, unreachables: capture.unreachables.map((each) => withSystems(each, table)) };
}

export function statusesOf(
  { name, core }: Player,
  lineages: ReadonlyMap<FlowKey, Place[]>,
): Map<FlowKey, FlowStatus> {
  return new Map(
    [...core.standing().flows].map(([flow, status]) => {
      const parent = placeOf(lineages, flow, name)?.parent?.name ?? null;
      return [flow, { ...status, parent, evidence: parent ? 'ttl' : 'root' }];
    }),
  );
}

export function treesOf(
  players: readonly Player[],
  lineages: ReadonlyMap<FlowKey, Place[]>,
): TreeView[] {
  const standings = players.map((player) => ({
    agent: player.name,
    flows: statusesOf(player, lineages),
  }));
  standings.sort((a, b) => naturally(a.agent, b.agent));
  const keys = [...new Set(standings.flatMap(({ flows }) => [...flows.keys()]))].sort(naturally);
  return keys.map((key) => {
    const sightings = standings.flatMap(({ agent, flows }) => {
      const status = flows.get(key);
      return status ? [{ agent, status }] : [];
    });
    return treeOf(key, sightings);
  });
}

/** What the cores reported, less what hindsight shows to be no damage. One that was going on at the end stays open. */
export function incidentsOf(
  players: readonly Player[],
  captures: readonly CaptureView[],
  lineages: ReadonlyMap<FlowKey, Place[]>,
): Incident[] {
  const playersOf = (names: (string | null)[]): Player[] =>
    players.filter(({ name }) => names.includes(name));
  return timelineOf(players.flatMap(({ reports }) => [...reports.values()])).flatMap((incident) => {
    const { location, packets, end } = incident;
    const below = playersOf(location.downstream);
    // A capture that dropped packets at unknown times can't tell that many from loss.
    const dropped = Math.min(...below.map((player) => ownDropsOf(player, incident, lineages)));
    const isDoubtful = packets.lost > 0 && dropped > 0;
    if ((isDoubtful && packets.lost <= dropped) || hasAllCome(incident, captures)) return [];
    const endMs = Math.min(
      ...[...playersOf([location.upstream]), ...below].map(({ lastMs }) => lastMs),
    );
    const isOpen = end === null || endMs - Date.parse(end) < CLEAR_MS;
    return [
      {
        ...incident,
        unconfirmed: isDoubtful,
        state: isOpen ? 'open' : 'cleared',
        end: isOpen ? null : end,
      },
    ];
  });
}

function ownDropsOf(
  { name, recording }: Player,
  { flows }: Incident,
  lineages: ReadonlyMap<FlowKey, Place[]>,
): number {
  const places = flows.flatMap((flow) => placeOf(lineages, keyOf(flow), name) ?? []);
  return Math.max(
    recording.format.droppedSomewhere,
    places.reduce((sum, { missed }) => sum + missed, 0),
  );
}

/** Whether the sequence numbers show that the packets came after all, only very late. */
function hasAllCome(
  { kind, location, flows, flowCount }: Incident,
  captures: readonly CaptureView[],
): boolean {
  if (kind !== 'loss' || flows.length < flowCount) return false;
  const isWholeAt = (name: string, flow: Flow): boolean => {
    const figures = captures
      .find((capture) => capture.name === name)
      ?.flows.find((each) => keyOf(each) === keyOf(flow));
    return figures?.lost === 0 && (figures.reordered ?? 0) > 0;
  };
  return location.downstream.every((name) => flows.every((flow) => isWholeAt(name, flow)));
}

function controlViewOf({ control, interfaces, sessions }: Observer): ControlView {
  const lans = [...interfaces.values()].flatMap((tapped) => [...tapped.lans.values()]);
  return {
    ...control,
    queriers: lans
      .flatMap(({ queriers }) => [...queriers[4].all(), ...queriers[6].all()])
      .map(({ address, version }) => ({ address, version })),
    routers: lans.flatMap(({ routers }) => [...routers.keys()]),
    members: lans
      .flatMap(({ groups }) => [...groups])
      .map(([group, members]) => ({
        group,
        addresses: [...new Set(members.membersFor().map(({ address }) => address))],
      }))
      .filter(({ addresses }) => addresses.length > 0)
      .sort((a, b) => naturally(a.group, b.group)),
    sessions: sessions.announced(),
  };
}
