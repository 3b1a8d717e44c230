/** What real traffic means for a test: it forbids its group, and makes a test of its path needless. */
import type { Contact, FlowStatus } from '../../hierarchy/messages.ts';
import { Refusal } from '../../http/refusal.ts';
import { familyOf, isInSubnet } from '../../packet/address.ts';
import { type Flow, type FlowKey, flowOf } from '../../packet/flow.ts';
import { TEST_PROTOCOL } from '../../packet/test-packet.ts';
import { flowText } from '../../report/sentences.ts';
import type { Directory } from '../directory.ts';
import { streamsAt } from '../whereabouts.ts';
import type { Cover } from './views.ts';

type Witnesses = ReadonlyMap<
  string,
  { contact: Contact; flows: ReadonlyMap<FlowKey, FlowStatus> | undefined }
>;

export function realFlowOn(group: string, directory: Directory, nowMs: number): Flow | undefined {
  return directory
    .flows(nowMs, (flow) => flow.includes(`>${group}#`))
    .find(({ protocol, state }) => protocol !== TEST_PROTOCOL && state === 'active');
}

export function refuseRealTraffic(group: string, directory: Directory, nowMs: number): void {
  const real = realFlowOn(group, directory, nowMs);
  if (real)
    throw new Refusal(
      409,
      `${group} carries real traffic (${flowText(real)}); choose another group, or give --force`,
    );
}

/** The pairs between which a real flow of the group's family is streaming. */
export function coversOf(
  audiences: ReadonlyMap<string, readonly string[]>,
  group: string,
  directory: Directory,
  nowMs: number,
): Cover[] {
  const witnesses: Witnesses = new Map(
    directory.witnesses(nowMs).map((each) => [each.contact.name, each]),
  );
  return [...audiences].flatMap(([from, audience]) => {
    const { contact, flows } = witnesses.get(from) ?? {};
    const candidates = [...(flows?.values() ?? [])]
      .filter(
        ({ flow, protocol, isStreaming }) =>
          isStreaming && protocol !== TEST_PROTOCOL && familyOf(flow) === familyOf(group),
      )
      .map(({ flow }) => ({
        flow,
        isLocal: contact?.addresses.some((cidr) => isInSubnet(flowOf(flow).source, cidr)) ?? false,
        statuses: { get: (agent: string) => witnesses.get(agent)?.flows?.get(flow) },
      }));
    return audience.flatMap((to) => {
      const found = candidates.find(
        ({ isLocal, statuses }) =>
          streamsAt(to, statuses) && (isLocal || passes(from, to, statuses)),
      );
      return found ? { from, to, flow: flowOf(found.flow) } : [];
    });
  });
}

/** Whether the flow is known to come to one agent through the other. */
function passes(
  upper: string,
  lower: string,
  statuses: Pick<ReadonlyMap<string, FlowStatus>, 'get'>,
): boolean {
  const way = new Set([lower]);
  // The set grows while it is walked.
  for (const name of way) {
    const { parent = null, evidence } = statuses.get(name) ?? {};
    if (parent === upper) return evidence === 'forwarder' || evidence === 'path';
    if (parent !== null && evidence !== 'ttl') way.add(parent);
  }
  return false;
}
