/** Whether an incident's kind and location hold a fault. docs/incidents.md says what they mean. */
import { hostOf } from '../../src/packet/address.ts';
import type { Incident, IncidentKind, Location } from '../../src/report/incident.ts';
import type { Node, Port } from '../topology.ts';
import type { SufferedFault } from './play.ts';
import {
  cableSite,
  interfaceSite,
  routerSite,
  sharedSite,
  type Site,
  sitesOnLink,
  wayTo,
} from './sites.ts';
import { overlap, type Truth } from './truth.ts';

/** The incidents that each kind of fault may give. To the first agent, an outage above it is a silent source. */
const GIVES: Record<SufferedFault['kind'], IncidentKind[]> = {
  loss: ['loss', 'outage'],
  outage: ['loss', 'outage', 'source-silent'],
  duplicates: ['duplicates'],
};

export function covers({ kind, location }: Incident, fault: SufferedFault, truth: Truth): boolean {
  if (fault.hits === 0 || !GIVES[fault.kind].includes(kind)) return false;
  return sitesOf(location, fault, truth).includes(truth.siteOf(fault));
}

/** None if the location contradicts the topology. */
function sitesOf(location: Location, fault: SufferedFault, truth: Truth): Site[] {
  const { plan } = truth;
  const { type, hops } = location;
  const upstream = location.upstream === null ? undefined : plan.node(location.upstream);
  const ways = location.downstream.map((name) => wayFrom(upstream ?? plan.source, plan.node(name)));
  if (!ways.every((way) => way !== undefined)) return [];

  switch (type) {
    case 'source':
      if (upstream || truth.tapsAbove(fault).some((tap) => truth.isWitness(tap, fault))) return [];
      return ways.flatMap((way) =>
        way.length > 0
          ? sitesOnWay(way, hops)
          : plan.source.downlinks.map(({ link }) => interfaceSite(link)),
      );
    case 'segment':
      return ways.flatMap((way) => sitesOnWay(way, hops));
    case 'link':
      return upstream ? sitesOfLink(ways, fault, truth) : [];
    case 'interface':
      return upstream ? sitesOfInterface(upstream, location.interface, ways) : [];
    case 'router':
      return upstream ? sitesOfRouter(upstream, fault, truth) : [];
    case 'agent':
      return [];
  }
}

/** None unless `top` is the node, or truly upstream of it. */
function wayFrom(top: Node, node: Node): Port[] | undefined {
  if (top === node) return [];
  const way = wayTo(node);
  const first = way.findIndex(({ link }) => link.upper.node === top);
  return first < 0 ? undefined : way.slice(first);
}

/** The shared part of a LAN passes for one agent's link only where no other agent could say better. */
function sitesOfLink(ways: Port[][], fault: SufferedFault, truth: Truth): Site[] {
  const [port, ...more] = ways.flat();
  if (!port || more.length > 0) return [];
  const isAlone = !port.link.lower.some((other) => other !== port && truth.isWitness(other, fault));
  return isAlone ? [cableSite(port), sharedSite(port.link)] : [cableSite(port)];
}

function sitesOfInterface(router: Node, name: string | null, ways: Port[][]): Site[] {
  const named = name === null ? [] : [router.downlinks.find((port) => port.name === name)];
  const [output, ...more] = new Set([...named, ...ways.map((way) => way[0]?.link.upper)]);
  if (!output || more.length > 0) return [];
  return [interfaceSite(output.link), ...(router.downlinks.length > 1 ? [] : [routerSite(router)])];
}

/** A router holds its interfaces. It is named for one of them only where no other output could clear it. */
function sitesOfRouter(router: Node, fault: SufferedFault, truth: Truth): Site[] {
  const outputs = router.downlinks.map(({ link }) => interfaceSite(link));
  const failing = truth.faults
    .filter((other) => overlap(other, fault))
    .map((other) => truth.siteOf(other))
    .filter((site) => outputs.includes(site) || site === routerSite(router));
  return [routerSite(router), ...(failing.length > 1 ? failing : [])];
}

/**
 * A hop stands for the link that it forwards onto, and for the router that the link leads into.
 * No hop can name one cable of a LAN, or the source's link, so these go with the next hop down.
 */
function sitesOnWay(way: Port[], hops: readonly string[]): Site[] {
  const isListed = way.map(
    ({ link }) => hops.length === 0 || hops.includes(hostOf(link.upper.address)),
  );
  const [first, last] = [isListed.indexOf(true), isListed.lastIndexOf(true)];
  return way.flatMap((port, index) => {
    const router = index < way.length - 1 ? [routerSite(port.node)] : [];
    if (index >= first && index <= last) return [...sitesOnLink(port), ...router];
    if (index !== first - 1) return [];
    if (port.link.lower.length > 1) return [cableSite(port), ...router];
    return port.link.upper.node.uplink ? [] : [...sitesOnLink(port), ...router];
  });
}
