/** A plan and a map in one form, so that they can be compared. */
import { portsOf, portsOn } from '../../sim/topology.ts';
import { hostOf } from '../../src/packet/address.ts';

export const addressesOf = (node) => portsOf(node).map(({ address }) => hostOf(address));

/** A node that is drawn twice is listed twice, and two that are drawn as one are `r1+r2`. */
export function shapeOfMap({ nodes, links }, plan) {
  const owners = new Map(
    plan.nodes.flatMap((node) => addressesOf(node).map((a) => [a, node.name])),
  );
  const nameOf = ({ addresses }) =>
    [...new Set(addresses.map((a) => owners.get(a) ?? a))].join('+');
  const names = new Map(nodes.map((node) => [node.id, nameOf(node)]));
  const textOf = ({ ends }) =>
    ends
      .map(({ node }) => names.get(node))
      .sort()
      .join(' ');
  return { nodes: [...names.values()].sort(), links: links.map(textOf).sort() };
}

export function shapeOfPlan({ nodes, links }) {
  const textOf = (link) =>
    portsOn(link)
      .map(({ node }) => node.name)
      .sort()
      .join(' ');
  return { nodes: nodes.map(({ name }) => name).sort(), links: links.map(textOf).sort() };
}

export const isRouter = (node) => node.uplink !== undefined && portsOf(node).length > 1;

/** Each interface's address, with those of the other routers there. */
export const neighboursOf = (node, counts = isRouter) =>
  portsOf(node).map((port) => [
    hostOf(port.address),
    portsOn(port.link)
      .filter((other) => other !== port && counts(other.node))
      .map(({ address }) => hostOf(address)),
  ]);

/** By the plan's name of each router. */
export function surveyorsIn({ nodes }, plan) {
  const nameOf = ({ addresses }) =>
    plan.nodes.find((n) => addressesOf(n).includes(addresses[0])).name;
  return Object.fromEntries(nodes.flatMap((n) => (n.surveyor ? [[nameOf(n), n.surveyor]] : [])));
}
