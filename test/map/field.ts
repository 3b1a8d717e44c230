/** The real directory and cartographer in virtual time, with agents and routers that answer from a plan. */
import { Plan, portsOf, portsOn } from '../../sim/topology.ts';
import { Chance } from '../../sim/virtual/chance.ts';
import { hostOf } from '../../src/packet/address.ts';
import { Directory } from '../../src/station/directory.ts';
import { Cartographer } from '../../src/station/map/cartographer.ts';
import { statusOf, TEN } from '../station/setting.ts';
import { addressesOf, isRouter, neighboursOf } from './truth.ts';

export const pathOf = ({ uplink }) =>
  uplink ? [hostOf(uplink.link.upper.address), ...pathOf(uplink.link.upper.node)] : [];

export function statusAt(node, { bootMs = 1, ...rest } = {}) {
  const addresses = portsOf(node).map(({ address }) => address);
  const path = node.uplink ? pathOf(node) : addressesOf(node).slice(0, 1);
  const flow = `${path.at(-1)}>239.1.1.1#5004`;
  const contact = { name: node.name, bootMs, port: 1, addresses, forwards: false };
  const pimRouters = neighboursOf(node).flatMap(([, others]) => others.map((each) => [each]));
  return statusOf(node.name, [{ flow, path }], { contact, pimRouters, ...rest });
}

/** Routers with one to three links down, some of them LANs, and a few second uplinks that no flow takes. */
export function randomPlan(seed, routers) {
  const chance = new Chance(seed);
  const [topology, spares] = [{ src: ['r0'], r0: [] }, {}];
  for (let at = 1; at < routers; at++) {
    const above = topology[`r${chance.below(at)}`];
    if (above.length > 0 && chance.percent(20)) above.at(-1).push(`r${at}`);
    else above.push([`r${at}`]);
    topology[`r${at}`] = [];
    if (chance.percent(15)) spares[`r${at}`] = `r${chance.below(at)}`;
  }
  for (let at = 0; at < routers; at++)
    if (topology[`r${at}`].length === 0 || chance.percent(30)) topology[`r${at}`].push([`h${at}`]);
  return new Plan(topology, 4, spares);
}

/** In links, from one node to each other. */
export function distancesFrom(start) {
  const distances = new Map([[start, 0]]);
  for (const [node, distance] of distances)
    for (const { node: next } of portsOf(node).flatMap(({ link }) => portsOn(link)))
      if (!distances.has(next)) distances.set(next, distance + 1);
  return distances;
}

export class Field {
  nowMs = TEN;
  directory = new Directory();
  cartographer = new Cartographer(this.directory);
  /** What each running agent says. */
  agents = new Map();
  orders = [];
  permits = () => true;
  answers = isRouter;

  constructor(plan) {
    this.plan = plan;
  }

  start(name, surveys = true) {
    this.agents.set(name, statusAt(this.plan.node(name), { bootMs: this.nowMs++, surveys }));
    this.directory.register(this.agents.get(name), '::1', this.nowMs);
  }

  /** A long time passes in longer steps. */
  async run(seconds) {
    for (let second = 0, step = seconds > 60 ? 10 : 1; second < seconds; second += step) {
      this.nowMs += 1000 * step;
      for (const status of second % 10 === 0 ? this.agents.values() : [])
        this.directory.register(status, '::1', this.nowMs);
      for (const order of await this.cartographer.orders(this.nowMs)) {
        this.orders.push(order);
        this.cartographer.settle(order, this.replyTo(order), this.nowMs);
      }
    }
    this.map = (await this.cartographer.atlas(this.nowMs)).whole([]);
  }

  ownerOf(address) {
    return this.plan.nodes.find((node) => addressesOf(node).includes(address));
  }

  replyTo({ agent, request }) {
    if (!this.agents.has(agent)) return undefined;
    if (request.type === 'survey-gateways') {
      const beside = portsOf(this.plan.node(agent)).flatMap(({ link }) => portsOn(link));
      const owned = request.addresses.flatMap((address) => {
        const port = beside.find(({ node }) => node === this.ownerOf(address));
        const gateway = port ? hostOf(port.address) : address;
        return gateway === address ? [] : { address, gateway };
      });
      return { owned };
    }
    const [router, hasAsked] = [this.ownerOf(request.router), this.permits(agent)];
    const adjacencies = (hasAsked && this.answers(router) ? neighboursOf(router) : []).flatMap(
      ([address, others]) =>
        (others.length > 0 ? others : [null]).map((neighbour) => ({
          address,
          neighbour,
          isTunnel: false,
          isUp: true,
        })),
    );
    return { hasAsked, adjacencies };
  }
}
