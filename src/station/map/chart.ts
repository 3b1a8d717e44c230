/** Draws the network from what has been seen of it. */
import { hostOf, isRoutedHost, subnetOf } from '../../packet/address.ts';
import { type Claim, type Device, Devices } from './devices.ts';
import { type MrinfoSighting, type Sightings, type Step, stepsOf } from './sightings.ts';
import { Subnets } from './subnets.ts';
import { type Link, Wiring, type Word } from './wiring.ts';

export class Chart {
  readonly devices: Devices;
  readonly wiring: Wiring;
  /** The sources that paths lead to. */
  readonly roots: readonly string[];
  private readonly subnets: Subnets;

  constructor(sightings: Sightings) {
    const { agents, answers, gateways } = sightings;
    const steps = stepsOf(agents);
    this.roots = steps.flatMap(({ upper, isUpperSource }) => (isUpperSource ? upper : []));
    const subnets = (this.subnets = new Subnets(
      agents.flatMap(({ contact }) => contact.addresses.filter(isPlace)),
    ));
    const peers = peersOn(steps, subnets, sightings);
    this.devices = new Devices(agents, claimsOf(sightings, peers));
    this.wiring = new Wiring(subnets);

    this.plugAgents(sightings);
    this.plugAnswers(answers);
    for (const { pimRouters, atMs } of agents)
      for (const [near = ''] of pimRouters) this.plug(near, { evidence: 'hello', atMs });
    for (const { address, gateway, atMs } of gateways)
      for (const each of [address, gateway]) this.plug(each, { evidence: 'probe', atMs });
    for (const { peer, atMs } of peers) this.plug(peer, { evidence: 'subnet', atMs });
    for (const step of steps) if (step.silentHops === 0) this.plugStep(step);
    this.bridge(steps.filter(({ silentHops }) => silentHops > 0));
  }

  private plug(address: string, word: Word, link?: Link): void {
    const device = this.devices.meet(address, word.evidence);
    if (device) this.wiring.plug(device, link ?? this.wiring.at(address), address, word);
  }

  /** An address that several hosts have, as on a container bridge, joins them to nothing. */
  private plugAgents({ agents }: Sightings): void {
    const { devices, wiring, subnets } = this;
    for (const agent of agents) {
      const [device, own] = [devices.of(agent), agent.contact.addresses.join()];
      for (const cidr of agent.contact.addresses) {
        const [address, subnet] = [hostOf(cidr), subnetOf(cidr)];
        const isOwn = devices.at(address)?.agent?.contact.addresses.join() === own;
        if (!device || !isOwn || !subnets.has(cidr)) continue;
        const link = wiring.named(subnet, subnet);
        wiring.gather([address], link);
        wiring.plug(device, link, address, { evidence: 'agent', atMs: agent.atMs });
      }
    }
  }

  private plugAnswers(answers: readonly MrinfoSighting[]): void {
    const { devices, wiring } = this;
    const circles = circlesOf(answers);
    for (const { adjacencies, atMs } of answers) {
      const word = { evidence: 'mrinfo' as const, atMs };
      for (const { address, neighbour, isTunnel, isUp } of adjacencies) {
        if (!isUp || !devices.at(address)) continue;
        const ends = neighbour === null ? [address] : [address, neighbour].sort();
        const lan = isTunnel ? undefined : this.lanOf(address, neighbour, circles);
        const link = lan ?? wiring.named(`${ends.join(' to ')}${isTunnel ? ' by tunnel' : ''}`);
        link.isTunnel = isTunnel;
        if (lan) wiring.gather(ends, lan);
        for (const end of ends) this.plug(end, word, link);
      }
    }
  }

  /**
   * None if the two only have a link between them. Unnumbered interfaces share an address, and look
   * like one LAN, except that on a LAN all have the same neighbours.
   */
  private lanOf(address: string, neighbour: string | null, circles: Circles): Link | undefined {
    const { wiring, subnets } = this;
    if (neighbour === null) return wiring.at(address);
    const subnet = subnets.around(address);
    if (subnet !== subnets.around(neighbour)) return undefined;
    if (subnet !== undefined) return wiring.at(address);
    const circle = circles.get(address);
    return circle?.isAgreed ? wiring.at(circle.first) : undefined;
  }

  private plugStep(step: Step): void {
    const { wiring } = this;
    const [lower, upper] = this.devicesOf(step);
    if (!lower || !upper || lower === upper) return;
    const word = { evidence: 'trace' as const, atMs: step.atMs };
    const own = wiring.at(step.upper);
    // A router may answer a trace from another of its addresses than the one on the link.
    const link = own.ends.has(lower)
      ? own
      : (wiring.of(lower).find(({ ends }) => ends.has(upper)) ?? own);
    wiring.plug(upper, link, link === own ? step.upper : null, word);
    wiring.plug(lower, link, null, word);
    if (typeof step.lower === 'string' && !wiring.of(lower).some(isAt(lower, step.lower)))
      this.plug(step.lower, word);
  }

