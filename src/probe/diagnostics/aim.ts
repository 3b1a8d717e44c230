/** Where an operation's probes go, and whence. */
import { listInterfaces, type NetworkInterface } from '../../capture/interfaces.ts';
import type { Findings } from '../../hierarchy/diagnostic-messages.ts';
import type { PingOrder, TracerouteOrder } from '../../hierarchy/diagnostic-orders.ts';
import { canonical, familyOf, hostOf, isAddress, isInSubnet } from '../../packet/address.ts';
import { routeTo } from '../route.ts';
import { addressesOf } from './names.ts';
import type { ProbePermits } from './permits.ts';
import { Setback } from './setback.ts';

/** An `interfaceIndex` of 0 leaves the choice to the routes. */
export type Aim = NonNullable<Findings['aim']>;

type Order = PingOrder | TracerouteOrder;

export async function aimAt(order: Order, permits: ProbePermits): Promise<Aim> {
  const address = await permittedAddressOf(order, permits);
  const on = interfaceFor(order, address);
  const route = routeTo(address);
  const source =
    order.source ??
    (on && on.index !== route?.interfaceIndex
      ? on.addresses.map(hostOf).find((host) => familyOf(host) === familyOf(address))
      : route?.local);
  return { address, source: source ? canonical(source) : null, interfaceIndex: on?.index ?? 0 };
}

/** A name is resolved once, so the address that was judged is the one that is probed. */
async function permittedAddressOf(order: Order, permits: ProbePermits): Promise<string> {
  const { target, source } = order;
  const family = order.family ?? (source === null ? null : familyOf(source));
  const addresses = isAddress(target) ? [canonical(target)] : await addressesOf(target, family);
  const permitted = addresses.find((each) => permits.objectionTo(each) === undefined);
  if (permitted !== undefined) return permitted;
  const [first = ''] = addresses;
  const objection = permits.objectionTo(first) ?? '';
  throw new Setback('refused', isAddress(target) ? objection : `${target} at ${objection}`);
}

function interfaceFor(order: Order, address: string): NetworkInterface | undefined {
  const { interface: name, bypassRoutes } = order;
  if (name === null && !bypassRoutes) return undefined;
  const present = listInterfaces();
  const named = present.filter((each) => name === null || each.name === name);
  if (named.length === 0) {
    const names = present.map((each) => each.name).join(', ');
    throw new Setback(
      'interfaceInactiveToTarget',
      `it has no interface ${name ?? ''}; give --interface one of: ${names}`,
    );
  }
  // Linux lets IPv6 take a gateway even when it is told not to route.
  const on = named.find(
    ({ addresses }) => !bypassRoutes || addresses.some((own) => isInSubnet(address, own)),
  );
  if (!on)
    throw new Setback(
      'noRouteToTarget',
      `${address} is on none of its links; leave --bypass-routes out`,
    );
  if (!on.isUp) throw new Setback('interfaceInactiveToTarget', `${on.name} is down`);
  return on;
}
