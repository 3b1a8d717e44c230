/** Links, and the devices at their ends. */
import type { Cidr } from '../../packet/address.ts';
import type { Device } from './devices.ts';
import type { Subnets } from './subnets.ts';
import type { Evidence } from './view.ts';

export interface End {
  address: string | null;
  readonly evidence: Set<Evidence>;
  atMs: number;
}

/** A cable or a LAN. */
export interface Link {
  readonly id: string;
  readonly subnet: Cidr | null;
  readonly ends: Map<Device, End>;
  isTunnel: boolean;
  silentHops: number;
}

export interface Word {
  evidence: Evidence;
  atMs: number;
}

export class Wiring {
  private readonly links = new Map<string, Link>();
  private readonly byAddress = new Map<string, Link>();
  private readonly byDevice = new Map<Device, Link[]>();

  constructor(private readonly subnets: Subnets) {}

  /** One that leads nowhere is only an address. */
  get all(): Link[] {
    return [...this.links.values()].filter(({ ends }) => ends.size > 1);
  }

  of(device: Device): readonly Link[] {
    return this.byDevice.get(device) ?? [];
  }

  named(id: string, subnet: Cidr | null = null): Link {
    const link = this.links.get(id) ?? {
      id,
      subnet,
      ends: new Map(),
      isTunnel: false,
      silentHops: 0,
    };
    this.links.set(id, link);
    return link;
  }

  /** The link that an address is known to be on. */
  find(address: string): Link | undefined {
    const known = this.byAddress.get(address);
    if (known) return known;
    const subnet = this.subnets.around(address);
    return subnet === undefined ? undefined : this.named(subnet, subnet);
  }

  /** As `find`, or else a link of the address's own. */
  at(address: string): Link {
    return this.find(address) ?? this.named(address);
  }

  /** Puts addresses that are known to be side by side on one link. */
  gather(addresses: readonly string[], link: Link): void {
    for (const address of addresses) this.byAddress.set(address, link);
  }

  plug(device: Device, link: Link, address: string | null, { evidence, atMs }: Word): void {
    const end = link.ends.get(device) ?? { address, evidence: new Set<Evidence>(), atMs };
    if (!link.ends.has(device) && !this.byDevice.get(device)?.push(link))
      this.byDevice.set(device, [link]);
    link.ends.set(device, end);
    end.address ??= address;
    end.atMs = Math.max(end.atMs, atMs);
    end.evidence.add(evidence);
  }
}
