import { ADDRESS_WORDS, type Datagram } from '../packet/datagram.ts';
import type { Watch } from './watch.ts';

interface Row {
  addresses: Int32Array;
  port: number;
  lane: number;
  watch: Watch;
}

/** Finds the watch for a packet without allocating. One table serves all taps of an interface. */
export class WatchTable {
  size = 0;
  private readonly buckets = new Map<number, Row[]>();

  find(datagram: Datagram): Watch | undefined {
    const bucket = this.buckets.get(hashOf(datagram));
    if (!bucket) return undefined;
    for (const row of bucket) if (matches(row, datagram)) return row.watch;
    return undefined;
  }

  add(datagram: Datagram, watch: Watch): void {
    const { addresses, port } = datagram;
    const row = { addresses: addresses.slice(), port, lane: laneOf(datagram), watch };
    const hash = hashOf(datagram);
    this.buckets.set(hash, [...(this.buckets.get(hash) ?? []), row]);
    this.size++;
  }

  removeAll(unwanted: (watch: Watch) => boolean): void {
    for (const [hash, bucket] of this.buckets) {
      const kept = bucket.filter(({ watch }) => !unwanted(watch));
      this.size -= bucket.length - kept.length;
      if (kept.length === 0) this.buckets.delete(hash);
      else this.buckets.set(hash, kept);
    }
  }

  *watches(): Generator<Watch> {
    for (const bucket of this.buckets.values()) for (const { watch } of bucket) yield watch;
  }
}

/** VLAN and direction in one number: what tells the taps of an interface apart. */
export function laneOf({ vlan, outgoing }: Datagram): number {
  return (vlan << 1) | (outgoing ? 1 : 0);
}

function hashOf(datagram: Datagram): number {
  let hash = Math.imul(laneOf(datagram), 0x10001) ^ datagram.port;
  for (let word = 0; word < ADDRESS_WORDS; word++) {
    hash = Math.imul(hash ^ (datagram.addresses[word] ?? 0), 0x9e3779b1);
  }
  return hash;
}

function matches(row: Row, datagram: Datagram): boolean {
  if (row.port !== datagram.port || row.lane !== laneOf(datagram)) return false;
  for (let word = 0; word < ADDRESS_WORDS; word++) {
    if (row.addresses[word] !== datagram.addresses[word]) return false;
  }
  return true;
}
