import type { Member } from '../control/group.ts';
import type { Lan } from '../control/lan.ts';
import { waitingMembers } from '../detect/concerns.ts';
import type { Observer } from '../detect/observer.ts';
import type { TappedInterface } from '../detect/tapped-interface.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Finding } from '../report/finding.ts';
import type { Contacts } from './contacts.ts';
import { diagnoseDeadEnd } from './diagnosis.ts';
import type { Passage } from './passage.ts';

/** A router may take this long to set up forwarding for a new flow. */
const SETTLING_MS = 4000;
/** A stream that a tap once had no room for has sent again within this time. */
const MISSED_MS = 10_000;

/**
 * Finds flows that enter this router, are asked for on another of its links, and have never left
 * by it. With no packet at an outlet there is no ledger to compare, so the join is the evidence.
 */
export class DeadEnds {
  /** For each link and flow, how many packets had come in at the last look. */
  private counted = new Map<string, number>();

  constructor(
    private readonly self: string,
    private readonly observer: Observer,
    private readonly passages: ReadonlyMap<FlowKey, Passage>,
    private readonly contacts: Contacts,
  ) {}

  findings(): Finding[] {
    const counted = new Map<string, number>();
    const findings: Finding[] = [];
    for (const tapped of this.observer.interfaces.values()) {
      for (const lan of tapped.lans.values()) {
        for (const passage of this.passagesNotOn(lan, tapped)) {
          const sinceMs = this.neglectedSinceMs(passage, lan, tapped);
          if (sinceMs === undefined) continue;
          const key = `${lan.name} ${passage.key}`;
          const { packets } = passage.inlet.traffic;
          counted.set(key, packets);
          findings.push(
            this.finding(passage, lan, tapped, sinceMs, this.counted.get(key) ?? packets),
          );
        }
      }
    }
    this.counted = counted;
    return findings;
  }

  /** Those of the link's groups. Any packet of a group on that link means that something serves it. */
  private passagesNotOn(lan: Lan, tapped: TappedInterface): Set<Passage> {
    const interfaces = [...this.observer.interfaces.values()];
    const unserved = [...lan.groups.keys()].filter(
      (group) => !tapped.watchesOf(group).some(({ interest }) => interest.lan === lan),
    );
    return new Set(
      unserved
        .flatMap((group) => interfaces.flatMap((each) => each.watchesOf(group)))
        .flatMap(({ key }) => this.passages.get(key) ?? []),
    );
  }

  private neglectedSinceMs(
    { inlet, watches }: Passage,
    lan: Lan,
    tapped: TappedInterface,
  ): number | undefined {
    const { source, group } = inlet.flow;
    const { horizonMs, sinceMs } = tapped.sight;
    if (inlet.tap.outgoing || inlet.isResting || !inlet.isStreaming) return undefined;
    const startMs = Math.max(inlet.firstMs, sinceMs);
    if (horizonMs - startMs < SETTLING_MS || tapped.mayMissFlowsSince(horizonMs - MISSED_MS))
      return undefined;

    // A bridge or a bond hears one join on several interfaces, and the flow need only pass one of them.
    const served = watches.flatMap(
      ({ interest }) => interest.lan.groups.get(group)?.membersFor(source) ?? [],
    );
    const isServed = ({ address }: Member): boolean =>
      served.some((other) => other.address === address);
    const member = waitingMembers(lan, group, horizonMs, source).find(
      (each) =>
        !each.isOwn &&
        !isServed(each) &&
        (lan.isOursToServe(each, group, horizonMs) ?? this.forwardsOnto(lan)),
    );
    return member && Math.max(member.sinceMs, startMs);
  }

  private forwardsOnto(lan: Lan): boolean {
    return [...this.passages.values()].some(
      ({ isSource, outlets }) => !isSource && outlets.some(({ interest }) => interest.lan === lan),
    );
  }

  private finding(
    passage: Passage,
    lan: Lan,
    tapped: TappedInterface,
    fromMs: number,
    fromCount: number,
  ): Finding {
    const { key: flow, inlet, outlets } = passage;
    const addresses = lan.name === tapped.name ? tapped.addresses : [];
    const names =
      addresses.length > 0 ? this.contacts.neighboursOf(addresses).map(({ name }) => name) : [];
    const isRouter = outlets.length === 0;
    const toCount = inlet.traffic.packets;
    return {
      kind: 'outage',
      place: isRouter ? 'inside' : `inside to ${lan.name}`,
      location: {
        type: isRouter ? 'router' : 'interface',
        upstream: this.self,
        downstream: names,
        hops: [],
        interface: isRouter ? null : lan.name,
      },
      affected: { names, count: names.length },
      flow,
      fromMs,
      toMs: inlet.lastMs,
      packets: toCount - fromCount,
      among: { run: `${lan.name} ${flow}`, fromCount, toCount },
      isExact: false,
      isConfirmed: true,
      clue: diagnoseDeadEnd(this.self, passage, 1),
      replaces: [],
    };
  }
}
