import type { Datagram } from '../packet/datagram.ts';
import {
  type Field,
  findCounter,
  type Head,
  HEAD_BYTES,
  isSearchDue,
  MAX_SAMPLES,
  readField,
  stepOf,
} from './counter-search.ts';
import { MessageSigns } from './message-signs.ts';
import { Sequence, SequenceTally, SMALL_STEP } from './sequence.ts';
import type { Arrival, Details, SequenceCounts, Tracker } from './tracker.ts';

/** So many packets in a row must follow a number out of place for it to be a restart, and no retransmission. */
const RESTART_PACKETS = 8;
/** A field by which more packets than this seem late is several counters in turn. */
const MAX_LATE = { packets: 3, share: 0.05 };

type Sample = Head & Pick<Datagram, 'payloadLength'>;

/** Finds the counter in a feed of unknown format, and follows it. It gives up if the counter lets it down. */
export class CounterTracker implements Tracker {
  readonly protocol = 'opaque';
  isProven = false;

  /** The packets of the trial, to be counted once the counter is known. None after it. */
  private samples: { sample: Sample; isCopy: boolean }[] | undefined = [];
  private originals = 0;
  /** The ways to read the counter that still hold, each with its value at the sequence's highest number. */
  private readings: { field: Field; highest: number }[] = [];
  private hasCarried = false;
  private sequence: Sequence | undefined;
  /** The run of packets that is out of place, and its last number. */
  private detour = { packets: 0, value: 0 };
  private packets = 0;
  private late = 0;
  private readonly tally = new SequenceTally();
  private readonly signs = new MessageSigns();

  note(datagram: Datagram, isCopy: boolean): Arrival {
    if (!this.samples) return this.follow(datagram, isCopy);
    if (this.originals >= MAX_SAMPLES) return 'fits';
    const head = Buffer.from(datagram.payload().subarray(0, HEAD_BYTES));
    const { timeMs, payloadLength } = datagram;
    const bytes = new DataView(head.buffer, head.byteOffset, head.length);
    const sample = { bytes, payloadAt: 0, capturedLength: head.length, timeMs, payloadLength };
    this.samples.push({ sample, isCopy });
    if (!isCopy && isSearchDue(++this.originals)) this.search(this.samples);
    return 'fits';
  }

  resynchronise(): void {
    this.samples &&= [];
    this.originals = 0;
    this.sequence?.gaps.forget();
    this.endSequence();
  }

  counts(asOfMs: number): SequenceCounts {
    const counts = this.tally.counts(this.sequence ? [this.sequence] : [], asOfMs);
    const { doubtful } = this.signs;
    return { ...counts, lost: Math.max(counts.lost - doubtful, 0), isLostExact: doubtful === 0 };
  }

  details(): Details {
    const field = this.readings[0]?.field;
    if (!field) return {};
    const { offset, bits, isLittleEndian } = field;
    return { counter: { offset, bits, byteOrder: isLittleEndian ? 'little' : 'big' } };
  }

  private search(samples: NonNullable<CounterTracker['samples']>): void {
    const heads = samples.filter(({ isCopy }) => !isCopy).map(({ sample }) => sample);
    const fields = findCounter(heads);
    if (fields.length === 0) return;
    this.readings = fields.map((field) => ({ field, highest: 0 }));
    this.samples = undefined;
    this.isProven = true;
    for (const { sample, isCopy } of samples) this.follow(sample, isCopy);
  }

  private follow(sample: Sample, isCopy: boolean): Arrival {
    const step = this.stepTo(sample);
    if (step === undefined) return 'foreign';
    const { timeMs } = sample;
    if (step <= 0 && isCopy) return this.tally.count('duplicate', timeMs);
    // A heartbeat may repeat the number.
    if (step === 0 && this.sequence) return 'fits';

    const arrival = this.place(sample, step);
    if (arrival === 'late') this.late++;
    const mostLate = Math.max(MAX_LATE.packets, MAX_LATE.share * ++this.packets);
    const isTangled = this.late > mostLate;
    if (this.signs.countsMessages || isTangled) this.isProven = false;
    return this.tally.count(arrival, timeMs);
  }

  private place(sample: Sample, step: number): Arrival {
    const { detour, readings, sequence } = this;
    const isWithin = sequence !== undefined && sequence.highest + step >= sequence.lowest;
    const accepted = isWithin ? sequence.accept(step, sample.timeMs) : 'stray';
    if (accepted === 'late') return accepted;
    // Other bytes under an old number are no duplicate.
    const arrival = accepted === 'duplicate' ? 'stray' : accepted;
    if (arrival === 'stray') {
      const value = (readings[0] && readField(readings[0].field, sample)) ?? 0;
      detour.packets = ((value - detour.value) & 0xff) === 1 ? detour.packets + 1 : 1;
      detour.value = value;
      if (this.sequence && detour.packets < RESTART_PACKETS) return arrival;
      this.endSequence();
      this.sequence = new Sequence(0, sample.timeMs);
    }
    detour.packets = 0;
    for (const reading of readings) reading.highest = readField(reading.field, sample) ?? 0;
    this.signs.note(sample, arrival === 'stray' ? undefined : step);
    return arrival;
  }

  /** The step under the reading that makes it smallest. Those that disagree with a small one are dropped. */
  private stepTo(sample: Sample): number | undefined {
    const [first] = this.readings;
    const value = first && readField(first.field, sample);
    if (!first || value === undefined) return undefined;
    const step = stepOf(first.field, first.highest, value);
    const isCarry = (value & 0xff) === 0 && (first.highest & 0xff) === 0xff;
    if (!this.sequence || (step === 1 && !isCarry)) return step;

    const steps = this.readings.map(({ field, highest }) =>
      stepOf(field, highest, readField(field, sample) ?? 0),
    );
    const small = steps.find((each) => Math.abs(each) <= SMALL_STEP);
    // A field of 8 bits wraps too soon to count with.
    if (isCarry && small === undefined && !this.hasCarried) this.isProven = false;
    if (small === undefined) return steps.find((each) => each > 0 && each < 2 ** 24) ?? step;
    this.hasCarried ||= isCarry || (first.highest & 0xff) + small > 0xff;
    this.readings = this.readings.filter((_, index) => steps[index] === small);
    return small;
  }

  private endSequence(): void {
    if (this.sequence) this.tally.retire(this.sequence);
    this.sequence = undefined;
  }
}
