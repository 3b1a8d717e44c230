import { type Head, HEAD_BYTES } from './counter-search.ts';

/** So many gaps that each follow an unusually long packet are no coincidence. */
const PROOF_GAPS = 4;

/**
 * A field that counts messages looks like one that counts datagrams while each datagram holds one
 * message. When one holds more, the step is no loss. This looks for the two signs of that: a byte
 * that was always 1 and now announces the step, and a packet longer than any that was one step.
 */
export class MessageSigns {
  countsMessages = false;
  /** Packets that seem lost after a longer packet, until one as long turns out to be one step. */
  doubtful = 0;

  private ones: number[] | undefined;
  /** What the first of those bytes to differ said in the last packet, and where. */
  private announced = { offset: -1, value: 1 };
  private lastLength = 0;
  private longestStep = 0;
  private doubts: { length: number; packets: number }[] = [];

  /** `step` leads from the last packet to this one, if they are of one sequence. */
  note(packet: Head & { payloadLength: number }, step: number | undefined): void {
    if (step === 1) this.noteSingleStep();
    else if (step !== undefined) this.noteGap(step);

    const { bytes, payloadAt, capturedLength } = packet;
    this.ones ??= Array.from(
      { length: Math.min(capturedLength, HEAD_BYTES) },
      (_, offset) => offset,
    ).filter((offset) => bytes.getUint8(payloadAt + offset) === 1);
    this.lastLength = packet.payloadLength;
    this.announced.offset = -1;
    for (const offset of this.ones) {
      const value = offset < capturedLength ? bytes.getUint8(payloadAt + offset) : 1;
      if (value === 1) continue;
      this.announced = { offset, value };
      break;
    }
  }

  private noteSingleStep(): void {
    const { announced, lastLength } = this;
    if (announced.offset >= 0)
      this.ones = this.ones?.filter((offset) => offset !== announced.offset);
    if (lastLength <= this.longestStep) return;
    this.longestStep = lastLength;
    this.doubts = this.doubts.filter(({ length }) => length > lastLength);
    this.doubtful = this.doubts.reduce((sum, { packets }) => sum + packets, 0);
  }

  private noteGap(step: number): void {
    if (this.lastLength > this.longestStep) {
      this.doubts.push({ length: this.lastLength, packets: step - 1 });
      this.doubtful += step - 1;
    }
    const isAnnounced = this.announced.offset >= 0 && this.announced.value === step;
    this.countsMessages ||=
      (isAnnounced && this.longestStep > 0) || this.doubts.length >= PROOF_GAPS;
  }
}
