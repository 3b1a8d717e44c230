/** Asks the agents along dark receivers' ways what they have seen of a test's stream. */
import { keyOf } from '../../packet/flow.ts';
import type { Clock } from '../../system/clock.ts';
import type { Ask } from '../ask.ts';
import type { Directory } from '../directory.ts';
import { inBatches } from './batches.ts';
import { darkPlaces, type DarkPlace, type Look } from './dark-places.ts';
import type { StreamState } from './run.ts';

export interface Survey {
  places: DarkPlace[];
  /** The receivers whose taps see the stream, so that their own hosts keep it from them. */
  walled: string[];
}

export async function survey(
  { sender, flow, startMs, lit, dark }: StreamState,
  ttl: number,
  { directory, ask, clock }: { directory: Directory; ask: Ask; clock: Pick<Clock, 'now'> },
): Promise<Survey> {
  if (dark.length === 0) return { places: [], walled: [] };
  const key = keyOf(flow);
  const look = async (agent: string, hop?: string): Promise<Look | undefined> => {
    const request = {
      type: 'test-look' as const,
      flow: key,
      withinMs: Math.round(clock.now() - startMs),
      hop,
    };
    const reply = await ask(agent, request).catch(() => undefined);
    return reply && { ...reply, agent };
  };

  const walled = new Set<string>();
  await inBatches(dark, async ({ receiver }) => {
    if ((await look(receiver))?.sight === 'passes') walled.add(receiver);
  });
  const looks = new Map<string, Look>();
  const hops = new Set([flow.source, ...dark.flatMap(({ path }) => path)]);
  await inBatches([...hops], async (hop) => {
    const [owner, rival] = hop === null ? [] : directory.ownersOf(hop);
    const seen =
      hop !== null && owner !== undefined && rival === undefined && (await look(owner, hop));
    if (seen) looks.set(hop, seen);
  });

  const witnesses = new Set([...lit, ...walled]);
  const litHops = directory
    .sightingsOf(key, clock.now())
    .flatMap(({ agent, status }) => (witnesses.has(agent) ? status.path : []));
  const darkness = {
    sender,
    source: flow.source,
    ttl,
    dark: dark.filter(({ receiver }) => !walled.has(receiver)),
    litHops: new Set(litHops.filter((hop) => hop !== null)),
    looks,
  };
  return { places: darkPlaces(darkness), walled: [...walled] };
}
