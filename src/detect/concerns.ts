/** What one host can see that may lead to damage, or may hide it. */
import type { Member } from '../control/group.ts';
import { LEAVE_LATENCY_MS } from '../control/interest.ts';
import type { Lan } from '../control/lan.ts';
import { isSourceSpecific } from '../packet/address.ts';
import type { Flow } from '../packet/flow.ts';
import { MAX_STORMS } from './limits.ts';
import type { Observer } from './observer.ts';
import type { TappedInterface } from './tapped-interface.ts';
import { groupedBy, overlaid } from './unreachable-sums.ts';
import { busiestFirst, type Unreachables } from './unreachable-tally.ts';
import type { Watch } from './watch.ts';

/** Something that happened once stays a concern for this long. */
const MEMORY_MS = 300_000;
/** Queries that a flow must outlast with no answer, and the time that the answer to the last may take. */
const UNANSWERED = { queries: 2, responseMs: 15_000 };
/** A flow should have come this long after a join. */
const UNMET_MS = 4000;
/** The time between walks over an interface's flows. A recording gets one more after its end. */
const WALK_MS = { aFlow: 25, longest: 30_000, inRecording: 10_000 };
/** Every desktop joins SSDP's groups, and they are meant to stay on their link. */
const LOCAL_BY_CUSTOM = /^(239\.255\.255\.25[03]|ff0.::c)$/;

export type Concern = { link: string } & (
  | { code: 'no-querier'; family: 4 | 6; groups: string[] }
  | { code: 'mixed-queriers'; family: 4 | 6; queriers: { address: string; version: number }[] }
  | { code: 'any-source-join'; joins: { address: string; group: string }[] }
  | { code: 'unwanted-traffic' | 'mirror' | 'continuity-errors' | 'jitter'; flows: Flow[] }
  | { code: 'capture-overload'; packets: number }
  | { code: 'watching-fewer-flows'; watched: number; known: number }
  | { code: 'too-many-flows'; packets: number; watched: number }
  | { code: 'unreachable-storm'; unreachables: Unreachables }
);

/** Lists an observer's concerns. With many flows, it does not walk them all each time. */
export class Concerns {
  private readonly ofFlows = new Map<TappedInterface, { concerns: Concern[]; dueMs: number }>();

  constructor(private readonly observer: Observer) {}

  list(nowMs: number): Concern[] {
    const interfaces = [...this.observer.interfaces.values()];
    const own = interfaces.flatMap((tapped) => [
      ...captureConcerns(tapped),
      ...this.flowConcernsOn(tapped, nowMs),
      ...[...tapped.lans.values()].flatMap((lan) => [...linkConcerns(lan, tapped)]),
    ]);
    return [...own, ...stormConcerns(interfaces, nowMs)];
  }

  private flowConcernsOn(tapped: TappedInterface, nowMs: number): Concern[] {
    const known = this.ofFlows.get(tapped);
    if (known && nowMs < known.dueMs) return known.concerns;
    const concerns = flowConcerns(tapped, this.observer);
    const longestMs = this.observer.settings.isRecording ? WALK_MS.inRecording : WALK_MS.longest;
    const dueMs = nowMs + Math.min(tapped.watchCount * WALK_MS.aFlow, longestMs);
    this.ofFlows.set(tapped, { concerns, dueMs });
    return concerns;
  }
}

/** The members of a group who have waited long enough to have been served. */
export function waitingMembers(
  lan: Lan,
  group: string,
  nowMs: number,
  source?: string,
): (Member & { sinceMs: number })[] {
  if (LOCAL_BY_CUSTOM.test(group)) return [];
  return (lan.groups.get(group)?.membersFor(source) ?? []).filter(
    ({ sinceMs, isExcluding }) =>
      nowMs - sinceMs >= UNMET_MS && !(isExcluding && isSourceSpecific(group)),
  );
}

/** The groups that are wanted on this host's links, and of which it has never seen a packet. */
export function unmetJoinsOf(observer: Observer): string[] {
  const interfaces = [...observer.interfaces.values()];
  const isUnseen = (group: string): boolean =>
    interfaces.every(
      (tapped) =>
        tapped.watchesOf(group).length === 0 &&
        !tapped.mayMissFlowsSince(tapped.sight.horizonMs - MEMORY_MS),
    ) && !observer.rules.ignoresAnyOf(group);
  const wanted = interfaces.flatMap(({ lans, sight }) =>
    [...lans.values()].flatMap((lan) =>
      [...lan.groups.keys()].filter(
        (group) => isUnseen(group) && waitingMembers(lan, group, sight.horizonMs).length > 0,
      ),
    ),
  );
  return [...new Set(wanted)];
}

