const DOORS = 509;
/** A stranger is weighed against the members after each so many messages, for that takes a walk over them. */
const KNOCKS = 8;

/**
 * A table of bounded size that keeps the busiest of any number of keys. While it is full, strangers
 * wear each other down at a door, so a flood of them allocates nothing and displaces nobody.
 */
export class Busiest<Member extends { readonly messages: number }> {
  readonly members = new Map<number, Member>();
  private doors: { keys: Float64Array; knocks: Uint32Array } | undefined;

  constructor(private readonly most: number) {}

  /** Takes note of a message for a key that is no member's. Returns whether it may now be added. */
  admits(key: number): boolean {
    const { members } = this;
    if (members.size < this.most) return true;
    const { keys, knocks } = (this.doors ??= {
      keys: new Float64Array(DOORS),
      knocks: new Uint32Array(DOORS),
    });
    const door = key % DOORS;
    if (knocks[door] === 0) keys[door] = key;
    const count = (knocks[door] = (knocks[door] ?? 0) + (keys[door] === key ? 1 : -1));
    if (keys[door] !== key || count % KNOCKS !== 0) return false;

    let [quietest, least] = [key, count];
    for (const [other, { messages }] of members)
      if (messages < least) [quietest, least] = [other, messages];
    if (quietest === key) return false;
    knocks[door] = 0;
    return members.delete(quietest);
  }
}

/** A whole number below 2^52 that stands for an address and one more figure. */
export function keyFor(words: Int32Array, extra: number): number {
  let low = Math.imul(extra ^ 0x5bd1e995, 0x9e3779b1);
  let high = extra;
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? 0;
    low = Math.imul(low ^ (low >>> 15) ^ word, 0x85ebca6b);
    high = Math.imul(high ^ (high >>> 13) ^ word, 0xc2b2ae35);
  }
  return (high >>> 12) * 2 ** 32 + (low >>> 0);
}
