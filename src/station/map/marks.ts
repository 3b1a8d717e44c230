/** Where an incident lies on the map. */
import type { Incident } from '../../report/incident.ts';
import type { Chart } from './chart.ts';
import type { Device } from './devices.ts';
import type { NodeView } from './view.ts';
import type { Link } from './wiring.ts';

/** The open incidents, by the ids of their places. */
export type Marks = Record<'nodes' | 'links', Map<string, NodeView['incidents']>>;

export function marked<View extends { id: string }>(view: View, marks: Marks['nodes']): View {
  return marks.has(view.id) ? { ...view, incidents: marks.get(view.id) } : view;
}

/** If the map lacks the place, it is the agents that first show the damage. */
export function placesOf(
  { location, flows }: Incident,
  { devices, wiring }: Chart,
  agents: ReadonlyMap<string, Device>,
): (Device | Link)[] {
  const { type, hops } = location;
  const upstream = agents.get(location.upstream ?? '');
  const first = location.downstream.flatMap((name) => agents.get(name) ?? []);
  const routers = hops.flatMap((hop) => devices.at(hop) ?? []);
  const onHops = hops.flatMap((hop) => {
    const device = devices.at(hop);
    return device ? wiring.of(device).filter(({ ends }) => ends.get(device)?.address === hop) : [];
  });
  // The source's own link has no router's address to go by.
  const fromUpstream = (upstream ? wiring.of(upstream) : []).filter(({ ends }) =>
    [...first, ...routers].some((device) => device !== upstream && ends.has(device)),
  );
  const isNamed = upstream !== undefined && routers.includes(upstream);
  const stretch = [...onHops, ...(isNamed ? [] : fromUpstream)].filter(({ ends }) => ends.size > 1);
  const places = {
    agent: first,
    source: [...flows.flatMap(({ source }) => devices.at(source) ?? []), ...stretch],
    router: upstream ? [upstream] : routers,
    interface: upstream ? [upstream] : [],
    link: stretch,
    segment: stretch,
  }[type];
  return [...new Set<Device | Link>(places.length > 0 ? places : first)];
}
