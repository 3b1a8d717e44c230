/**
 * Where a stream stops that some receivers have never had. Such a receiver has no seat in the flow's
 * tree, so its traced way is laid beside those of the agents that do have the flow.
 */
import type { ReplyTo } from '../../hierarchy/messages.ts';
import type { Path } from '../../hierarchy/path.ts';
import type { Advice, Location } from '../../report/incident.ts';
import { naturally } from '../../system/text.ts';

/** What the agent that owns a hop has seen there. */
export interface Look extends ReplyTo<'test-look'> {
  agent: string;
}

export interface Darkness {
  sender: string;
  source: string;
  ttl: number;
  dark: readonly { receiver: string; path: Path }[];
  /** The hops on the ways of the receivers that hear it. */
  litHops: ReadonlySet<string>;
  looks: ReadonlyMap<string, Look>;
  /** The hops whose agents could not say. */
  unsure: ReadonlySet<string>;
}

export interface DarkPlace {
  /** The same for every stream that stops there. */
  name: string;
  location: Location;
  sender: string;
  receivers: string[];
  affected: string[];
  /** The known hops from where the stream is last seen to where it is first missed. */
  stretch: string[];
  /** Whether every hop below there has answered the trace, and every agent on the way has had its say. */
  isSure: boolean;
  cause: Advice;
}

/** A dark receiver's way. Its parts are indexes into `path`, which runs upwards. */
interface Way {
  receiver: string;
  path: Path;
  /** The lowest link that the stream is known to reach, or to stop at. Beyond the path if none is. */
  top: number;
  /** The link of the highest agent that lacks it, which is `first`. */
  bottom: number;
  first: string;
}

export function darkPlaces(darkness: Darkness): DarkPlace[] {
  const ways = widened(darkness.dark.map((each) => wayOf(each, darkness)));
  const byName = new Map<string, [Way, ...Way[]]>();
  for (const way of ways) {
    const name = nameOf(way, darkness);
    if (!byName.get(name)?.push(way)) byName.set(name, [way]);
  }
  return [...byName].map(([name, fellows]) => ({ name, ...placeOf(fellows, darkness) }));
}

function wayOf(
  { receiver, path }: Darkness['dark'][number],
  { source, litHops, looks }: Darkness,
): Way {
  const lookAt = (hop: Path[number] | undefined): Look | undefined => looks.get(hop ?? '');
  const reached = path.findIndex(
    (hop) => hop === source || litHops.has(hop ?? '') || hasFlow(lookAt(hop)),
  );
  const top = reached < 0 ? path.length : reached;
  const lacking = path.slice(0, top).findLastIndex((hop) => lookAt(hop)?.sight === 'lacks');
  return {
    receiver,
    path,
    top,
    bottom: lacking + 1,
    first: lookAt(path[lacking])?.agent ?? receiver,
  };
}

/** A way with a gap may pass through any place below its top, so those can't be told from it. */
function widened(ways: Way[]): Way[] {
  const vague = ways.filter(
    ({ path, top, bottom }) => top === path.length || path.slice(bottom, top).includes(null),
  );
  const tops = new Set(vague.map(({ path, top }) => path[top]));
  return ways.map((way) => ({
    ...way,
    top: tops.has(undefined)
      ? way.path.length
      : Math.max(
          way.top,
          way.path.findLastIndex((hop) => tops.has(hop)),
        ),
  }));
}

function nameOf({ path, top }: Way, { sender, looks }: Darkness): string {
  const hop = path[top];
  const look = looks.get(hop ?? '');
  if (look?.sight === 'stops') return `inside ${look.agent} ${look.leaves ? (hop ?? '') : ''}`;
  return `beyond ${hop ?? sender}`;
}

function placeOf(ways: [Way, ...Way[]], darkness: Darkness): Omit<DarkPlace, 'name'> {
  const { sender, source, looks, unsure } = darkness;
  const [{ path, top }] = ways;
  const looksAlong = (hops: Path): Look[] => hops.flatMap((hop) => looks.get(hop ?? '') ?? []);
  const [last] = looksAlong(path.slice(top)).filter(hasFlow);
  const isAtAgent = last !== undefined && last === looks.get(path[top] ?? '');
  const downstream = sorted(ways.map(({ first }) => first));
  const lacking = ways
    .flatMap((way) => looksAlong(way.path.slice(0, way.bottom)))
    .filter(({ sight }) => sight === 'lacks');

  const isInside = isAtAgent && last.sight === 'stops';
  const isOneCable =
    isAtAgent && downstream.length === 1 && ways.every((way) => way.bottom === way.top);
  const hasEnds = ways.every((way) => way.path[way.bottom] && way.path[way.top]);
  const hops = ways.flatMap((way) => way.path.slice(way.bottom, way.top + 1).reverse());
  const stretch = [...new Set(hops)].filter((hop) => hop !== null);
  const type = isInside ? (last.leaves ? 'interface' : 'router') : isOneCable ? 'link' : 'segment';
  return {
    location: {
      type,
      upstream: last?.agent ?? sender,
      downstream,
      hops: type === 'segment' && hasEnds ? stretch.filter((hop) => hop !== source) : [],
      interface: type === 'router' ? null : (last?.interface ?? null),
    },
    sender,
    receivers: sorted(ways.map(({ receiver }) => receiver)),
    stretch,
    isSure: ways.every(
      (way) =>
        way.top < way.path.length &&
        way.path.slice(0, way.top + 1).every((hop) => hop !== null && !unsure.has(hop)),
    ),
    affected: sorted([
      ...ways.map(({ receiver }) => receiver),
      ...lacking.map(({ agent }) => agent),
    ]),
    cause: causeOf(ways, isInside ? last : undefined, darkness),
  };
}

function causeOf(ways: Way[], stop: Look | undefined, { ttl, source }: Darkness): Advice {
  const needed = ways.map(({ path }) => (path.at(-1) === source ? path.length : 0));
  if (needed.every((least) => ttl < least))
    return {
      code: 'ttl-expired',
      text: `The test's TTL of ${ttl} is too little for the routers on its way.`,
      check: `Give the test a --ttl of at least ${Math.max(...needed)}.`,
    };
  const text = 'The receivers have joined, and no packet of the test has ever come.';
  if (stop && !stop.isJoined)
    return {
      code: 'never-arrived',
      text: `${text} No join has been heard on ${stop.interface ?? 'that link'} of ${stop.agent}.`,
      check: `From the receivers up to ${stop.agent}, check that each router has the membership and sends its join on.`,
    };
  return {
    code: 'never-arrived',
    text,
    check: 'At this place, check the multicast routes and filters, and that the joins get there.',
  };
}

function hasFlow(look: Look | undefined): boolean {
  return look?.sight === 'passes' || look?.sight === 'stops';
}

function sorted(names: string[]): string[] {
  return [...new Set(names)].sort(naturally);
}
