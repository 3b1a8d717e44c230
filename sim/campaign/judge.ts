/** Holds a run's incidents against what was really done to the network. */
import type { Incident } from '../../src/report/incident.ts';
import { placeText } from '../../src/report/sentences.ts';
import { covers } from './coverage.ts';
import type { Outcome, SufferedFault } from './play.ts';
import type { Scenario, TimedFault } from './scenario.ts';
import { type Excuse, Truth } from './truth.ts';

const LASTING_LOOP_MS = 10_000;

/** `merged`: its only incident is that of another fault, which agents could have told from it. */
export type Fate = 'once' | 'missed' | 'merged' | 'repeated' | Excuse;

export interface Failure {
  /** `false`: a delivery incident in a run without faults, or an alarm about a sound overlay. */
  code: 'crash' | 'loop' | 'false' | 'misplaced' | 'missed' | 'merged' | 'repeated';
  text: string;
}

export interface Verdict {
  /** For each fault, with the ids of the incidents that cover it. */
  faults: { fate: Fate; incidents: string[] }[];
  /** The gravest first. */
  failures: Failure[];
}

export function judge(scenario: Pick<Scenario, 'topology' | 'agents'>, outcome: Outcome): Verdict {
  const { faults, incidents, loops } = outcome;
  const truth = new Truth(scenario, faults);
  const covering = new Map(
    faults.map((fault) => [fault, incidents.filter((each) => covers(each, fault, truth))]),
  );
  const fates = fatesOf(covering, truth);
  const placed = new Set([...covering.values()].flat());
  return {
    faults: [...fates].map(([fault, fate]) => ({
      fate,
      incidents: covering.get(fault)?.map(({ id }) => id) ?? [],
    })),
    failures: [
      ...loops
        .filter(({ fromMs, toMs }) => toMs - fromMs > LASTING_LOOP_MS)
        .map(({ flow, agents, fromMs, toMs }): Failure => ({
          code: 'loop',
          text: `${agents.join(', ')} in ${flow} for ${(toMs - fromMs) / 1000} s`,
        })),
      ...incidents.filter((each) => !placed.has(each)).flatMap((each) => objectionTo(each, truth)),
      ...[...fates].flatMap(([fault, code]) =>
        code === 'missed' || code === 'merged' || code === 'repeated'
          ? [{ code, text: faultText(fault) }]
          : [],
      ),
    ],
  };
}

export function faultText(fault: TimedFault): string {
  const { type, node } = fault.at;
  const share = 'percent' in fault ? `${fault.percent}% ` : '';
  const place = {
    link: 'on the link to',
    segment: 'on the LAN of',
    interface: 'in the interface towards',
    router: 'in the router',
  }[type];
  return `${share}${fault.kind} ${place} ${node}`;
}

/** For an incident that covers no fault. No scenario cuts a link or moves a route. */
function objectionTo({ kind, location, reportedBy }: Incident, truth: Truth): Failure[] {
  const { downstream } = location;
  const isDown = downstream.length > 0 && downstream.every((name) => truth.wasEverDown(name));
  if (kind === 'agent-down' && isDown) return [];
  const isFalse =
    truth.faults.length === 0 || ['agent-down', 'partition', 'route-change'].includes(kind);
  const text = `${kind} at ${placeText(location)}, by ${reportedBy}`;
  return [{ code: isFalse ? 'false' : 'misplaced', text }];
}

function fatesOf(covering: Map<SufferedFault, Incident[]>, truth: Truth): Map<SufferedFault, Fate> {
  const { faults } = truth;
  const excuses = new Map(faults.map((fault) => [fault, truth.excuseFor(fault)]));
  // A fault that is left out may still have been reported, but the others have the first choice.
  const owners = matching(
    faults.toSorted((a, b) => Number(!!excuses.get(a)) - Number(!!excuses.get(b))),
    covering,
  );
  const fateOf = (fault: SufferedFault): Fate => {
    const theirOwners = covering.get(fault)?.map((incident) => owners.get(incident)) ?? [];
    if (theirOwners.length === 0) return 'missed';
    if (!theirOwners.every((owner) => owner !== undefined)) return 'repeated';
    return theirOwners.some((owner) => truth.lookAlike(owner, fault)) ? 'once' : 'merged';
  };
  return new Map(faults.map((fault) => [fault, excuses.get(fault) ?? fateOf(fault)]));
}

/** A maximum matching, by augmenting paths. A fault that has been matched stays so. */
function matching(
  faults: readonly SufferedFault[],
  covering: Map<SufferedFault, Incident[]>,
): Map<Incident, SufferedFault> {
  const owners = new Map<Incident, SufferedFault>();
  const place = (fault: SufferedFault, tried: Set<Incident>): boolean =>
    (covering.get(fault) ?? []).some((incident) => {
      if (tried.has(incident)) return false;
      tried.add(incident);
      const owner = owners.get(incident);
      if (owner && !place(owner, tried)) return false;
      owners.set(incident, fault);
      return true;
    });
  for (const fault of faults) place(fault, new Set());
  return owners;
}
