import { dropOldest } from '../control/drop-oldest.ts';
import type { RequestOf } from '../hierarchy/messages.ts';
import { type Cidr, shareSubnet } from '../packet/address.ts';
import type { Report } from '../report/incident.ts';

const MAX_PARENTS = 256;
/** An agent takes this long to find its parents and tell of them. */
const SETTLING_MS = 10_000;

interface Descent {
  /** Since when the station has heard of every change. */
  sinceMs: number;
  parents: Map<string, true>;
  addresses: readonly Cidr[];
}

/** All the parents that each agent has named, in any flow. It says whom an agent can't be speaking for. */
export class Kin {
  private readonly descents = new Map<string, Descent>();

  note({ contact, isFirst, flows }: RequestOf<'status'>, nowMs: number): void {
    const descent = this.descents.get(contact.name) ?? {
      sinceMs: nowMs,
      parents: new Map(),
      addresses: [],
    };
    descent.addresses = contact.addresses;
    this.descents.set(contact.name, descent);
    if (isFirst) descent.sinceMs = nowMs;
    for (const { parent } of flows) {
      if (parent === null) continue;
      descent.parents.delete(parent);
      dropOldest(descent.parents.set(parent, true), MAX_PARENTS);
    }
  }

  /** An agent at a new incident's place that has never been above, below or beside its reporter. */
  strangerIn({ incident: { location, reportedBy } }: Report, nowMs: number): string | undefined {
    const above = this.above(reportedBy, nowMs);
    const { parents: siblings, addresses = [] } = this.descents.get(reportedBy) ?? {};
    return location.downstream.find((name) => {
      const theirs = this.above(name, nowMs);
      if (!above || !theirs || above.has(name) || theirs.has(reportedBy)) return false;
      // A flow that has never left a router has made no children of its neighbours.
      if (shareSubnet(addresses, this.descents.get(name)?.addresses ?? [])) return false;
      return ![...(this.descents.get(name)?.parents.keys() ?? [])].some((each) =>
        siblings?.has(each),
      );
    });
  }

  /** With the agent itself. None if the station may have missed a part of it. */
  private above(name: string, nowMs: number): Set<string> | undefined {
    const found = new Set([name]);
    // The set grows while it is walked.
    for (const each of found) {
      const descent = this.descents.get(each);
      if (!descent || descent.sinceMs + SETTLING_MS > nowMs) return undefined;
      for (const parent of descent.parents.keys()) found.add(parent);
    }
    return found;
  }
}
