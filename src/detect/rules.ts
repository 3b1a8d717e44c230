/** What an operator has said of groups: see docs/configuration.md. */
import { bytesOf, familyOf } from '../packet/address.ts';
import { ADDRESS_WORDS, type Datagram } from '../packet/datagram.ts';
import type { Flow } from '../packet/flow.ts';

/** Where a datagram's addresses begin, in words. */
const AT = { source: 0, group: 4 };

/** With all its bits, it is one address. That is in its usual spelling. */
export interface Prefix {
  address: string;
  bits: number;
}

/** So many packets, or that share of a flow's, from 0 to 1. */
export type Amount = { packets: number } | { share: number };

/** How a flow is treated. */
export interface Policy {
  name?: string | undefined;
  isWatched?: boolean | undefined;
  minLoss?: Amount | undefined;
  minDuplicates?: Amount | undefined;
  minReordering?: Amount | undefined;
  minOutageMs?: number | undefined;
  minDelayMs?: number | undefined;
  maxJitterMs?: number | undefined;
  graceMs?: number | undefined;
}

/** Plain data, which can be handed to a thread. */
export interface Rule {
  group: Prefix;
  source?: Prefix | undefined;
  port?: number | undefined;
  policy: Policy;
  /** The agents that must get such a flow. Only for one address, and a rule within it has its own. */
  expectedAt?: 'all' | readonly string[] | undefined;
}

type Subject = Pick<Datagram, 'family' | 'addresses' | 'port'>;

/** A rule's addresses as a datagram holds them. */
interface Pattern {
  rule: Rule;
  words: Int32Array;
}

/** The rules whose groups have one length, by the hash of the group. */
interface Tier {
  bits: number;
  patterns: Map<number, Pattern[]>;
}

/** Of the rules that cover a flow, the most specific one that has a setting decides it. */
export class Rules {
  /** Both tiers and their patterns have the most specific first. */
  private readonly tiers: Record<4 | 6, Tier[]> = { 4: [], 6: [] };

  constructor(readonly all: readonly Rule[] = []) {
    for (const rule of all.toSorted(bySpecificity)) {
      const { address, bits } = rule.group;
      const tiers = this.tiers[familyOf(address)];
      const tier: Tier = tiers.find((each) => each.bits === bits) ?? { bits, patterns: new Map() };
      if (!tiers.includes(tier)) tiers.push(tier);
      const words = wordsOf(rule.source?.address, address);
      const hash = hashOf(words, bits);
      if (!tier.patterns.get(hash)?.push({ rule, words }))
        tier.patterns.set(hash, [{ rule, words }]);
    }
  }

  policyOf(flow: Flow): Policy {
    const policy: Record<string, unknown> = {};
    for (const rule of this.covering(flow))
      for (const [setting, value] of Object.entries(rule.policy)) policy[setting] ??= value;
    return policy;
  }

  /** The most specific first. */
  covering({ source, group, port }: Flow): Rule[] {
    if (this.all.length === 0) return [];
    const subject = { family: familyOf(group), addresses: wordsOf(source, group), port };
    return this.patternsNear(subject).flatMap((each) => (covers(each, subject) ? each.rule : []));
  }

  /** It is asked for each packet that has no watch, and allocates nothing. */
  ignores(subject: Subject): boolean {
    for (const { bits, patterns } of this.tiers[subject.family]) {
      const near = patterns.get(hashOf(subject.addresses, bits));
      if (!near) continue;
      for (const pattern of near) {
        const { isWatched } = pattern.rule.policy;
        if (isWatched !== undefined && covers(pattern, subject)) return !isWatched;
      }
    }
    return false;
  }

  /** Whether a group may have flows that go unseen. */
  ignoresAnyOf(group: string): boolean {
    if (this.all.length === 0) return false;
    const subject = { family: familyOf(group), addresses: wordsOf(undefined, group), port: 0 };
    for (const { rule, words } of this.patternsNear(subject)) {
      const { isWatched } = rule.policy;
      if (isWatched === undefined || !agree(words, subject.addresses, AT.group, rule.group.bits))
        continue;
      if (!isWatched || (!rule.source && rule.port === undefined)) return !isWatched;
    }
    return false;
  }

  private patternsNear({ family, addresses }: Subject): Pattern[] {
    return this.tiers[family].flatMap(
      ({ bits, patterns }) => patterns.get(hashOf(addresses, bits)) ?? [],
    );
  }
}

function bySpecificity(a: Rule, b: Rule): number {
  return (
    b.group.bits - a.group.bits ||
    (b.source?.bits ?? -1) - (a.source?.bits ?? -1) ||
    Number(b.port !== undefined) - Number(a.port !== undefined)
  );
}

function covers({ rule, words }: Pattern, { addresses, port }: Subject): boolean {
  return (
    (rule.port ?? port) === port &&
    agree(words, addresses, AT.group, rule.group.bits) &&
    agree(words, addresses, AT.source, rule.source?.bits ?? 0)
  );
}

/** Whether the addresses at that word have their first bits in common. */
function agree(a: Int32Array, b: Int32Array, at: number, bits: number): boolean {
  for (let word = at, left = bits; left > 0; word++, left -= 32)
    if (leading((a[word] ?? 0) ^ (b[word] ?? 0), left) !== 0) return false;
  return true;
}

/** Of the group's first bits. */
function hashOf(addresses: Int32Array, bits: number): number {
  let hash = 0;
  for (let word = AT.group, left = bits; left > 0; word++, left -= 32)
    hash = Math.imul(hash ^ leading(addresses[word] ?? 0, left), 0x9e3779b1);
  return hash;
}

function leading(word: number, bits: number): number {
  return bits < 32 ? word >> (32 - bits) : word;
}

function wordsOf(source: string | undefined, group: string): Datagram['addresses'] {
  const bytes = Buffer.alloc(4 * ADDRESS_WORDS);
  if (source !== undefined) bytesOf(source).copy(bytes, 4 * AT.source);
  bytesOf(group).copy(bytes, 4 * AT.group);
  return Int32Array.from({ length: ADDRESS_WORDS }, (_, word) => bytes.readInt32BE(4 * word));
}