  /** Joins the parts of the map that only silent hops lie between, by the shortest such gaps. */
  private bridge(gaps: Step[]): void {
    const { wiring } = this;
    const parts = new Map<Device | Link, Device | Link>();
    const partOf = (member: Device | Link): Device | Link => {
      let part = member;
      for (let next = parts.get(part); next; next = parts.get(part)) part = next;
      if (part !== member) parts.set(member, part);
      return part;
    };
    const join = (a: Device | Link, b: Device | Link): boolean => {
      const [ours, theirs] = [partOf(a), partOf(b)];
      if (ours !== theirs) parts.set(ours, theirs);
      return ours !== theirs;
    };
    for (const link of gaps.length > 0 ? wiring.all : [])
      for (const device of link.ends.keys()) join(link, device);
    for (const step of gaps.sort((a, b) => a.silentHops - b.silentHops)) {
      const [lower, upper] = this.devicesOf(step);
      if (!lower || !upper || !join(lower, upper)) continue;
      const below = typeof step.lower === 'string' ? step.lower : step.lower.contact.name;
      const link = wiring.named(`${step.upper} on to ${below}`);
      link.silentHops = step.silentHops;
      const word = { evidence: 'trace' as const, atMs: step.atMs };
      wiring.plug(upper, link, step.upper, word);
      wiring.plug(lower, link, null, word);
    }
  }

  private devicesOf({ lower, upper, isUpperSource }: Step): (Device | undefined)[] {
    const { devices } = this;
    return [
      typeof lower === 'string' ? devices.meet(lower, 'trace') : devices.of(lower),
      devices.meet(upper, 'trace', isUpperSource),
    ];
  }
}

/** Every link has the same link-local subnet. */
function isPlace(cidr: string): boolean {
  return isRoutedHost(hostOf(cidr));
}

function isAt(device: Device, address: string): (link: Link) => boolean {
  return ({ ends }) => ends.get(device)?.address === address;
}

interface Peer {
  hop: string;
  peer: string;
  atMs: number;
}

/** The router below a link with room for two has that link's other address. Agents know their own. */
function peersOn(steps: readonly Step[], subnets: Subnets, { agents }: Sightings): Peer[] {
  const own = new Set(agents.flatMap(({ contact }) => contact.addresses.map(hostOf)));
  return steps.flatMap(({ lower: hop, upper, silentHops, atMs }) => {
    if (typeof hop !== 'string' || silentHops > 0 || own.has(hop)) return [];
    const peer = subnets.peerOf(upper);
    return peer === undefined || own.has(peer) ? [] : [{ hop, peer, atMs }];
  });
}

function claimsOf({ agents, answers, gateways }: Sightings, peers: readonly Peer[]): Claim[] {
  const hellos = new Map(
    agents.flatMap(({ pimRouters }) => pimRouters.map((each) => [each.join(), each] as const)),
  );
  return [
    ...answers.map(({ asked, adjacencies }): Claim => {
      const others = adjacencies.map(({ address }) => address);
      return { evidence: 'mrinfo', keys: [asked], others };
    }),
    ...[...hellos.values()].map((list): Claim => ({
      evidence: 'hello',
      keys: list.slice(0, 1),
      others: list.slice(1),
    })),
    ...gateways.map(({ address, gateway }): Claim => ({
      evidence: 'probe',
      keys: [address, gateway],
      others: [],
    })),
    ...peers.map(({ hop, peer }): Claim => ({ evidence: 'subnet', keys: [hop, peer], others: [] })),
  ];
}

/** For each address, the lowest of it and its neighbours, and whether those that have answered name the same. */
type Circles = Map<string, { first: string; isAgreed: boolean }>;

function circlesOf(answers: readonly MrinfoSighting[]): Circles {
  const members = new Map<string, Set<string>>();
  for (const { address, neighbour, isTunnel, isUp } of answers.flatMap((a) => a.adjacencies)) {
    if (neighbour !== null && isUp && !isTunnel)
      members.set(address, (members.get(address) ?? new Set([address])).add(neighbour));
  }
  const lists = new Map([...members].map(([address, all]) => [address, [...all].sort().join()]));
  return new Map(
    [...members].map(([address, all]) => {
      const list = lists.get(address) ?? '';
      const isAgreed = [...all].every((member) => (lists.get(member) ?? list) === list);
      return [address, { first: list.slice(0, list.indexOf(',')), isAgreed }];
    }),
  );
}
