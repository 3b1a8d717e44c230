/** Makes the places that single streams show at one moment into those that incidents are kept for. */
import type { Flow } from '../../packet/flow.ts';
import type { DarkPlace } from './dark-places.ts';

/** One test's stream that stops at a place. */
export interface Blackout {
  place: DarkPlace;
  flow: Flow;
  test: string;
  startMs: number;
  packets: number;
}

/** Whether a receiver is known to hear a stream. */
export type Hears = (flow: Flow, receiver: string) => boolean;

/** Streams that are missed by the same receivers, on stretches that overlap, stop at the narrowest of them. */
export function unified(found: readonly Blackout[]): Blackout[] {
  const width = ({ place }: Blackout): number => place.stretch.length || Infinity;
  const narrowestFirst = found.toSorted(
    (a, b) => width(a) - width(b) || a.place.name.localeCompare(b.place.name),
  );
  return found.map((own) => {
    const { location, name, stretch, cause } = (
      narrowestFirst.find((other) => areOneFault(own, other)) ?? own
    ).place;
    return { ...own, place: { ...own.place, location, name, stretch, cause } };
  });
}

/**
 * What was found before stands until one of its receivers hears the stream, or a look with nothing
 * missing puts it elsewhere. An agent that is silent or has restarted neither mends a fault nor moves it.
 */
export function carriedOn(
  before: readonly Blackout[],
  found: readonly Blackout[],
  hears: Hears,
): Blackout[] {
  const standing = before.filter(
    ({ flow, place }) => !place.receivers.some((name) => hears(flow, name)),
  );
  const now = found.map((each) => {
    const former = standing.find((old) => sharesReceivers(old, each));
    const isNoWider = each.place.receivers.every((name) => former?.place.receivers.includes(name));
    return former && isNoWider && !each.place.isSure ? { ...each, place: former.place } : each;
  });
  return [...now, ...standing.filter((old) => !found.some((each) => sharesReceivers(old, each)))];
}

export function sharesReceivers(a: Blackout, b: Blackout): boolean {
  return (
    a.flow.source === b.flow.source &&
    a.place.receivers.some((name) => b.place.receivers.includes(name))
  );
}

function areOneFault({ place: a, flow }: Blackout, { place: b, flow: other }: Blackout): boolean {
  if (flow.source === other.source) return a === b;
  // No sender is a receiver of its own stream.
  const [ours, theirs] = [
    a.receivers.filter((name) => name !== b.sender),
    b.receivers.filter((name) => name !== a.sender),
  ];
  const overlaps =
    a.stretch.length === 0 ||
    b.stretch.length === 0 ||
    a.stretch.some((hop) => b.stretch.includes(hop));
  return overlaps && ours.length > 0 && ours.join() === theirs.join();
}
