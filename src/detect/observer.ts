import type { ControlProtocol, Heard } from '../control/lan.ts';
import { Sessions } from '../control/sessions.ts';
import type { Datagram } from '../packet/datagram.ts';
import { hasRtcpHeader } from '../packet/rtcp.ts';
import { SAP_PORT } from '../packet/sap.ts';
import { Pairs } from '../payload/pairs.ts';
import { type ObserverSettings, type TapOwner, TappedInterface } from './tapped-interface.ts';
import type { Watch } from './watch.ts';

/** How many messages of each type were heard. */
export type ControlCounts = Record<ControlProtocol, Partial<Record<Heard['type'], number>>> & {
  sap: number;
  rtcp: number;
};

/** All that one host's taps know. It sends nothing, and needs no other host. */
export class Observer implements TapOwner {
  readonly interfaces = new Map<string, TappedInterface>();
  readonly sessions = new Sessions();
  readonly pairs = new Pairs();
  readonly control: ControlCounts = { igmp: {}, mld: {}, pim: {}, sap: 0, rtcp: 0 };
  private epochs = 0;

  constructor(
    readonly settings: ObserverSettings = {},
    readonly adopt: (watch: Watch) => void = () => undefined,
  ) {}

  /** Where the packets of an interface go. */
  tap(name: string, nowMs: number): TappedInterface {
    const tapped = this.interfaces.get(name) ?? new TappedInterface(name, this, nowMs);
    this.interfaces.set(name, tapped);
    return tapped;
  }

  watches(): Watch[] {
    return [...this.interfaces.values()].flatMap((tapped) => [...tapped.watches()]);
  }

  /** Call it a few times a second. */
  review(): void {
    for (const tapped of this.interfaces.values()) tapped.review();
    this.pairs.settle();
  }

  forget(watches: ReadonlySet<Watch>): void {
    for (const tapped of this.interfaces.values()) tapped.forget(watches);
    for (const watch of watches) this.pairs.forget(watch);
  }

  newEpoch(): number {
    return ++this.epochs;
  }

  overhear(datagram: Datagram, watch: Watch | undefined): void {
    if (hasRtcpHeader(datagram) && this.sessions.hearRtcp(datagram)) this.control.rtcp++;
    else if (datagram.port === SAP_PORT && this.sessions.hearSap(datagram)) this.control.sap++;
    else if (watch?.payload.tracker?.protocol === 'rtp') this.pairs.note(watch, datagram);
  }

  count({ protocol, type }: Heard): void {
    this.control[protocol][type] = (this.control[protocol][type] ?? 0) + 1;
  }
}
