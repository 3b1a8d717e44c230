import type { Cidr } from '../packet/address.ts';
import type { Budget } from './budget.ts';
import type { Load } from './load.ts';
import type { Sight } from './sight.ts';

/** One place where traffic is seen: an interface, a VLAN and a direction. */
export interface Tap {
  /** The interface, with the VLAN where there is one: `eth0`, `eth0.10`. */
  readonly name: string;
  readonly outgoing: boolean;
  readonly sight: Sight;
  readonly load: Load;
  readonly budget: Budget;
  /** This host's addresses on that link. */
  addresses(): readonly Cidr[];
}
