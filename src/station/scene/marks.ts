import { type FlowKey, flowOf, keyOf } from '../../packet/flow.ts';
import type { Incident, Location } from '../../report/incident.ts';
import type { Tree } from '../store/tree-history.ts';
import type { Node, Topology } from './topology.ts';

/** One with more flows than it lists is taken to hit all that pass its place. */
export function hits({ flows, flowCount, location }: Incident, flow: FlowKey, tree: Tree): boolean {
  if (flows.some((each) => keyOf(each) === flow)) return true;
  const { upstream, downstream } = location;
  const isOnItsWay =
    downstream.some((name) => tree.has(name)) &&
    (upstream === null
      ? flows.some(({ source }) => source === flowOf(flow).source)
      : tree.has(upstream));
  return flowCount > flows.length && isOnItsWay;
}

/** Marks the incident's place, and shades the agents that it affects. */
export function mark(topology: Topology, incident: Incident): void {
  const { id, kind, location, affected, affectedCount } = incident;
  const { type, hops } = location;
  const sign = { incident: id, kind };
  let first = location.downstream.flatMap((name) => topology.get(name) ?? []);
  const isUpstreamNeeded = first.length === 0 || type === 'router' || type === 'interface';
  const upstream =
    location.upstream === null
      ? undefined
      : isUpstreamNeeded
        ? topology.include(location.upstream, topology.top, false)
        : topology.get(location.upstream);
  // Some may only have the incident's other flows. If none is there, they have never told of this one.
  if (first.length === 0) {
    first = location.downstream.map((name) =>
      topology.include(
        name,
        upstream ?? topology.top,
        upstream !== undefined && type !== 'segment',
      ),
    );
    const [only] = first.length === 1 && kind === 'partition' ? first : [];
    if (only) for (const name of affected) topology.include(name, only, false);
  }

  const routers = hops.flatMap((hop) => topology.get(`router:${hop}`) ?? []);
  const inside: Record<Location['type'], Node[]> = {
    agent: first,
    source: [topology.top],
    router: upstream ? [upstream] : routers,
    interface: upstream ? [upstream] : [],
    link: [],
    segment: [],
  };
  for (const node of inside[type]) node.faults.push(sign);
  if (type !== 'agent' && (type !== 'router' || inside.router.length === 0)) {
    const links = new Set(first.flatMap((node) => suspectLinks(node, upstream, location)));
    for (const node of links) node.linkFaults.push(sign);
  }

  const shaded = new Set(affected.flatMap((name) => topology.get(name) ?? []));
  if (affectedCount > affected.length) {
    const below = new Set(first);
    // The set grows while it is walked.
    for (const node of below) for (const child of node.below) below.add(child);
    for (const node of below) if (node.type === 'agent') shaded.add(node);
  }
  for (const node of shaded) {
    if (kind === 'agent-down') node.health = 'down';
    else if (node.health !== 'down' && node.health !== 'silent') node.health = 'affected';
  }
}

/** The nodes whose links lie between an agent and the one upstream, narrowed to the hops if they are there. */
function suspectLinks(agent: Node, upstream: Node | undefined, { type, hops }: Location): Node[] {
  const way: Node[] = [];
  let node = agent;
  for (; node !== upstream && node.above; node = node.above) way.push(node);
  // The tree has changed, and no longer has that stretch.
  if (upstream && node !== upstream) return way.slice(0, 1);
  if (type === 'interface') return way.slice(-1);
  const isListed = ({ via }: Node): boolean => via !== null && hops.includes(via);
  const lowest = way.findIndex(isListed);
  if (lowest < 0) return way;
  return way.slice(lowest, type === 'source' ? undefined : way.findLastIndex(isListed) + 1);
}
