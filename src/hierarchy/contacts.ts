import { dropOldest } from '../control/drop-oldest.ts';
import { type Cidr, hostOf, isLoopback, onSubnetsOf, shareSubnet } from '../packet/address.ts';
import { MAX_HOSTS } from './limits.ts';
import type { Contact } from './messages.ts';
import type { Endpoint } from './outbox.ts';

const MAX_CONTACTS = 1024;
/** On a crowded subnet, asking everyone would open a connection between every pair of agents. */
const MAX_ASKED = 16;

/** When a contact was given out. */
export type Stamp = Pick<Contact, 'bootMs' | 'saidMs'>;

/** The other agents that this one knows of: from hellos, the directory and its own earlier runs. */
export class Contacts {
  /** Rises whenever an agent appears, restarts or moves. */
  version = 0;
  /** The least recently heard of first. */
  private readonly known = new Map<string, Contact>();

  constructor(private readonly self: string) {}

  /** Returns whether it is news. A hello that is played again is not. */
  learn(heard: Contact): boolean {
    const known = this.known.get(heard.name);
    if (heard.name === this.self || (known && isStale(heard, known))) return false;
    const contact = {
      ...heard,
      seenAt: heard.seenAt ?? known?.seenAt,
      saidMs: heard.saidMs ?? (known?.bootMs === heard.bootMs ? known.saidMs : undefined),
    };
    this.known.delete(contact.name);
    this.known.set(contact.name, contact);
    dropOldest(this.known, MAX_CONTACTS);
    const isNews = !known || summaryOf(known) !== summaryOf(contact);
    if (isNews) this.version++;
    return isNews;
  }

  get(name: string): Contact | undefined {
    return this.known.get(name);
  }

  all(): Contact[] {
    return [...this.known.values()];
  }

  /** The agents that have one of these addresses. */
  ownersOf(hosts: ReadonlySet<string>): Contact[] {
    return this.all().filter(({ addresses }) => addresses.some((cidr) => hosts.has(hostOf(cidr))));
  }

  /** The agents worth asking about a flow that arrives at these addresses. */
  neighboursOf(addresses: readonly Cidr[]): Contact[] {
    return this.all()
      .filter((contact) => addresses.length === 0 || shareSubnet(contact.addresses, addresses))
      .sort(byPromise)
      .slice(0, MAX_ASKED);
  }
}

/** Sorts the likeliest parents first, in an order that all agents agree on. */
export function byPromise(a: Contact, b: Contact): number {
  return Number(b.forwards) - Number(a.forwards) || (a.name < b.name ? -1 : 1);
}

/** Prefers an address on one of `mine`'s subnets: it needs no routing, and so fails least. */
export function endpointOf(contact: Contact, mine: readonly Cidr[]): Endpoint {
  const near = mine.flatMap((address) => onSubnetsOf(contact.addresses, [address])).map(hostOf);
  const seen = contact.seenAt === undefined || isLoopback(contact.seenAt) ? [] : [contact.seenAt];
  const hosts = new Set([...near, ...seen, ...contact.addresses.map(hostOf)]);
  return { hosts: [...hosts].slice(0, MAX_HOSTS), port: contact.port };
}

export function isStale(heard: Stamp, known: Stamp): boolean {
  if (heard.bootMs !== known.bootMs) return heard.bootMs < known.bootMs;
  return (heard.saidMs ?? Infinity) <= (known.saidMs ?? -Infinity);
}

function summaryOf({ bootMs, port, addresses, forwards }: Contact): string {
  return [bootMs, port, addresses, forwards].join();
}
