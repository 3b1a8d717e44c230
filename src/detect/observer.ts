import type { ControlProtocol, Heard } from '../control/lan.ts';
import { Sessions } from '../control/sessions.ts';
import type { Datagram } from '../packet/datagram.ts';
import type { Flow } from '../packet/flow.ts';
import { hasRtcpHeader } from '../packet/rtcp.ts';
import { SAP_PORT } from '../packet/sap.ts';
import { Pairs, Sighting } from '../payload/pairs.ts';
import { Budget, type BudgetSettings } from './budget.ts';
import { Rules } from './rules.ts';
import { type TapOwner, TappedInterface, type TapSettings } from './tapped-interface.ts';
import type { Watch } from './watch.ts';

/** How many messages of each type were heard. */
export type ControlCounts = Record<ControlProtocol, Partial<Record<Heard['type'], number>>> & {
  sap: number;
  rtcp: number;
};

export type ObserverSettings = TapSettings & BudgetSettings;

/** All that one host's taps know. It sends nothing, and needs no other host. */
export class Observer implements TapOwner {
  readonly interfaces = new Map<string, TappedInterface>();
  readonly sessions = new Sessions();
  readonly pairs = new Pairs();
  readonly control: ControlCounts = { igmp: {}, mld: {}, pim: {}, sap: 0, rtcp: 0 };
  readonly budget: Budget;
  readonly rules: Rules;
  private readonly sighting = new Sighting();
  private epochs = 0;

  constructor(
    readonly settings: ObserverSettings = {},
    readonly adopt: (watch: Watch) => void = () => undefined,
    readonly stir: (watch: Watch) => void = () => undefined,
  ) {
    this.budget = new Budget(settings, () => this.watches());
    this.rules = new Rules(settings.rules);
  }

  /** Where the packets of an interface go. */
  tap(name: string, nowMs: number): TappedInterface {
    const tapped = this.interfaces.get(name) ?? new TappedInterface(name, this, nowMs);
    this.interfaces.set(name, tapped);
    return tapped;
  }

  watches(): Watch[] {
    return [...this.interfaces.values()].flatMap((tapped) => [...tapped.watches()]);
  }

  /** A rule's name comes before an announced one. */
  nameOf(flow: Flow): string | null {
    return this.rules.policyOf(flow).name ?? this.sessions.nameOf(flow) ?? null;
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

  overhear(datagram: Datagram, rtp: Watch | undefined): void {
    if (hasRtcpHeader(datagram) && this.sessions.hearRtcp(datagram)) this.control.rtcp++;
    else if (datagram.port === SAP_PORT && this.sessions.hearSap(datagram)) this.control.sap++;
    else if (rtp !== undefined && this.sighting.take(datagram)) this.pairs.note(rtp, this.sighting);
  }

  hearControl(datagram: Datagram, on: TappedInterface): void {
    const { protocol, type } = on.hear(datagram);
    this.control[protocol][type] = (this.control[protocol][type] ?? 0) + 1;
  }
}
