import type { Searches } from '../payload/payload.ts';
import { BYTES_PER_ENTRY_RATE, ENTRY_RATE, type Ledger } from './ledger.ts';
import { LEDGER_MEGABYTES, MAX_FLOWS } from './limits.ts';

const MAX_SEARCHES = 500;

export interface BudgetSettings {
  /** On one interface, where a flow counts once for each VLAN and direction. */
  maxFlows?: number | undefined;
  /** For all ledgers together. */
  ledgerMegabytes?: number | undefined;
  /** In place of `ENTRY_RATE`. */
  entryRate?: number;
  /** A file can wait while all its flows are searched for counters. */
  isRecording?: boolean;
}

/** Shares the memory for ledgers equally. The more flows there are, the fewer packets each lists; all are counted. */
export class Budget {
  /** The most entries that a ledger makes in a second, a power of two. */
  entryRate: number;
  readonly searches: Searches;
  readonly maxFlows: number;
  private watches = 0;
  private readonly totalEntryRate: number;

  constructor(
    private readonly settings: BudgetSettings,
    private readonly allWatches: () => Iterable<{ ledger: Ledger }>,
  ) {
    const { ledgerMegabytes = LEDGER_MEGABYTES, entryRate = ENTRY_RATE } = settings;
    this.totalEntryRate = Math.floor((ledgerMegabytes * 1e6) / BYTES_PER_ENTRY_RATE);
    this.entryRate = entryRate;
    this.maxFlows = settings.maxFlows ?? MAX_FLOWS;
    this.searches = { left: settings.isRecording ? Infinity : MAX_SEARCHES };
  }

  /** Makes room for one more flow on an interface that has so many, if there is any. */
  admit(flows: number): boolean {
    if (flows >= this.maxFlows || this.watches >= this.totalEntryRate) return false;
    this.watches++;
    this.share();
    return true;
  }

  release(watches: number): void {
    this.watches -= watches;
    this.share();
  }

  private share(): void {
    const share = 2 ** Math.floor(Math.log2(this.totalEntryRate / this.watches));
    const entryRate = Math.min(share, this.settings.entryRate ?? ENTRY_RATE);
    if (entryRate === this.entryRate) return;
    this.entryRate = entryRate;
    for (const { ledger } of this.allWatches()) ledger.limit(entryRate);
  }
}
