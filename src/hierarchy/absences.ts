import type { Clue } from '../detect/clues.ts';
import type { FlowKey } from '../packet/flow.ts';
import { type Agents, eventFinding, type Finding } from '../report/finding.ts';
import type { Location } from '../report/incident.ts';
import type { Children } from './children.ts';
import { type Delivery, unionOf } from './delivery.ts';
import { KEEP_ALIVE_MS } from './limits.ts';
import { arePartedBy } from './path.ts';
import type { Absentee, RollCall } from './roll-call.ts';
import type { Seat } from './seat.ts';
import { locateBeyond } from './sites.ts';

/** One cut silences its agents within a keep-alive of each other, or two if one was lost. */
const SAME_CUT_MS = 3.2 * KEEP_ALIVE_MS;
/** A lasting absence is entered again this often, which keeps its incident open. */
const REPEAT_MS = 1000;

/** How this agent stood to a parent when that went missing. */
interface Bereavement {
  flows: FlowKey[];
  isUpstream: boolean;
  isDirect: boolean;
  /** Whether the flows stopped too, so that this agent is on the far side. */
  isCutOff: boolean;
}

/** Makes `agent-down` and `partition` findings of the children and parents that have gone missing. */
export class Absences {
  /** The place of the cut that each missing child is behind. */
  private cuts = new Map<string, string>();
  /** How each cut looked when the most were behind it. They come back one by one, which says nothing. */
  private fullest = new Map<string, Finding[]>();
  private bereavements = new Map<string, Bereavement>();
  private entered = { count: 0, ms: -Infinity };

  constructor(
    private readonly self: string,
    private readonly children: Children,
    private readonly parents: RollCall,
    private readonly seats: () => Iterable<Seat>,
  ) {}

  findings(tenure: number, nowMs: number): Finding[] {
    const [children, parents] = [this.children.rollCall.absentees(), this.parents.absentees()];
    const count = children.length + parents.length;
    if (count === this.entered.count && (count === 0 || nowMs - this.entered.ms < REPEAT_MS))
      return [];
    this.entered = { count, ms: nowMs };
    this.bereavements = new Map(
      parents.map(({ peer: { name } }) => [
        name,
        this.bereavements.get(name) ?? this.bereavementOf(name),
      ]),
    );
    return [
      ...children
        .filter(({ fate }) => fate === 'down')
        .flatMap((child) => this.downChild(child, nowMs)),
      ...this.cutChildren(
        children.filter(({ fate }) => fate === 'cut'),
        tenure,
        nowMs,
      ),
      ...parents.flatMap((parent) => this.missingParent(parent, tenure, nowMs)),
    ];
  }

  private downChild(child: Absentee, nowMs: number): Finding[] {
    const deliveries = this.children.deliveriesTo(child.peer.name);
    const upstream = deliveries.some(({ tie }) => tie === 'below') ? this.self : null;
    return agentDown(
      child,
      upstream,
      deliveries.map(({ standing }) => standing.flow),
      nowMs,
    );
  }

  private cutChildren(absentees: Absentee[], tenure: number, nowMs: number): Finding[] {
    const former = this.cuts;
    this.cuts = new Map();
    const groups = new Map<string, Absentee[]>();
    const known = ({ peer }: Absentee): number => Number(former.has(peer.name));
    for (const absentee of absentees.toSorted((a, b) => known(b) - known(a))) {
      const { name } = absentee.peer;
      const twins = [...groups].find(([, [head]]) => head && this.areOneCut(head, absentee));
      const place = former.get(name) ?? twins?.[0] ?? `cut before ${name}`;
      this.cuts.set(name, place);
      groups.set(place, [...(groups.get(place) ?? []), absentee]);
    }
    this.fullest = new Map(
      [...groups].map(([place, group]) => {
        const known = this.fullest.get(place);
        const isFuller = !known || group.some(({ peer }) => !former.has(peer.name));
        return [place, isFuller ? this.cut(place, group, tenure, nowMs) : known];
      }),
    );
    return [...this.fullest.values()].flat().map((finding) => ({ ...finding, toMs: nowMs }));
  }

  private areOneCut(a: Absentee, b: Absentee): boolean {
    if (Math.abs(a.heardMs - b.heardMs) > SAME_CUT_MS) return false;
    return this.children.deliveriesTo(a.peer.name).some((one) => {
      const other = this.children.broods.get(one.standing.flow)?.get(b.peer.name);
      if (other?.stretch.upstream !== one.stretch.upstream) return false;
      const heard = this.heardBeside(one, Math.max(a.heardMs, b.heardMs));
      return !heard.some(({ way }) => arePartedBy(one.way, other.way, way));
    });
  }

  /** The siblings beyond the same tap that have been heard well after that time. */
  private heardBeside({ standing, stretch }: Delivery, sinceMs: number): Delivery[] {
    return (this.children.broods.get(standing.flow)?.present() ?? []).filter(
      (each) =>
        each.stretch.upstream === stretch.upstream &&
        (this.children.rollCall.get(each.child)?.heardMs ?? 0) > sinceMs + 2 * KEEP_ALIVE_MS,
    );
  }

