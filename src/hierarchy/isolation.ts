import type { Clue } from '../detect/clues.ts';
import type { Damage } from '../detect/damage.ts';
import type { Tap } from '../detect/tap.ts';
import type { Watch } from '../detect/watch.ts';
import { hostOf } from '../packet/address.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Finding } from '../report/finding.ts';
import type { Location } from '../report/incident.ts';
import { Children, type Delivery, unionOf } from './children.ts';
import { type Crossing, Crossings } from './crossings.ts';
import { diagnoseBeyond, diagnoseInside } from './diagnosis.ts';
import { type Blame, type Carriers, Fork } from './fork.ts';
import type { Passage } from './passage.ts';

/** What tells the two kinds of fork apart: the one inside this router, and those beyond its taps. */
interface Site {
  name: string;
  isRouter: boolean;
  carriersOf: Carriers;
  describe(blame: Blame): Pick<Finding, 'location' | 'affected' | 'isConfirmed'>;
}

/** Finds the damage that begins in this agent's router or between it and a child, and names the place. */
export class Isolation {
  readonly children: Children;
  readonly crossings: Crossings;
  private readonly forks = new Map<string, { site: Site; fork: Fork }>();

  constructor(
    private readonly self: string,
    private readonly passages: ReadonlyMap<FlowKey, Passage>,
    areAppointed: boolean,
  ) {
    this.children = new Children(self, passages, areAppointed, (delivery, damage, nowMs) => {
      const { upstream } = delivery.stretch;
      const passage = passages.get(damage.flow);
      const clue = passage && diagnoseBeyond(damage, self, passage, delivery);
      this.forkAt(this.beyond(upstream.tap), damage).add(
        delivery.child,
        explained(damage, clue, upstream),
        nowMs,
      );
    });
    this.crossings = new Crossings(({ outlet, stretch }, damage, nowMs) => {
      const passage = passages.get(damage.flow);
      const clue =
        passage &&
        diagnoseInside(damage, self, passage, outlet, this.children.deliveriesOf(damage.flow));
      this.forkAt(this.inside(), damage).add(
        outlet.tap.name,
        explained(damage, clue, stretch.upstream),
        nowMs,
      );
    });
  }

  findings(nowMs: number): Finding[] {
    const findings: Finding[] = [];
    for (const [key, { site, fork }] of this.forks) {
      findings.push(...fork.release(nowMs).map((blame) => findingOf(blame, site)));
      if (fork.isIdle) this.forks.delete(key);
    }
    return findings;
  }

  private forkAt(site: Site, { kind }: Damage): Fork {
    const key = `${kind} ${site.name}`;
    const known = this.forks.get(key) ?? { site, fork: new Fork(site.carriersOf, site.isRouter) };
    this.forks.set(key, known);
    return known.fork;
  }

  private inside(): Site {
    const crossingsOf = (flow: FlowKey): readonly Crossing[] => this.crossings.of(flow);
    return {
      name: 'inside',
      isRouter: true,
      carriersOf: (flow) =>
        new Map(
          crossingsOf(flow).map(({ outlet, stretch }) => [outlet.tap.name, stretch.judgedMs]),
        ),
      describe: ({ damage: { flow }, branches, isShared }) => {
        const outlets = crossingsOf(flow).map(({ outlet }) => outlet.tap);
        const taps = outlets.filter(({ name }) => branches.includes(name));
        const below = this.children
          .deliveriesOf(flow)
          .filter(({ stretch }) => taps.includes(stretch.upstream.tap));
        return {
          location: this.locate(isShared ? 'router' : 'interface', taps, below, flow),
          affected: unionOf(below.map(({ subtree }) => subtree)),
          isConfirmed: isShared || taps.some(({ sight }) => sight.countsDrops),
        };
      },
    };
  }

  private beyond(tap: Tap): Site {
    const deliveriesOf = (flow: FlowKey): Delivery[] =>
      this.children.deliveriesOf(flow).filter(({ stretch }) => stretch.upstream.tap === tap);
    return {
      name: `${tap.outgoing ? 'beyond' : 'after'} ${tap.name}`,
      isRouter: false,
      carriersOf: (flow) =>
        new Map(deliveriesOf(flow).map(({ child, stretch }) => [child, stretch.judgedMs])),
      describe: ({ damage: { flow }, branches, isShared }) => {
        const below = branches.flatMap((child) => this.children.deliveryTo(child, flow) ?? []);
        const isLink = !isShared && below.every(({ isDirect }) => isDirect);
        const taps = tap.outgoing ? [tap] : [];
        const location = this.locate(isLink ? 'link' : 'segment', taps, below, flow);
        return {
          location: { ...location, downstream: branches },
          affected: unionOf(below.map(({ subtree }) => subtree)),
          isConfirmed: branches.length > 1 || below.some(({ countsDrops }) => countsDrops),
        };
      },
    };
  }

  private locate(type: Location['type'], taps: Tap[], below: Delivery[], flow: FlowKey): Location {
    const isRouter = this.passages.get(flow)?.isSource === false;
    const isOfFamily = (cidr: string): boolean => cidr.includes(':') === flow.includes(':');
    const hops = taps.flatMap((tap) => tap.addresses().find(isOfFamily) ?? []).map(hostOf);
    return {
      type,
      upstream: this.self,
      downstream: below.map(({ child }) => child),
      hops: isRouter ? hops : [],
      interface: type === 'router' ? null : (taps[0]?.name ?? null),
    };
  }
}

function explained(damage: Damage, clue: Clue | undefined, { tap }: Watch): Damage {
  return { ...damage, clue, peakBitsPerSecond: tap.load.peakBetween(damage.fromMs, damage.toMs) };
}

function findingOf(blame: Blame, site: Site): Finding {
  const { kind, flow, packets, isExact, epoch, fromCount, toCount, fromMs, toMs } = blame.damage;
  const { clue, delayMs, peakBitsPerSecond } = blame.damage;
  const placeOf = (branch: string): string => `${site.name} to ${branch}`;
  return {
    kind,
    place: blame.isShared ? site.name : placeOf(blame.branches.join()),
    ...site.describe(blame),
    flow,
    fromMs,
    toMs,
    packets,
    among: { run: String(epoch), fromCount, toCount },
    isExact,
    clue,
    delayMs,
    peakBitsPerSecond,
    replaces: blame.replaces.map(placeOf),
  };
}
