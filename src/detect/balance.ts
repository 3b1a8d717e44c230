import type { Reading } from './readings.ts';

/** What a reading adds to the account of a stretch. */
export interface Change {
  lost: number;
  duplicated: number;
  /** Packets that arrived downstream, yet neither passed upstream nor are copies. */
  unexplained: number;
  /** The sum of the ids lost, less those duplicated. Unknown unless the change is exact. */
  digest: number | undefined;
  /** Whether the account is exact up to this reading, rather than a lower bound. */
  isExact: boolean;
}

/**
 * The account of a stretch: the range that the lead must lie in if nothing has happened since the
 * last reading. Only a reading wholly outside that range is damage, so doubt never becomes loss.
 */
export class Balance {
  low: number;
  high: number;
  digestLead: number | undefined;
  private copies: number;
  /** Downstream copies that may be the sender's own, until a lead shows otherwise. */
  private doubtfulCopies = 0;
  /** Whether the lead has ever been known exactly. */
  private isFirm: boolean;
  /** Whether it was at the last reading. */
  private isExact: boolean;

  constructor({ low, high, digestLead, down }: Reading) {
    this.low = low;
    this.high = high;
    this.digestLead = digestLead;
    this.copies = down.copies;
    this.isFirm = this.isExact = low === high;
  }

  /** Takes in a point at which the lead is known to be unchanged. */
  confirm(copies: number): void {
    this.copies = copies;
    this.isExact = true;
    this.doubtfulCopies = 0;
  }

  /** `repeatsUpstream`: ids repeat above the stretch too, so a copy below it proves nothing. */
  enter(reading: Reading, repeatsUpstream: boolean): Change {
    const isSame = reading.digestLead !== undefined && reading.digestLead === this.digestLead;
    const copies = isSame && reading.low === this.low ? 0 : reading.down.copies - this.copies;
    this.copies = reading.down.copies;

    // Copies come off the lead first, so that they never cancel a loss.
    let duplicated = repeatsUpstream ? 0 : copies;
    this.doubtfulCopies += copies - duplicated;
    const { packets: missing = 0, isAll = false } = reading.missing ?? {};
    const [low, high] = [this.low + missing - duplicated, this.high + missing - duplicated];
    const lost = missing + Math.max(0, reading.low - high);
    const surplus = Math.max(0, low - reading.high);
    this.low = Math.min(Math.max(low, reading.low), reading.high);
    this.high = Math.max(Math.min(high, reading.high), reading.low);
    const provenCopies = Math.min(surplus, this.doubtfulCopies);
    this.doubtfulCopies -= provenCopies;
    duplicated += provenCopies;

    const isWhollyNamed = isAll && duplicated === 0 && lost === missing && this.isExact;
    const digestLead =
      isWhollyNamed && this.digestLead !== undefined
        ? (this.digestLead + (reading.missing?.digest ?? 0)) | 0
        : reading.digestLead;
    const isKnown = digestLead !== undefined && this.digestLead !== undefined;
    const digest = isKnown ? (digestLead - (this.digestLead ?? 0)) | 0 : undefined;
    const isExact = this.isFirm && (reading.low === reading.high || (isAll && this.isExact));
    this.isExact = isExact || reading.low === reading.high;
    if (digestLead !== undefined || lost + duplicated + surplus > 0) this.digestLead = digestLead;
    if (reading.low === reading.high) {
      this.isFirm = true;
      this.doubtfulCopies = 0;
    }
    return { lost, duplicated, unexplained: surplus - provenCopies, digest, isExact };
  }
}