  private cut(place: string, group: Absentee[], tenure: number, nowMs: number): Finding[] {
    const fromMs = Math.max(...group.map(({ heardMs }) => heardMs));
    const bonds = group.flatMap(({ peer, tenure, beyond }) => [
      away(peer.name, tenure),
      ...beyond.map((relative) => away(relative.name, relative.tenure)),
    ]);
    const all = group.flatMap(({ peer }) => this.children.deliveriesTo(peer.name));
    return [...new Set(all.map(({ standing }) => standing.flow))].flatMap((flow) => {
      const brood = this.children.broods.get(flow);
      const damaged = all.filter(({ standing }) => standing.flow === flow);
      const [first] = damaged;
      if (!brood || !first || brood.passage.inlet.isResting) return [];
      const event = { kind: 'partition' as const, flow, fromMs, toMs: nowMs };
      // Those beside this agent seem to be gone also when it is this agent that is cut off.
      if (first.tie !== 'below' && brood.passage.hasStoppedSince(fromMs)) {
        if (first.tie === 'fellow') return [];
        return eventFinding({ ...event, ...this.farSide(null, false, brood.subtree, tenure) });
      }
      const heard = this.heardBeside(first, fromMs);
      const hasSiblings = brood
        .present()
        .some((each) => each !== first && each.stretch.upstream === first.stretch.upstream);
      const isShared = damaged.length > 1 || (hasSiblings && heard.length === 0);
      const location = locateBeyond(this.self, brood, damaged, heard, {
        isShared,
        isSpread: false,
      });
      const affected = unionOf(damaged.map(({ agents }) => agents));
      return eventFinding({ ...event, place, location, affected, bonds });
    });
  }

  private bereavementOf(parent: string): Bereavement {
    const seats = [...this.seats()].filter(
      ({ choice, passage }) => choice?.candidate.name === parent && !passage.inlet.isResting,
    );
    const heardMs = this.parents.get(parent)?.heardMs ?? 0;
    return {
      flows: seats.map(({ passage }) => passage.key),
      isUpstream: seats.some(({ lineage }) => lineage?.isUpstream),
      isDirect: seats.some(({ choice }) => choice?.evidence === 'forwarder'),
      isCutOff: seats.every(({ passage }) => passage.hasStoppedSince(heardMs)),
    };
  }

  private missingParent(parent: Absentee, tenure: number, nowMs: number): Finding[] {
    const { peer, fate, inquiry, heardMs: fromMs } = parent;
    const { flows, isUpstream, isDirect, isCutOff } = this.bereavements.get(peer.name) ?? {};
    // A parent with a parent of its own is that one's to report.
    if (!flows || parent.tenure === undefined || inquiry.hasAgentBeyond) return [];
    if (fate === 'down') return agentDown(parent, null, flows, nowMs);
    return flows.map((flow) => {
      const event = { kind: 'partition' as const, flow, fromMs, toMs: nowMs };
      const subtree = this.children.broods.get(flow)?.subtree ?? only(this.self);
      if (isUpstream || isCutOff) {
        const upstream = isUpstream ? peer.name : null;
        const side = this.farSide(upstream, !!isDirect, subtree, tenure);
        // If a root's host has gone, there is no near side to tie its children's reports together.
        const orphans =
          parent.beyond.length === 0 ? [`orphan of ${peer.name} ${parent.tenure ?? 0}`] : [];
        return eventFinding({ ...event, ...side, bonds: [...(side.bonds ?? []), ...orphans] });
      }
      return eventFinding({
        ...event,
        place: `cut before ${peer.name}`,
        location: at('segment', null, peer.name),
        affected: only(peer.name),
        bonds: [away(peer.name, parent.tenure)],
      });
    });
  }

  private farSide(
    upstream: string | null,
    isDirect: boolean,
    affected: Agents,
    tenure: number,
  ): Pick<Finding, 'place' | 'location' | 'affected' | 'bonds'> {
    return {
      place: 'cut above',
      location: at(isDirect ? 'link' : 'segment', upstream, this.self),
      affected,
      bonds: [away(this.self, tenure)],
    };
  }
}

function agentDown(
  { peer: { name }, tenure, heardMs, inquiry }: Absentee,
  upstream: string | null,
  flows: FlowKey[],
  nowMs: number,
): Finding[] {
  const clue: Clue = { code: inquiry.isRefused ? 'not-running' : 'not-answering', agent: name };
  return flows.map((flow) =>
    eventFinding({
      kind: 'agent-down',
      place: `agent ${name}`,
      location: at('agent', upstream, name),
      affected: only(name),
      flow,
      fromMs: heardMs,
      toMs: nowMs,
      clue,
      bonds: [`down ${name} ${tenure ?? 0}`],
    }),
  );
}

function away(name: string, tenure = 0): string {
  return `away ${name} ${tenure}`;
}

function at(type: Location['type'], upstream: string | null, agent: string): Location {
  return { type, upstream, downstream: [agent], hops: [], interface: null };
}

function only(name: string): Agents {
  return { names: [name], count: 1 };
}
