/** One router's unreachables, grouped by the prefixes that they speak of. */
import { type Cidr, formatAddress } from '../packet/address.ts';
import type { Reason, Unreachable } from '../packet/unreachable.ts';
import { Busiest } from './busiest.ts';
import { MAX_PREFIXES } from './limits.ts';

/** The longest prefixes that are routed between autonomous systems. */
const PREFIX_BITS = { 4: 24, 6: 48 };

export interface PrefixGroup {
  prefix: Cidr;
  /** The address, if all the messages speak of the same one. */
  only: string | null;
  messages: number;
}

export interface Unreachables {
  /** Who sent them. */
  router: string;
  messages: number;
  reasons: Partial<Record<Reason, number>>;
  /** Whose packets were turned back, and where they were going. The busiest come first. */
  sources: PrefixGroup[];
  destinations: PrefixGroup[];
}

export class UnreachableTally {
  messages = 0;
  private readonly family: 4 | 6;
  private readonly router: Int32Array;
  private readonly reasons: Unreachables['reasons'] = {};
  private readonly sources = new Prefixes();
  private readonly destinations = new Prefixes();

  constructor({ family, router }: Unreachable) {
    this.family = family;
    this.router = router.slice();
  }

  add({ family, reason, source, destination }: Unreachable): void {
    this.messages++;
    this.reasons[reason] = (this.reasons[reason] ?? 0) + 1;
    this.sources.add(source, family);
    this.destinations.add(destination, family);
  }

  view(): Unreachables {
    const { family, messages } = this;
    return {
      router: textOf(this.router, family),
      messages,
      reasons: { ...this.reasons },
      sources: this.sources.view(family),
      destinations: this.destinations.view(family),
    };
  }
}

interface Counter {
  messages: number;
  readonly first: readonly number[];
  isAlone: boolean;
  /** Spelling an address takes far longer than counting it. */
  spelled?: { prefix: Cidr; first: string };
}

class Prefixes {
  private readonly counters = new Busiest<Counter>(MAX_PREFIXES);

  add(address: Int32Array, family: 4 | 6): void {
    const { counters } = this;
    const high = (address[0] ?? 0) >>> 0;
    const key = family === 4 ? high >>> 8 : high * 2 ** 16 + ((address[1] ?? 0) >>> 16);
    const counter = counters.members.get(key);
    if (counter) {
      counter.messages++;
      counter.isAlone &&= counter.first.every((word, at) => word === address[at]);
    } else if (counters.admits(key)) {
      counters.members.set(key, { messages: 1, first: [...address], isAlone: true });
    }
  }

  view(family: 4 | 6): PrefixGroup[] {
    return busiestFirst(
      [...this.counters.members.values()].map((counter) => {
        const { prefix, first } = (counter.spelled ??= spell(counter.first, family));
        return { prefix, only: counter.isAlone ? first : null, messages: counter.messages };
      }),
    );
  }
}

export function busiestFirst<T extends { messages: number }>(groups: Iterable<T>): T[] {
  return [...groups].sort((a, b) => b.messages - a.messages);
}

function spell(address: readonly number[], family: 4 | 6): NonNullable<Counter['spelled']> {
  const [first = 0, second = 0] = address;
  const network = family === 4 ? [first & ~0xff] : [first, second & ~0xffff, 0, 0];
  return {
    prefix: `${textOf(network, family)}/${PREFIX_BITS[family]}`,
    first: textOf(address, family),
  };
}

function textOf(words: ArrayLike<number>, family: 4 | 6): string {
  return formatAddress(Int32Array.from(words).subarray(0, family === 4 ? 1 : 4));
}
