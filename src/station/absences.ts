import { keyOf } from '../packet/flow.ts';
import type { Incident } from '../report/incident.ts';
import type { Member } from './member.ts';

/** An incident's first few flows are enough to find the agents that it doesn't list. */
const FLOWS_WALKED = 4;

/** Marks the agents that incidents say are missing, or are back. */
export class Absences {
  /** The agents that each open incident has said to be missing. */
  private readonly missed = new Map<string, Set<string>>();

  constructor(private readonly members: ReadonlyMap<string, Member>) {}

  note(incident: Incident): void {
    const { id, kind, state, affected, affectedCount, reportedBy } = incident;
    if ((kind !== 'agent-down' && kind !== 'partition') || affected.includes(reportedBy)) return;
    const missed = this.missed.get(id) ?? new Set();
    const unlisted =
      state === 'open' && affectedCount > affected.length ? this.below(incident) : [];
    for (const name of [...affected, ...unlisted, ...missed]) {
      const member = this.members.get(name);
      if (member && state === 'open' && !missed.has(name))
        Object.assign(member, { missedIn: id, missedMs: Date.parse(incident.start) });
      if (member?.missedIn === id && state === 'cleared') member.missedIn = undefined;
      missed.add(name);
    }
    if (state === 'open') this.missed.set(id, missed);
    else this.missed.delete(id);
  }

  /** All that lie below an incident's place in its flows. */
  private below({ location, flows, reportedBy }: Incident): Set<string> {
    const found = new Set<string>();
    for (const flow of flows.slice(0, FLOWS_WALKED).map(keyOf)) {
      const children = new Map<string | null | undefined, string[]>();
      for (const [name, member] of this.members) {
        const parent = member.flows?.get(flow)?.parent;
        if (!children.get(parent)?.push(name)) children.set(parent, [name]);
      }
      const below = new Set(location.downstream);
      // The set grows while it is walked.
      for (const name of below) for (const child of children.get(name) ?? []) below.add(child);
      // The far side of a cut takes itself to be the one that is missing.
      if (!below.has(reportedBy)) for (const name of below) found.add(name);
    }
    return found;
  }
}
