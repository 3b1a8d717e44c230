import type { NetworkInterface } from '../../capture/interfaces.ts';
import type { Trace } from '../../hierarchy/outbox.ts';
import { familyOf, hostOf } from '../../packet/address.ts';
import { routeTo } from '../route.ts';
import { ReceivingSocket, SendingSocket } from './sockets.ts';
import type { Listener, Membership, Speaker, Speech, Wire } from './wire.ts';

export interface HostSetting {
  /** Tests use no interface that the agent doesn't tap, so that its trees see them. */
  tapped: () => readonly NetworkInterface[];
  trace: (trace: Trace) => void;
  now: () => number;
}

/** Chooses this host's interfaces for tests, and opens sockets on them. */
export class HostWire implements Wire {
  constructor(private readonly host: HostSetting) {}

  speak(speech: Speech): Speaker {
    const { group, via } = speech;
    const on = via === undefined ? this.leadingTo(group) : this.named(via);
    const source = addressOn(on, group);
    if (source === undefined) throw new Error(`${on.name} has no IPv${familyOf(group)} address`);
    return new SendingSocket(speech, source, on);
  }

  towards(source: string): string {
    return this.leadingTo(source).name;
  }

  listen(membership: Membership): Listener {
    return new ReceivingSocket(membership, this.named(membership.via), this.host.now);
  }

  trace(trace: Trace): void {
    this.host.trace(trace);
  }

  private leadingTo(address: string): NetworkInterface {
    const usable = this.tapped().filter((on) => addressOn(on, address) !== undefined);
    const index = routeTo(address)?.interfaceIndex;
    const on = usable.find((each) => each.index === index) ?? usable[0];
    if (!on) throw new Error(`no interface that it taps has an IPv${familyOf(address)} address`);
    return on;
  }

  private named(name: string): NetworkInterface {
    const tapped = this.tapped();
    const on = tapped.find((each) => each.name === name);
    if (on) return on;
    const names = tapped.slice(0, 16).map((each) => each.name);
    throw new Error(`it taps no interface ${name}; give --via one of: ${names.join(', ')}`);
  }

  private tapped(): readonly NetworkInterface[] {
    if (process.platform !== 'linux') throw new Error('tests need Linux');
    return this.host.tapped();
  }
}

/** Of the same family as `like`. */
function addressOn({ addresses }: NetworkInterface, like: string): string | undefined {
  return addresses.map(hostOf).find((host) => familyOf(host) === familyOf(like));
}
