import { ADDRESS_WORDS, type Datagram } from '../packet/datagram.ts';

interface Row<T> {
  addresses: Int32Array;
  port: number;
  lane: number;
  value: T;
}

/** Finds what is kept for a packet's flow and lane, without allocating. */
export class FlowTable<T> {
  size = 0;
  private readonly buckets = new Map<number, Row<T>[]>();

  find(datagram: Datagram, lane: number): T | undefined {
    const bucket = this.buckets.get(hashOf(datagram, lane));
    if (!bucket) return undefined;
    for (const row of bucket) if (matches(row, datagram, lane)) return row.value;
    return undefined;
  }

  add(datagram: Datagram, lane: number, value: T): void {
    const { addresses, port } = datagram;
    const row = { addresses: addresses.slice(), port, lane, value };
    const hash = hashOf(datagram, lane);
    this.buckets.set(hash, [...(this.buckets.get(hash) ?? []), row]);
    this.size++;
  }

  removeAll(unwanted: (value: T) => boolean): void {
    for (const [hash, bucket] of this.buckets) {
      const kept = bucket.filter(({ value }) => !unwanted(value));
      this.size -= bucket.length - kept.length;
      if (kept.length === 0) this.buckets.delete(hash);
      else this.buckets.set(hash, kept);
    }
  }

  *values(): Generator<T> {
    for (const bucket of this.buckets.values()) for (const { value } of bucket) yield value;
  }
}

/** VLAN and direction in one number: what tells the taps of an interface apart. */
export function laneOf({ vlan, outgoing }: Datagram): number {
  return (vlan << 1) | (outgoing ? 1 : 0);
}

function hashOf(datagram: Datagram, lane: number): number {
  let hash = Math.imul(lane, 0x10001) ^ datagram.port;
  for (let word = 0; word < ADDRESS_WORDS; word++) {
    hash = Math.imul(hash ^ (datagram.addresses[word] ?? 0), 0x9e3779b1);
  }
  return hash;
}

function matches(row: Row<unknown>, datagram: Datagram, lane: number): boolean {
  if (row.port !== datagram.port || row.lane !== lane) return false;
  for (let word = 0; word < ADDRESS_WORDS; word++) {
    if (row.addresses[word] !== datagram.addresses[word]) return false;
  }
  return true;
}
