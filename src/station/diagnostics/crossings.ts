/** Which traces follow an incident up: one from each side of its place, towards the other. */
import type { Contact } from '../../hierarchy/messages.ts';
import type { Path } from '../../hierarchy/path.ts';
import { familyOf, hostOf, isInSubnet, onSubnetsOf } from '../../packet/address.ts';
import type { Incident } from '../../report/incident.ts';

/** Where many agents are the first to show the damage, these few speak for all. */
const MAX_DOWNSTREAM = 2;

export interface Aim {
  target: string;
  /** Who lies on the other side. */
  to: string;
  /** An answer from any of these has come from there. */
  addresses: string[];
  /** The flow's, before the incident, where the trace should retrace it. */
  path?: Path | undefined;
}

export interface Crossing {
  from: string;
  /** The later ones stand in for one that the agent refuses. */
  aims: Aim[];
}

export interface Knowledge {
  contactOf(agent: string): Contact | undefined;
  /** Towards the source of the incident's first flow, before it began. */
  pathOf(agent: string): Path | undefined;
}

export function crossingsOf({ location, flows }: Incident, known: Knowledge): Crossing[] {
  const source = flows[0]?.source;
  const upstream = location.upstream === null ? undefined : known.contactOf(location.upstream);
  const downstream = location.downstream
    .flatMap((name) => (name === upstream?.name ? [] : (known.contactOf(name) ?? [])))
    .slice(0, MAX_DOWNSTREAM);
  const towards = (other: Contact, own: Contact, path: Path = []): Aim[] => {
    const target = addressOf(other, own, [...path, ...location.hops], source);
    return target ? [{ target, to: other.name, addresses: hostsOf(other) }] : [];
  };

  const fromBelow = downstream.map((own): Crossing => {
    const above = upstream ? towards(upstream, own, known.pathOf(own.name)) : [];
    if (source === undefined || hostsOf(own).includes(source))
      return { from: own.name, aims: above };
    // PIM's joins follow the route to the source, so that is the one that matters.
    const toSource = {
      target: source,
      to: upstream?.name ?? 'the source',
      addresses: upstream ? hostsOf(upstream) : [],
      path: known.pathOf(own.name),
    };
    return { from: own.name, aims: [toSource, ...above] };
  });
  const [first] = downstream;
  const fromAbove =
    upstream && first
      ? [{ from: upstream.name, aims: towards(first, upstream, known.pathOf(first.name)) }]
      : [];
  return [...fromAbove, ...fromBelow].filter(({ aims }) => aims.length > 0);
}

/** Its address on a link that the flow takes, else on one that the two share, else any. */
function addressOf(
  other: Contact,
  own: Contact,
  hops: Path,
  source: string | undefined,
): string | undefined {
  const choices = [
    ...hops
      .flatMap((hop) => other.addresses.filter((cidr) => hop && isInSubnet(hop, cidr)))
      .map(hostOf),
    ...onSubnetsOf(other.addresses, own.addresses).map(hostOf),
    ...hostsOf(other).filter((host) => host === other.seenAt),
    ...hostsOf(other),
  ].filter((host) => !hostsOf(own).includes(host));
  return choices.find((host) => source && familyOf(host) === familyOf(source)) ?? choices[0];
}

function hostsOf({ addresses }: Contact): string[] {
  return addresses.map(hostOf);
}
