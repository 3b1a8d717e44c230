const INTERVAL_MS = 1000;
/** An interval ends early at this many datagrams, which takes over 150 Mbit/s. */
const MAX_ARRIVALS = 16_384;

interface Index {
  delayFactorMs: number | null;
  mediaLossRate: number;
}

/** The Media Delivery Index (RFC 4445), with each interval's own mean as the media rate. */
export class DeliveryIndex {
  private past: Index = { delayFactorMs: null, mediaLossRate: 0 };
  /** For each datagram of this interval, its time and its bytes. */
  private readonly arrivals: number[] = [];
  private count = 0;
  private missing = 0;

  note(timeMs: number, bytes: number, missingPackets: number): void {
    this.add(timeMs, bytes);
    this.missing += missingPackets;
    if (timeMs - (this.arrivals[0] ?? 0) < INTERVAL_MS && this.count < MAX_ARRIVALS) return;
    this.past = this.withInterval();
    this.restart();
    this.add(timeMs, bytes);
  }

  restart(): void {
    this.count = this.missing = 0;
  }

  /** The figures of the worst intervals. An unfinished one has too rough a rate, unless it is all there is. */
  worst(): Index {
    const { delayFactorMs, mediaLossRate } = this.withInterval();
    return { delayFactorMs: this.past.delayFactorMs ?? delayFactorMs, mediaLossRate };
  }

  private add(timeMs: number, bytes: number): void {
    this.arrivals[2 * this.count] = timeMs;
    this.arrivals[2 * this.count++ + 1] = bytes;
  }

  private withInterval(): Index {
    const { past } = this;
    const delayMs = this.delayFactorMs();
    return {
      delayFactorMs:
        delayMs === null ? past.delayFactorMs : Math.max(delayMs, past.delayFactorMs ?? 0),
      mediaLossRate: Math.max(this.missing, past.mediaLossRate),
    };
  }

  /** The swing of a buffer that fills with each datagram and drains evenly, as time. */
  private delayFactorMs(): number | null {
    const { arrivals, count } = this;
    const timeOf = (index: number): number => (arrivals[2 * index] ?? 0) - (arrivals[0] ?? 0);
    const bytesOf = (index: number): number => arrivals[2 * index + 1] ?? 0;
    if (count < 2 || timeOf(count - 1) <= 0) return null;
    let total = 0;
    for (let index = 0; index < count - 1; index++) total += bytesOf(index);
    const bytesPerMs = total / timeOf(count - 1);

    let [received, least, most] = [0, 0, 0];
    for (let index = 0; index < count; index++) {
      const before = received - bytesPerMs * timeOf(index);
      received += bytesOf(index);
      least = Math.min(least, before);
      most = Math.max(most, before + bytesOf(index));
    }
    return (most - least) / bytesPerMs;
  }
}
