/** A drawing as the API gives it, with the open incidents marked. */
import type { Incident } from '../../report/incident.ts';
import { naturally } from '../../system/text.ts';
import type { Drawing } from './cartographer.ts';
import type { Device } from './devices.ts';
import { placesOf } from './marks.ts';
import { EVIDENCE, type Evidence, type LinkView, type MapView, type NodeView } from './view.ts';
import type { Link } from './wiring.ts';

interface Plain {
  nodes: Map<Device, NodeView>;
  links: Map<Link, LinkView>;
  agents: Map<string, Device>;
}

/** Incidents change far more often than a large map is drawn. */
const plains = new WeakMap<Drawing, Plain>();

export function mapViewOf(drawing: Drawing, open: Iterable<Incident>): MapView {
  const { nodes, links, agents } = plains.get(drawing) ?? plainOf(drawing);
  plains.set(drawing, { nodes, links, agents });
  const marks = new Map<Device | Link, NodeView['incidents']>();
  for (const incident of open) {
    const mark = { id: incident.id, kind: incident.kind };
    for (const place of placesOf(incident, drawing.chart, agents))
      if (!marks.get(place)?.push(mark)) marks.set(place, [mark]);
  }
  const marked = <View>(views: ReadonlyMap<Device | Link, View>): View[] =>
    Array.from(views, ([place, view]) =>
      marks.has(place) ? { ...view, incidents: marks.get(place) } : view,
    );
  const all = marked(nodes);
  const countOf = (type: NodeView['type']): number =>
    all.filter((node) => node.type === type).length;
  return {
    summary: {
      agents: agents.size,
      routers: countOf('router'),
      sources: countOf('source'),
      links: links.size,
      surveyors: drawing.surveyors.size,
    },
    nodes: all,
    links: marked(links),
  };
}

function plainOf({ chart, book, assignments }: Drawing): Plain {
  const surveyors = new Map(assignments.map(({ router, agent }) => [router, agent]));
  const nodes = new Map<Device, NodeView>();
  const agents = new Map<string, Device>();
  for (const device of chart.devices.all) {
    const { agent, isOnlySource } = device;
    const addresses = [...device.addresses].sort(naturally);
    const name = agent?.contact.name ?? addresses.find((each) => chart.devices.at(each));
    // Nothing tells it from another machine.
    if (name === undefined) continue;
    const type = agent ? 'agent' : isOnlySource ? 'source' : 'router';
    const answeredMs = Math.max(...addresses.map((each) => book.answers.get(each)?.atMs ?? 0), 0);
    if (agent) agents.set(name, device);
    nodes.set(device, {
      id: `${type}:${name}`,
      type,
      name,
      state: agent ? (agent.isUp ? 'up' : 'down') : null,
      addresses,
      evidence: inOrder([device.evidence]),
      surveyor: surveyors.get(device) ?? null,
      answered: answeredMs > 0 ? new Date(answeredMs).toISOString() : null,
      incidents: [],
    });
  }
  const links = new Map(chart.wiring.all.map((link) => [link, linkViewOf(link, nodes)]));
  return { nodes, links, agents };
}

function linkViewOf({ ends, ...link }: Link, nodes: Plain['nodes']): LinkView {
  const all = [...ends.values()];
  // It takes two ends to make a link.
  const [, confirmedMs = 0] = all.map(({ atMs }) => atMs).sort((a, b) => b - a);
  return {
    ...link,
    ends: Array.from(ends, ([device, { address, evidence }]) => ({
      node: nodes.get(device)?.id ?? '',
      address,
      evidence: inOrder([evidence]),
    })),
    evidence: inOrder(all.map(({ evidence }) => evidence)),
    confirmed: new Date(confirmedMs).toISOString(),
    incidents: [],
  };
}

function inOrder(sets: readonly ReadonlySet<Evidence>[]): Evidence[] {
  return EVIDENCE.filter((each) => sets.some((set) => set.has(each)));
}
