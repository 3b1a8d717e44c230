import { readFileSync } from 'node:fs';
import type { NetworkInterface } from './interfaces.ts';

/** The counters of packets that a network card had no room for. `rx_dropped` also counts unknown protocols. */
const COUNTERS = ['rx_missed_errors', 'rx_fifo_errors', 'rx_over_errors'];

/** Notices when a network card's own ring overflows, which no capture on it can see. */
export class CardDrops {
  private total: number | undefined;

  constructor(
    private readonly card: Pick<NetworkInterface, 'name' | 'index'>,
    private readonly folder = '/sys/class/net',
  ) {
    // In a network namespace without its own /sys, that name is another card's.
    if (this.read('ifindex') === card.index) this.total = this.readTotal();
  }

  /** How many it has dropped since it was last asked. */
  take(): number {
    if (this.total === undefined) return 0;
    const before = this.total;
    this.total = this.readTotal();
    return Math.max(this.total - before, 0);
  }

  /** Some drivers count one drop in several of them. */
  private readTotal(): number {
    return Math.max(...COUNTERS.map((counter) => this.read(`statistics/${counter}`) ?? 0));
  }

  private read(file: string): number | undefined {
    try {
      return Number(readFileSync(`${this.folder}/${this.card.name}/${file}`, 'utf8'));
    } catch {
      return undefined;
    }
  }
}
