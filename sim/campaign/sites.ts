/** The places of a tree at which a fault can lie, and the order in which a packet passes them. */
import type { Place } from '../faults.ts';
import type { Link, Node, Plan, Port } from '../topology.ts';

/** One place, spelled the same however it was named. */
export type Site = string;

export const routerSite = ({ name }: Node): Site => `router ${name}`;
export const interfaceSite = ({ number }: Link): Site => `interface ${number}`;
export const cableSite = ({ node }: Port): Site => `cable ${node.name}`;

/** The part that all on a link share. Between two nodes alone, that is the cable. */
export function sharedSite({ number, lower }: Link): Site {
  return lower.length === 1 ? cableSite(lower[0] as Port) : `lan ${number}`;
}

export function siteOf({ type, node }: Place, plan: Plan): Site {
  if (type === 'router') return routerSite(plan.node(node));
  const port = plan.uplinkOf(node);
  if (type === 'link') return cableSite(port);
  return type === 'interface' ? interfaceSite(port.link) : sharedSite(port.link);
}

/** The uplinks from the source down to a node. */
export function wayTo({ uplink }: Node): Port[] {
  return uplink ? [...wayTo(uplink.link.upper.node), uplink] : [];
}

/** From the upper end's outgoing interface to this lower port. */
export function sitesOnLink(port: Port): Site[] {
  return [interfaceSite(port.link), sharedSite(port.link), cableSite(port)];
}

/** All that a packet has passed when it reaches the tap at a port. */
export function sitesAbove(port: Port): Site[] {
  const { node, link } = port;
  if (port !== link.upper) return [...sitesAbove(link.upper), ...sitesOnLink(port).slice(1)];
  const inside = node.uplink ? [...sitesAbove(node.uplink), routerSite(node)] : [];
  return [...inside, interfaceSite(link)];
}
