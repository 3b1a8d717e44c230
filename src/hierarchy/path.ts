/** A router's address on the link that it puts a flow onto, or null where that is not known. */
export type Hop = string | null;

/** The links from an agent towards a source, its own first. A whole path ends with the source. */
export type Path = readonly Hop[];

/** A path with the flow's TTL on its first link. The TTL rises by one a link, and so lines paths up. */
export interface Way {
  ttl: number;
  path: Path;
}

export function hopAt({ ttl, path }: Way, atTtl: number): Hop {
  return path[atTtl - ttl] ?? null;
}

/** The TTL on the lowest link that both are known to use. Infinite if there is none. */
export function meetingTtl(a: Way, b: Way): number {
  const index = a.path.findIndex((hop, at) => hop !== null && hop === hopAt(b, a.ttl + at));
  return index < 0 ? Infinity : a.ttl + index;
}

/** Whether `other` goes further with one of the two than they go together. */
export function arePartedBy(a: Way, b: Way, other: Way): boolean {
  const meeting = meetingTtl(a, b);
  return meeting < Infinity && Math.min(meetingTtl(a, other), meetingTtl(b, other)) < meeting;
}

/** Whether a way has a gap where the router at `router` would be on it, and agrees with that one's from there up. */
export function mayPass(way: Way, router: Way): boolean {
  const distance = router.ttl - way.ttl;
  return (
    distance > 1 &&
    hopAt(way, router.ttl - 1) === null &&
    meetingTtl(way, router) < Infinity &&
    firstDifference(way.path.slice(distance), router.path) < 0
  );
}

/** The TTL on the lowest link that all of them may share. Below it, they are known to have parted. */
export function trunkTtl(ways: readonly Way[]): number {
  const floor = Math.max(...ways.map(({ ttl }) => ttl));
  for (let ttl = Math.max(...ways.map(endTtl)); ttl >= floor; ttl--) {
    if (new Set(ways.flatMap((way) => hopAt(way, ttl) ?? [])).size > 1) return ttl + 1;
  }
  return floor;
}

/** The TTL on the highest link of a way. */
export function endTtl({ ttl, path }: Way): number {
  return ttl + path.length - 1;
}

/** `lower` as far as it lies below `upper`, and from there on `upper`. */
export function joined(lower: Way, upper: Way): Path {
  const length = upper.ttl - lower.ttl;
  if (upper.path.length === 0 || length < 0) return lower.path;
  return [...Array.from({ length }, (_, at) => lower.path[at] ?? null), ...upper.path];
}

/** `path`, with its gaps and its end filled from `spare`. */
export function filled(path: Path, spare: Path): Path {
  const length = Math.max(path.length, spare.length);
  return Array.from({ length }, (_, at) => path[at] ?? spare[at] ?? null);
}

/** The first hop that both know, and that differs. -1 if there is none. */
export function firstDifference(a: Path, b: Path): number {
  return a.findIndex((hop, at) => hop !== null && (b[at] ?? hop) !== hop);
}

export function reaches(path: Path, source: string): boolean {
  return path.at(-1) === source;
}

/** Whether two traces have a hop in common, and differ in none that both know. */
export function areSeenToAgree(a: Path, b: Path): boolean {
  return firstDifference(a, b) < 0 && a.some((hop, at) => hop !== null && hop === b[at]);
}

export function isSamePath(a: Path, b: Path): boolean {
  return a.length === b.length && a.every((hop, at) => hop === b[at]);
}
