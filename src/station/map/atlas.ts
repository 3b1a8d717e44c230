/** One drawing as the API gives it. Incidents change far more often, so they are marked at each question. */
import type { Incident } from '../../report/incident.ts';
import { naturally } from '../../system/text.ts';
import type { Drawing } from './cartographer.ts';
import type { Device } from './devices.ts';
import { Excerpts, type Interest } from './excerpt.ts';
import { marked, type Marks, placesOf } from './marks.ts';
import * as views from './view.ts';
import type { Link } from './wiring.ts';

export class Atlas {
  private readonly plain: views.MapView;
  private readonly nodes = new Map<Device, views.NodeView>();
  private readonly agents = new Map<string, Device>();
  private excerpts: Excerpts | undefined;

  constructor(private readonly drawing: Drawing) {
    const { chart, assignments, surveyors } = drawing;
    const surveyorOf = new Map(assignments.map(({ router, agent }) => [router, agent]));
    for (const device of chart.devices.all) {
      const node = nodeOf(device, drawing, surveyorOf.get(device) ?? null);
      if (node) this.nodes.set(device, node);
      if (device.agent) this.agents.set(device.agent.contact.name, device);
    }
    const nodes = [...this.nodes.values()];
    const links = chart.wiring.all.map((link) => linkOf(link, this.nodes));
    const countOf = (wanted: string): number => nodes.filter(({ type }) => type === wanted).length;
    const summary = {
      agents: countOf('agent'),
      routers: countOf('router'),
      sources: countOf('source'),
      links: links.length,
      surveyors: surveyors.size,
    };
    this.plain = { summary, nodes, links };
  }

  whole(open: readonly Incident[]): views.MapView {
    const [{ summary, nodes, links }, marks] = [this.plain, this.marksOf(open)];
    return {
      summary,
      nodes: nodes.map((node) => marked(node, marks.nodes)),
      links: links.map((link) => marked(link, marks.links)),
    };
  }

  excerpt(interest: Interest, open: readonly Incident[]): views.ExcerptView {
    this.excerpts ??= new Excerpts(this.plain, this.drawing.chart.roots);
    return this.excerpts.take(interest, this.marksOf(open));
  }

  private marksOf(open: readonly Incident[]): Marks {
    const marks: Marks = { nodes: new Map(), links: new Map() };
    for (const incident of open) {
      const mark = { id: incident.id, kind: incident.kind };
      for (const place of placesOf(incident, this.drawing.chart, this.agents)) {
        const [byId, id = ''] =
          'ends' in place ? [marks.links, place.id] : [marks.nodes, this.nodes.get(place)?.id];
        if (!byId.get(id)?.push(mark)) byId.set(id, [mark]);
      }
    }
    return marks;
  }
}

/** None if no address tells it from other machines. */
function nodeOf(
  device: Device,
  { chart, book }: Drawing,
  surveyor: string | null,
): views.NodeView | undefined {
  const { agent, isOnlySource } = device;
  const addresses = [...device.addresses].sort(naturally);
  const name = agent?.contact.name ?? addresses.find((each) => chart.devices.at(each));
  if (name === undefined) return undefined;
  const type = agent ? 'agent' : isOnlySource ? 'source' : 'router';
  const answeredMs = Math.max(...addresses.map((each) => book.answers.get(each)?.atMs ?? 0), 0);
  return {
    id: `${type}:${name}`,
    type,
    name,
    state: agent ? (agent.isUp ? 'up' : 'down') : null,
    addresses,
    evidence: inOrder([device.evidence]),
    surveyor,
    answered: answeredMs > 0 ? new Date(answeredMs).toISOString() : null,
    incidents: [],
  };
}

function linkOf(link: Link, nodes: ReadonlyMap<Device, views.NodeView>): views.LinkView {
  const { id, subnet, ends, isTunnel, silentHops } = link;
  const all = [...ends.values()];
  // It takes two ends to make a link.
  const [, confirmedMs = 0] = all.map(({ atMs }) => atMs).sort((a, b) => b - a);
  return {
    id,
    subnet,
    ends: Array.from(ends, ([device, { address, evidence }]) => ({
      node: nodes.get(device)?.id ?? '',
      address,
      evidence: inOrder([evidence]),
    })),
    evidence: inOrder(all.map(({ evidence }) => evidence)),
    isTunnel,
    silentHops,
    confirmed: new Date(confirmedMs).toISOString(),
    incidents: [],
  };
}

function inOrder(sets: readonly ReadonlySet<views.Evidence>[]): views.Evidence[] {
  return views.EVIDENCE.filter((each) => sets.some((set) => set.has(each)));
}
