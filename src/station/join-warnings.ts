import type { Contact, FlowStatus } from '../hierarchy/messages.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Warning } from '../report/warning.ts';
import { unmetJoinWarnings } from '../report/warnings.ts';

interface Member {
  contact: Contact;
  flows: ReadonlyMap<FlowKey, FlowStatus> | undefined;
  unmetJoins: string[];
}

/** For the groups that are joined at one agent and have never arrived, while they stream at another. */
export function joinWarningsOf(members: readonly Member[]): Warning[] {
  if (members.every(({ unmetJoins }) => unmetJoins.length === 0)) return [];
  // Agents don't tell of a silence that begins above them.
  const silent = new Set(
    members
      .flatMap(({ flows }) => [...(flows?.values() ?? [])])
      .filter(({ isSilent, parent }) => isSilent && parent === null)
      .map(({ flow }) => flow),
  );
  return unmetJoinWarnings(
    members.map(({ contact, flows, unmetJoins }) => ({
      name: contact.name,
      unmetJoins,
      flows: [...(flows?.values() ?? [])].filter(({ flow }) => !silent.has(flow)),
    })),
  );
}
