/** Puts concerns into words. */
import type { Concern } from '../detect/concerns.ts';
import { type FlowKey, flowOf } from '../packet/flow.ts';
import type { Advice } from './incident.ts';
import { countText, flowText, namesText } from './sentences.ts';
import { stormAdvice } from './storm-words.ts';
import type { Warning } from './warning.ts';

/** The same for a warning as long as it lasts, though its figures change. */
export function subjectOf({ code, agent, interface: link, unreachables }: Warning): string {
  return `${agent} ${unreachables?.router ?? link ?? ''} ${code}`;
}

/** Keeps an agent's warnings, each with the time since when it has held. */
export class WarningBook {
  current: Warning[] = [];
  /** What is wrong with the process itself, such as its disk. Its driver says. */
  troubles: readonly Advice[] = [];

  constructor(private readonly agent: string) {}

  enter(concerns: readonly Concern[], wallMs: number): void {
    const sinceOf = new Map(this.current.map((warning) => [subjectOf(warning), warning.since]));
    const worded = concerns.map((concern) => {
      if (concern.code === 'unreachable-storm') {
        const own = { routerAgent: null, otherAddresses: [], heardBy: [this.agent] };
        const unreachables = { ...concern.unreachables, ...own };
        return { ...stormAdvice(unreachables), interface: concern.link, unreachables };
      }
      const [text, check] = wordsFor(concern);
      return { code: concern.code, text, check, interface: concern.link };
    });
    const troubles = this.troubles.map((advice) => ({ ...advice, interface: null }));
    this.current = [...troubles, ...worded].map((advice) => {
      const warning = { ...advice, agent: this.agent, since: null };
      return {
        ...warning,
        since: sinceOf.get(subjectOf(warning)) ?? new Date(wallMs).toISOString(),
      };
    });
  }
}

export function overloadAdvice(packets: number): Advice {
  const [text, check] = wordsFor({ code: 'capture-overload', link: '', packets });
  return { code: 'capture-overload', text, check };
}

/** What one agent sees, as far as it bears on another's join. */
export interface Outlook {
  name: string;
  unmetJoins: readonly string[];
  flows: Iterable<{ flow: FlowKey; ttl: number; isStreaming: boolean }>;
}

/** Warns of groups that are joined at one agent and never arrive there, while they stream at another. */
export function unmetJoinWarnings(outlooks: readonly Outlook[]): Warning[] {
  const wanted = new Set(outlooks.flatMap(({ unmetJoins }) => unmetJoins));
  const sightings = outlooks
    .flatMap(({ name, flows }) =>
      wanted.size > 0 ? [...flows].map((status) => ({ ...status, name })) : [],
    )
    .filter(({ flow, isStreaming }) => isStreaming && wanted.has(flowOf(flow).group))
    .sort((a, b) => a.ttl - b.ttl);
  return outlooks.flatMap(({ name: agent, unmetJoins }) =>
    unmetJoins.flatMap((group) => {
      const last = sightings.find(({ flow }) => flowOf(flow).group === group);
      const first = sightings.findLast(({ flow }) => flow === last?.flow);
      if (!last || !first) return [];
      const fact = `${group} is joined here and has never arrived. ${flowText(flowOf(last.flow))} gets as far as ${last.name}, with TTL ${last.ttl}.`;
      const [code, check] =
        last.ttl <= 1
          ? [
              'ttl-expired',
              `Raise the sender's multicast TTL to at least ${first.ttl + 1}, and by one for each further router. It is ${first.ttl} at ${first.name}.`,
            ]
          : [
              'not-arriving',
              `On the routers between ${last.name} and ${agent}, check the multicast routes, the reverse-path check and the TTL.`,
            ];
      return [{ code, text: fact, check, agent, interface: null, since: null }];
    }),
  );
}

function wordsFor(
  concern: Exclude<Concern, { code: 'unreachable-storm' }>,
): [text: string, check: string] {
  const flows = 'flows' in concern ? namesText(concern.flows.map(flowText)) : '';
  const protocol = 'family' in concern && concern.family === 6 ? 'MLD' : 'IGMP';
  switch (concern.code) {
    case 'no-querier':
      return [
        `No ${protocol} querier is heard, so a snooping switch will drop ${namesText(concern.groups)} about 260 s after the last join.`,
        `Enable an ${protocol} querier on this link, on its router or on a switch.`,
      ];
    case 'mixed-queriers': {
      const queriers = concern.queriers.map(
        ({ address, version }) => `${address} (${protocol}v${version})`,
      );
      return [
        `Queriers of different versions share this link: ${namesText(queriers)}. Hosts answer in the older one, and memberships can expire.`,
        `Set the same ${protocol} version on every router and switch of this link.`,
      ];
    }
    case 'any-source-join': {
      const joins = concern.joins.map(({ address, group }) => `${group} by ${address}`);
      return [
        `Routers ignore a join without a source in the source-specific range: ${namesText(joins)}.`,
        'Have the receiver name the source, with IGMPv3 or MLDv2, or configure SSM mapping on the router.',
      ];
    }
    case 'unwanted-traffic':
      return [
        `No receiver on this link asks for ${flows}, which keeps coming.`,
        'Check for a static join on the router, and for snooping that is off or floods.',
      ];
    case 'mirror':
      return [
        `This capture shows each packet of ${flows} twice or more, as a mirror port does that mirrors both directions. The copies are not counted as duplicates.`,
        'Mirror one direction, and capture one interface. If this is no mirror, look for a loop or a source that sends twice.',
      ];
    case 'continuity-errors':
      return [
        `The transport stream in ${flows} has continuity errors, from loss or from its encoder.`,
        'Compare with a tap nearer the source. If the errors are there too, check the encoder.',
      ];
    case 'jitter':
      return [
        `The RTP jitter of ${flows} is above its max-jitter here.`,
        'Compare with a tap nearer the source. Look for a full queue on the way, or a sender that bursts.',
      ];
    case 'capture-overload':
      return [
        `The capture's own buffer or network card dropped ${countText(concern.packets)} packets. They are not counted as loss in the network.`,
        "Give the capture more CPU, or enlarge its buffer and the card's ring (ethtool -G).",
      ];
    case 'watching-fewer-flows':
      return [
        `The agent can't keep up, and watches ${countText(concern.watched)} of ${countText(concern.known)} flows for now. What happens to the others here is unknown.`,
        'Give the agent more CPU, or more threads with --workers. It tries all flows again by itself.',
      ];
    case 'too-many-flows':
      return [
        `There are too many new flows, and ${countText(concern.packets)} of their packets went unwatched. Flows that are watched stay so: ${countText(concern.watched)} now. A new one that keeps sending is taken on while there is room.`,
        "Look for a host that scans groups or ports, or ignore its flows with a rule. If the flows are real, raise the agent's --max-flows and --ledger-memory.",
      ];
  }
}
