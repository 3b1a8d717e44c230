/** What an agent's taps can say for a test. */
import type { Observer } from '../detect/observer.ts';
import type { TappedInterface } from '../detect/tapped-interface.ts';
import type { Watch } from '../detect/watch.ts';
import type { ReplyTo, RequestOf } from '../hierarchy/messages.ts';
import { hostOf } from '../packet/address.ts';
import { flowOf } from '../packet/flow.ts';

/** A flow that is no stream may yet be wanted: it counts for this long after a packet. */
const SPORADIC_MS = 60_000;

/** One that has fallen silent still counts on its own port, where a test would pass for its return. */
export function carriesRealTraffic(
  { interfaces }: Observer,
  group: string,
  port?: number,
): boolean {
  const isLive = ({ isTest, isSilent, quietMs, flow }: Watch): boolean =>
    !isTest && (flow.port === port || (!isSilent && quietMs < SPORADIC_MS));
  return [...interfaces.values()].some((tapped) => tapped.watchesOf(group).some(isLive));
}

export function answerLook(
  { flow, withinMs, hop }: RequestOf<'test-look'>,
  { interfaces, rules }: Observer,
  nowMs: number,
): ReplyTo<'test-look'> {
  const { source, group } = flowOf(flow);
  const fromMs = nowMs - withinMs;
  const all = [...interfaces.values()].filter(({ isUp }) => isUp);
  const seenOn = (tapped: TappedInterface): Watch[] =>
    tapped.watchesOf(group).filter(({ key, lastMs }) => key === flow && lastMs >= fromMs);
  const seen = all.flatMap(seenOn);
  const link = all.find(({ addresses }) => addresses.some((cidr) => hostOf(cidr) === hop));
  const members = [...(link?.lans.values() ?? [])].flatMap(
    ({ groups }) => groups.get(group)?.membersFor(source) ?? [],
  );
  const facts = {
    interface: link?.name ?? null,
    leaves: seen.some(({ tap }) => tap.outgoing),
    isJoined: members.some(({ isOwn }) => !isOwn),
  };

  if (hop !== undefined && !link) return { ...facts, sight: 'unknown' };
  if ((link ? seenOn(link) : seen).length > 0) return { ...facts, sight: 'passes' };
  const isSure = all.every(({ seesAllSinceMs }) => seesAllSinceMs <= fromMs);
  if (!isSure || rules.ignoresAnyOf(group)) return { ...facts, sight: 'unknown' };
  return { ...facts, sight: seen.length > 0 ? 'stops' : 'lacks' };
}
