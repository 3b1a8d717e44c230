/** What a peer may know of an incident: that it is, whose it is, and which of the flows that cross it hits. */
import { isInside, type Territory } from '../../hierarchy/territory.ts';
import { type FlowKey, flowOf, keyOf } from '../../packet/flow.ts';
import type { Incident } from '../../report/incident.ts';
import { hitCount } from '../../report/sentences.ts';
import type { Clock } from '../../system/clock.ts';
import type { Directory } from '../directory.ts';
import type { Crossing, Gates } from './gates.ts';
import { type Notice, noticeSchema } from './messages.ts';
import type { Peering } from './peer.ts';
import type { Attribution } from './views.ts';

interface Setting {
  gates: Gates;
  territory: Territory;
  directory: Directory;
  clock: Pick<Clock, 'now'>;
}

/** None if it is no business of that peer's. */
export function disclosureOf(
  incident: Incident & Pick<Notice, 'since'>,
  attribution: Attribution,
  peer: Pick<Peering, 'name' | 'links'>,
  setting: Setting,
): Omit<Notice, 'id'> | undefined {
  const { state, start, since, end, flowCount, packets } = incident;
  const { data: kind } = noticeSchema.shape.kind.safeParse(incident.kind);
  if (!kind) return undefined;
  const noticeOf = (
    flows: FlowKey[],
    rest: Pick<Notice, 'direction' | 'link' | 'owners' | 'suspects'>,
  ): Omit<Notice, 'id'> => ({
    kind,
    state,
    start,
    since,
    end,
    flows,
    packets:
      flows.length === flowCount ? { expected: packets.expected, hit: hitCount(packets) } : null,
    ...rest,
  });

  const crossings = incident.flows.flatMap((flow) =>
    setting.gates.crossingsOf(keyOf(flow), peer.links).slice(0, 1),
  );
  const flowsOf = (some: Crossing[]): FlowKey[] => some.map(({ reading }) => reading.flow);
  const leaving = crossings.filter((crossing) => isLeaving(crossing, setting.territory));
  const spoilt = leaving.filter((crossing) => reaches(incident, crossing, setting));
  if (spoilt[0]) {
    // A fault that lies in a third domain is on our side, as this peer sees it.
    const { owners, suspects } = attribution.peer === peer.name ? attribution : ON_OUR_SIDE;
    const { link } = spoilt[0].gate;
    return noticeOf(flowsOf(spoilt), { direction: 'out', link, owners, suspects });
  }
  const entering = crossings.filter((crossing) => !leaving.includes(crossing));
  const { owners, suspects } = attribution;
  if (entering[0] && (attribution.peer ?? peer.name) === peer.name) {
    const { link } = entering[0].gate;
    return noticeOf(flowsOf(entering), { direction: 'in', link, owners, suspects });
  }
  // With no gate, the peer's own word is that these flows, of one source, come from it.
  if (attribution.peer !== peer.name || attribution.link === null) return undefined;
  const { link } = attribution;
  return noticeOf(incident.flows.map(keyOf), { direction: 'in', link, owners, suspects });
}

const ON_OUR_SIDE: Pick<Notice, 'owners' | 'suspects'> = { owners: ['ours'], suspects: [] };

/** To an agent that only listens on the border link, all flows come in. The source tells which leave. */
export function isLeaving({ reading }: Crossing, territory: Territory): boolean {
  return reading.isOutgoing || isInside(flowOf(reading.flow).source, territory);
}

/** Whether the damage is in the flow as it passes the gate. */
function reaches(
  { location, affected }: Incident,
  { gate, reading }: Crossing,
  { directory, clock }: Setting,
): boolean {
  if (affected.includes(gate.agent)) return true;
  if (location.upstream === gate.agent)
    return location.type === 'router' || location.interface === gate.via;
  const sightings = directory.sightingsOf(reading.flow, clock.now());
  const parents = new Map(sightings.map(({ agent, status }) => [agent, status.parent]));
  const line = new Set([gate.agent]);
  // The set grows while it is walked.
  for (const agent of line) line.add(parents.get(agent) ?? agent);
  return location.downstream.some((agent) => line.has(agent));
}