function* captureConcerns({
  name: link,
  sight,
  overrun,
  unwatched,
  watchCount,
  only,
}: TappedInterface): Generator<Concern> {
  if (only) yield { code: 'watching-fewer-flows', link, watched: only.length, known: watchCount };
  if (sight.horizonMs - overrun.lastMs < MEMORY_MS)
    yield { code: 'capture-overload', link, packets: overrun.packets };
  if (sight.horizonMs - unwatched.lastMs < MEMORY_MS) {
    yield { code: 'too-many-flows', link, packets: unwatched.packets, watched: watchCount };
  }
}

/** One for each router, on the interface that has heard the most from it. */
function stormConcerns(interfaces: readonly TappedInterface[], nowMs: number): Concern[] {
  const heard = interfaces.flatMap(({ name: link, storms }) =>
    storms.list(nowMs).map((tally) => ({ link, tally, messages: tally.messages })),
  );
  return groupedBy(busiestFirst(heard), ({ tally }) => tally.router)
    .slice(0, MAX_STORMS)
    .map(([{ link, tally }, ...others]) => ({
      code: 'unreachable-storm',
      link,
      unreachables: overlaid([tally, ...others.map((other) => other.tally)]),
    }));
}

function flowConcerns(tapped: TappedInterface, observer: Observer): Concern[] {
  const tests = {
    mirror: ({ mirror, resighted }: Watch) =>
      (mirror.isPresumed && mirror.isProven) || resighted > 0,
    'unwanted-traffic': (watch: Watch) => isUnwanted(watch, observer),
    // Under RTP, the sequence numbers tell loss from the encoder's own errors.
    'continuity-errors': (watch: Watch) =>
      watch.protocol === 'mpegts' &&
      watch.lastMs - (watch.payload.tracker?.lastErrorMs ?? -Infinity) < MEMORY_MS,
    jitter: (watch: Watch) => isJittery(watch, observer),
  };
  const lists = (['mirror', 'unwanted-traffic', 'continuity-errors', 'jitter'] as const).map(
    (code) => ({
      code,
      link: tapped.name,
      flows: [] as Flow[],
    }),
  );
  for (const watch of tapped.watches())
    for (const { code, flows } of lists) if (tests[code](watch)) flows.push(watch.flow);
  return lists.filter(({ flows }) => flows.length > 0);
}

function isJittery(watch: Watch, { rules }: Observer): boolean {
  const { maxJitterMs } = rules.policyOf(watch.flow);
  if (maxJitterMs === undefined || !watch.isStreaming) return false;
  return (watch.payload.tracker?.jitterMs ?? 0) > maxJitterMs;
}

function isUnwanted(watch: Watch, observer: Observer): boolean {
  const { interest, flow, tap } = watch;
  if (interest.isWanted) return false;
  const queriers = interest.lan.queriersOf(flow.group);
  if ((interest.leftMs === undefined && queriers.all().length === 0) || !watch.isStreaming)
    return false;
  const { firstMs, lastMs } = watch;
  // A source sends whether anyone listens or not, and a router takes what it forwards.
  const isForwarded = (): boolean =>
    [...observer.interfaces.values()].some((tapped) =>
      tapped.watchesOf(flow.group).some((other) => other.tap.outgoing && other.key === watch.key),
    );
  if (interest.isSourceLocal || (!tap.outgoing && isForwarded())) return false;
  if (interest.leftMs !== undefined)
    return lastMs - Math.max(interest.leftMs, firstMs) > LEAVE_LATENCY_MS;
  const queries = queriers.queriesBetween(firstMs, lastMs - UNANSWERED.responseMs);
  return queries >= UNANSWERED.queries;
}

function* linkConcerns(lan: Lan, { sight }: TappedInterface): Generator<Concern> {
  const { name: link } = lan;
  const { sinceMs, horizonMs } = sight;
  for (const family of [4, 6] as const) {
    const queriers = lan.queriers[family];
    const present = queriers.present(horizonMs);
    if (new Set(present.map(({ version }) => version)).size > 1)
      yield { code: 'mixed-queriers', link, family, queriers: present };
    if (!queriers.areAbsent(sinceMs, horizonMs)) continue;
    const groups = [...lan.groups]
      .filter(
        ([name, group]) =>
          lan.queriersOf(name) === queriers &&
          group.membersFor().some(({ role }) => role === 'host'),
      )
      .map(([name]) => name);
    if (groups.length > 0) yield { code: 'no-querier', link, family, groups };
  }
  const joins = [...lan.sourcelessJoins]
    .filter(([, { timeMs }]) => horizonMs - timeMs < MEMORY_MS)
    .map(([group, { address }]) => ({ address, group }));
  if (joins.length > 0) yield { code: 'any-source-join', link, joins };
}
