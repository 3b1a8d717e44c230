/** Traces a flow back to its source by asking the routers (RFC 8487, section 5). */
import { familyOf } from '../packet/address.ts';
import type { Block } from '../packet/mtrace.ts';
import { type Ending, endingOf } from './ending.ts';
import { MtraceClient, type Subject, type Version } from './mtrace-client.ts';
import { mayProbe, type Pace } from './pace.ts';

const ALL_ROUTERS = { 4: '224.0.0.2', 6: 'ff02::2' };

export interface MulticastPlan extends Subject {
  version: Version;
  /** None means the gateway to the source or, failing that, all routers on the link. */
  router: string | undefined;
  maxHops: number;
  /** The search ends after so many silent hops in a row. */
  mostSilent: number;
}

export interface MulticastTrace {
  version: Version;
  /** Where the queries went. */
  router: string;
  blocks: Block[];
  ending: Ending;
  isRefused: boolean;
  damaged: number;
}

export function versionsFor(source: string): Version[] {
  return familyOf(source) === 4 ? ['mtrace2', 'mtrace'] : ['mtrace2'];
}

export async function traceMulticast(plan: MulticastPlan, pace: Pace): Promise<MulticastTrace> {
  const everyRouter = ALL_ROUTERS[familyOf(plan.source)];
  const first = await traceFrom(plan.router ?? plan.approach.gateway ?? everyRouter, plan, pace);
  const isWrongRouter = first.blocks[0]?.code.name === 'WRONG_LAST_HOP';
  if (!isWrongRouter || plan.router !== undefined || first.router === everyRouter) return first;
  const second = await traceFrom(everyRouter, plan, pace);
  return second.blocks.length > 0 ? second : first;
}

/** The one that got furthest, and the first of equals. */
export function furthest(traces: readonly MulticastTrace[]): MulticastTrace | undefined {
  const reach = ({ blocks, ending }: MulticastTrace): number =>
    ending === 'source' ? Infinity : blocks.length;
  return traces.toSorted((a, b) => reach(b) - reach(a) || 0)[0];
}

async function traceFrom(router: string, plan: MulticastPlan, pace: Pace): Promise<MulticastTrace> {
  const client = new MtraceClient(plan.version, plan, router);
  try {
    const ending = await search(client, plan, pace);
    const { blocks, isRefused, damaged } = client;
    return { version: plan.version, router, blocks, ending, isRefused, damaged };
  } finally {
    client.close();
  }
}

/** One router that drops the query silences the whole path, so then it is asked for hop by hop. */
async function search(client: MtraceClient, plan: MulticastPlan, pace: Pace): Promise<Ending> {
  const { source, maxHops, mostSilent } = plan;
  let searched = 0;
  for (let hops = maxHops; ; hops = searched) {
    if (!(await mayProbe(pace))) return 'no-time';
    await client.ask(hops, pace.waitMs);
    const { blocks, isRefused } = client;
    const ending = endingOf(blocks, source);
    if (ending) return ending;
    if (blocks.length === maxHops) return 'max-hops';
    searched = Math.max(searched, blocks.length) + 1;
    if (isRefused || searched > Math.min(blocks.length + mostSilent, maxHops)) return 'silence';
  }
}
