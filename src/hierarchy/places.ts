import { REOPEN_MS } from '../report/incident-book.ts';

/** Agents take up to this long to find new parents, and show that a fault goes on. */
const REGROUPING_MS = 30_000;

/** Where one fault lies at a fork: on the way to some branches, and not on the way to others. */
export interface Place {
  key: string;
  /** Whether several branches have shown it together. */
  isShared: boolean;
  /** Whether they may as well have failed one by one. */
  isSpread: boolean;
  /** When each branch last showed it. */
  branches: Map<string, number>;
  ends: Set<string>;
  /** By source, the branches that got packets which were damaged here. */
  witnesses: Map<string, Set<string>>;
  /** All that ever were. Those below them are not counted in, for they may have a fault of their own. */
  spared: Set<string>;
  lastMs: number;
}

/** Damage to some branches, as far as it tells one place from another. */
export interface Sighting {
  /** The name that a new place would get. */
  key: string;
  source: string;
  isShared: boolean;
  branches: readonly string[];
  ends: readonly string[];
  witnesses: readonly string[];
}

/**
 * Knows a fault again while agents come and go below it. Two sightings are of one place if they
 * have an agent in common, and neither hits an agent that the other spares.
 */
export class Places {
  private places: Place[] = [];

  get isEmpty(): boolean {
    return this.places.length === 0;
  }

  /** The sighting's place, and the keys of the places that turn out to be parts of it. */
  identify(sighting: Sighting, nowMs: number): { place: Place; replaces: string[] } {
    const ends = new Set(sighting.ends);
    const distance = (place: Place): number =>
      place.ends.size + ends.size - 2 * [...ends].filter((end) => place.ends.has(end)).length;
    const [nearest, ...others] = this.places
      .filter((place) => mayBeAt(place, sighting))
      .filter((place) => distance(place) === 0 || nowMs - place.lastMs < REGROUPING_MS)
      .sort((a, b) => distance(a) - distance(b));
    const parts = others.filter((part) => [...part.ends].every((end) => ends.has(end)));
    return this.settle(nearest, parts, sighting, nowMs);
  }

  /** As `identify`, for a sighting that keeps its key. `takesAll`: whatever witnesses have said. */
  claim(sighting: Sighting, takesAll: boolean, nowMs: number): ReturnType<Places['identify']> {
    const known = this.places.find(({ key }) => key === sighting.key);
    const parts = this.places.filter(
      (place) =>
        place !== known &&
        nowMs - place.lastMs < REGROUPING_MS &&
        (takesAll || mayBeAt(place, sighting)),
    );
    return this.settle(known, parts, sighting, nowMs);
  }

  forget(nowMs: number): void {
    this.places = this.places.filter(({ lastMs }) => nowMs - lastMs < REOPEN_MS);
  }

  private settle(
    known: Place | undefined,
    parts: Place[],
    { key, source, isShared, branches, ends, witnesses }: Sighting,
    nowMs: number,
  ): ReturnType<Places['identify']> {
    const place = known ?? this.open(key);
    if (nowMs - place.lastMs > REGROUPING_MS)
      Object.assign(place, { witnesses: new Map(), isSpread: false });
    this.places = this.places.filter((each) => !parts.includes(each));
    place.isShared ||= isShared;
    place.lastMs = nowMs;
    for (const branch of branches) place.branches.set(branch, nowMs);
    for (const end of ends) place.ends.add(end);
    for (const witness of witnesses) place.spared.add(witness);
    place.witnesses.set(source, new Set([...(place.witnesses.get(source) ?? []), ...witnesses]));
    return { place, replaces: parts.map((part) => part.key) };
  }

  private open(wanted: string): Place {
    let key = wanted;
    while (this.places.some((place) => place.key === key)) key += "'";
    const place: Place = {
      key,
      isShared: false,
      isSpread: false,
      branches: new Map(),
      ends: new Set(),
      witnesses: new Map(),
      spared: new Set(),
      lastMs: -Infinity,
    };
    this.places.push(place);
    return place;
  }
}

function mayBeAt(place: Place, { ends, witnesses }: Sighting): boolean {
  return (
    ends.some((end) => place.ends.has(end)) &&
    !ends.some((end) => place.spared.has(end)) &&
    !witnesses.some((witness) => place.ends.has(witness))
  );
}
