/** Which addresses are one machine's. Where the evidence leaves doubt, they stay apart. */
import { hostOf } from '../../packet/address.ts';
import type { AgentSighting } from './sightings.ts';
import type { Evidence } from './view.ts';

export interface Device {
  readonly agent: AgentSighting | undefined;
  readonly addresses: Set<string>;
  readonly evidence: Set<Evidence>;
  /** Whether it has only been seen as the end of a path. */
  isOnlySource: boolean;
}

/** Somebody's word that these addresses are one machine's. */
export interface Claim {
  evidence: Evidence;
  /** Those that it is reached at. Any other may be an anycast address, such as a rendezvous point's. */
  keys: readonly string[];
  others: readonly string[];
}

/** The claims that have been found to be of one machine. */
interface Group extends Device {
  /** All its addresses, where it has listed them itself. */
  inventory: ReadonlySet<string> | undefined;
  mergedInto?: Group;
}

export class Devices {
  readonly all: Device[];
  /** Null for an address that several machines have. */
  private readonly owners = new Map<string, Device | null>();
  private readonly byAgent = new Map<AgentSighting, Device>();

  constructor(agents: readonly AgentSighting[], claims: readonly Claim[]) {
    const holders = new Map<string, Group[]>();
    const hold = (group: Group): void => {
      for (const address of group.addresses) {
        const fellows = holders.get(address) ?? [];
        // The address of a host that is down may have been given to another.
        if (group.agent?.isUp === false && fellows[0]?.agent?.isUp) continue;
        holders.set(address, fellows);
        fellows.push(group);
      }
    };
    const hosts = new Set<string>();
    // Of the agents that share a host, one that is up stands for it.
    for (const agent of agents.toSorted((a, b) => Number(b.isUp) - Number(a.isUp))) {
      const group = groupOf('agent', agent.contact.addresses.map(hostOf), agent);
      const host = agent.contact.addresses.join();
      this.byAgent.set(agent, group);
      if (!hosts.has(host)) hold(group);
      hosts.add(host);
    }
    const claimed = claims.map(({ evidence, keys, others }) => ({
      keys,
      group: groupOf(evidence, [...keys, ...others]),
    }));
    for (const { group } of claimed) hold(group);
    for (const { keys, group } of claimed) {
      for (const fellows of keys.map((key) => holders.get(key) ?? [])) {
        // Agents come first, so this is a second one with the address.
        if (!fellows[1]?.agent) for (const fellow of fellows) merge(rootOf(fellow), rootOf(group));
      }
    }

    for (const [address, groups] of holders) {
      const roots = [...new Set(groups.map(rootOf))];
      this.owners.set(address, roots.length === 1 ? (roots[0] ?? null) : null);
    }
    const routers = claimed.map(({ group }) => group).filter(({ mergedInto }) => !mergedInto);
    this.all = [...this.byAgent.values(), ...routers];
  }

  of(agent: AgentSighting): Device | undefined {
    return this.byAgent.get(agent);
  }

  /** None if nobody has the address, or several do. */
  at(address: string): Device | undefined {
    return this.owners.get(address) ?? undefined;
  }

  /** As `at`, but an address that nobody has claimed becomes a machine of its own. */
  meet(address: string, evidence: Evidence, isSource = false): Device | undefined {
    if (!this.owners.has(address)) {
      const device = { ...groupOf(evidence, [address]), isOnlySource: true };
      this.owners.set(address, device);
      this.all.push(device);
    }
    const device = this.at(address);
    if (device) device.isOnlySource &&= isSource;
    return device;
  }
}

function groupOf(evidence: Evidence, addresses: string[], agent?: AgentSighting): Group {
  return {
    agent,
    addresses: new Set(addresses),
    evidence: new Set([evidence]),
    isOnlySource: false,
    inventory: evidence === 'agent' || evidence === 'mrinfo' ? new Set(addresses) : undefined,
  };
}

function rootOf(group: Group): Group {
  let root = group;
  while (root.mergedInto) root = root.mergedInto;
  if (root !== group) group.mergedInto = root;
  return root;
}

function merge(a: Group, b: Group): void {
  if (a === b || (a.agent && b.agent) || !agree(a.inventory, b.inventory)) return;
  const [kept, lost] = b.agent ? [b, a] : [a, b];
  lost.mergedInto = kept;
  kept.inventory ??= lost.inventory;
  for (const address of lost.addresses) kept.addresses.add(address);
  for (const evidence of lost.evidence) kept.evidence.add(evidence);
}

/** Two lists of one machine have most addresses in common. Two machines with an anycast gateway don't. */
function agree(a: Group['inventory'], b: Group['inventory']): boolean {
  if (!a || !b) return true;
  return 2 * [...a].filter((address) => b.has(address)).length > Math.min(a.size, b.size);
}
