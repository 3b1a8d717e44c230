/** Asks the agents along dark receivers' ways what they have seen of a test's stream. */
import { MAX_FLOWS_PER_MESSAGE, MAX_LINK_ADDRESSES } from '../../hierarchy/limits.ts';
import type { RequestOf } from '../../hierarchy/messages.ts';
import { familyOf, hostOf } from '../../packet/address.ts';
import { keyOf } from '../../packet/flow.ts';
import type { Clock } from '../../system/clock.ts';
import type { Ask } from '../ask.ts';
import type { Directory } from '../directory.ts';
import { inBatches } from './batches.ts';
import { darkPlaces, type DarkPlace, type Look } from './dark-places.ts';
import type { StreamState } from './run.ts';
import type { TestResult } from './views.ts';

const WALLED =
  "it comes to the host's interface and no further; check the host's firewall and rp_filter";

export interface Survey {
  places: DarkPlace[];
  /** The receivers whose darkness is no fault of the network, and what their results are to say. */
  excused: Map<string, Partial<TestResult>>;
}

interface Means {
  directory: Directory;
  ask: Ask;
  clock: Pick<Clock, 'now'>;
}

type Looker = (
  agent: string,
  at?: Pick<RequestOf<'test-look'>, 'hop' | 'towards'>,
) => Promise<Look | undefined>;

export async function survey(
  stream: StreamState,
  ttl: number,
  { directory, ask, clock }: Means,
): Promise<Survey> {
  const { sender, flow, startMs, lit } = stream;
  if (stream.dark.length === 0) return { places: [], excused: new Map() };
  const key = keyOf(flow);
  const look: Looker = async (agent, at) => {
    const withinMs = Math.round(clock.now() - startMs);
    const reply = await ask(agent, { type: 'test-look', flow: key, withinMs, ...at }).catch(
      () => undefined,
    );
    return reply && { ...reply, agent };
  };

  const excused = await astrayIn(stream, directory, look);
  const witnesses = new Set(lit);
  await inBatches(stream.dark, async ({ receiver }) => {
    if ((await look(receiver))?.sight !== 'passes') return;
    witnesses.add(receiver);
    excused.set(receiver, { note: WALLED });
  });
  const dark = stream.dark.filter(({ receiver }) => !excused.has(receiver));

  const [looks, unsure] = [new Map<string, Look>(), new Set<string>()];
  const hops = new Set(
    [flow.source, ...dark.flatMap(({ path }) => path)].filter((hop) => hop !== null),
  );
  await inBatches([...hops], async (hop) => {
    const [owner, rival] = directory.ownersOf(hop);
    if (owner === undefined || rival !== undefined) return;
    const seen = await look(owner, { hop });
    if (seen) looks.set(hop, seen);
    if (!seen || seen.sight === 'unknown') unsure.add(hop);
  });

  const litHops = directory
    .sightingsOf(key, clock.now())
    .flatMap(({ agent, status }) => (witnesses.has(agent) ? status.path : []))
    .filter((hop) => hop !== null);
  const darkness = {
    sender,
    source: flow.source,
    ttl,
    dark,
    litHops: new Set(litHops),
    looks,
    unsure,
  };
  return { places: darkPlaces(darkness), excused };
}

/** A stream leaves by one interface. No router forwards its own, so it never sets out towards those behind another. */
async function astrayIn(
  { sender, flow, dark }: StreamState,
  directory: Directory,
  look: Looker,
): Promise<Survey['excused']> {
  const addressesOf = (agent: string): string[] =>
    (directory.contactOf(agent)?.addresses ?? [])
      .filter((cidr) => familyOf(cidr) === familyOf(flow.source))
      .slice(0, MAX_LINK_ADDRESSES)
      .map(hostOf);
  const all = dark.flatMap(({ receiver }) => addressesOf(receiver));
  const otherWays = new Map<string, string>();
  for (let at = 0; at < all.length; at += MAX_FLOWS_PER_MESSAGE) {
    const towards = all.slice(at, at + MAX_FLOWS_PER_MESSAGE);
    const { ways = [], interface: own } = (await look(sender, { hop: flow.source, towards })) ?? {};
    ways.forEach(
      (way, index) => way !== null && way !== own && otherWays.set(towards[index] ?? '', way),
    );
  }
  return new Map(
    dark.flatMap(({ receiver }) => {
      const [way, ...others] = addressesOf(receiver).map((address) => otherWays.get(address));
      if (way === undefined || others.includes(undefined)) return [];
      const note = `${sender} reaches it by another interface than the stream leaves by; give --via ${way}`;
      return [[receiver, { state: 'unknown', lost: null, worstLoss: null, note }] as const];
    }),
  );
}
