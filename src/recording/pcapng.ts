/** The pcapng format (draft-ietf-opsawg-pcapng). Each section has its own byte order and interfaces. */
import { type Format, type Frame, type Step, timeMsOf } from './format.ts';
import { Corruption, type Window } from './window.ts';

const BLOCK = {
  section: 0x0a0d0d0a,
  interface: 1,
  oldPacket: 2,
  simplePacket: 3,
  statistics: 5,
  packet: 6,
};
/** The shortest that each kind of block can be. */
const MIN_BYTES: Record<number, number | undefined> = {
  [BLOCK.section]: 28,
  1: 20,
  2: 32,
  3: 16,
  5: 24,
  6: 32,
};
const OPTION = {
  flags: 2,
  dropped: 4,
  interfaceDrops: 5,
  systemDrops: 7,
  resolution: 9,
  offset: 14,
};
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const OUTBOUND = 2;
/** libpcap's own limit. */
const MAX_BLOCK_BYTES = 16 * 1024 * 1024;
const MAX_INTERFACES = 65_536;
/** The year 2200. A later time is damage, and may be more than a date can hold. */
const MAX_TIME_MS = 7.3e12;

interface Interface {
  link: number;
  unitsPerSecond: number;
  offsetSeconds: number;
  dropped: number;
}

export class Pcapng implements Format {
  droppedSomewhere = 0;
  private isLittleEndian = true;
  private interfaces: Interface[] = [];

  static recognise({ view, at }: Window): Pcapng | undefined {
    return view.getUint32(at) === BLOCK.section ? new Pcapng() : undefined;
  }

  next(window: Window, frame: Frame): Step {
    const { view, at, left } = window;
    if (left < 12) return 12;
    const type = this.word(view, at);
    if (type === BLOCK.section) {
      this.isLittleEndian = view.getUint32(at + 8, true) === BYTE_ORDER_MAGIC;
      if (this.word(view, at + 8) !== BYTE_ORDER_MAGIC)
        throw new Corruption('a section has no byte-order mark');
    }
    const length = this.word(view, at + 4);
    if (length < (MIN_BYTES[type] ?? 12) || length > MAX_BLOCK_BYTES || length % 4 !== 0) {
      throw new Corruption(`a block claims a length of ${length} bytes`);
    }
    if (left < length) return length;
    if (this.word(view, at + length - 4) !== length)
      throw new Corruption('a block does not end where it should');
    const step = this.readBlock(type, view, at, at + length - 4, frame);
    window.at += length;
    return step;
  }

  private readBlock(type: number, view: DataView, at: number, end: number, frame: Frame): Step {
    switch (type) {
      case BLOCK.packet:
        return this.readPacket(view, at, end, this.word(view, at + 8), frame);
      case BLOCK.oldPacket:
        return this.readPacket(view, at, end, view.getUint16(at + 8, this.isLittleEndian), frame);
      case BLOCK.simplePacket:
        // It has no time of its own, and keeps that of the packet before.
        frame.link = this.interfaceAt(0).link;
        frame.wire = frame.dropped = 0;
        frame.at = at + 12;
        frame.end = Math.min(frame.at + this.word(view, at + 8), end);
        return 'frame';
      case BLOCK.section:
        this.interfaces = [];
        break;
      case BLOCK.interface:
        this.readInterface(view, at, end);
        break;
      case BLOCK.statistics:
        this.readStatistics(view, at, end);
    }
    return 'other';
  }

  private readInterface(view: DataView, at: number, end: number): void {
    if (this.interfaces.length === MAX_INTERFACES)
      throw new Corruption(`it has over ${MAX_INTERFACES} interfaces`);
    const resolutionAt = this.find(OPTION.resolution, 1, view, at + 16, end);
    const resolution = resolutionAt < 0 ? 6 : view.getUint8(resolutionAt);
    this.interfaces.push({
      link: view.getUint16(at + 8, this.isLittleEndian),
      unitsPerSecond: (resolution & 0x80 ? 2 : 10) ** (resolution & 0x7f),
      offsetSeconds: this.number(OPTION.offset, view, at + 16, end),
      dropped: 0,
    });
  }

  /** Its counts run from the start of the capture. */
  private readStatistics(view: DataView, at: number, end: number): void {
    const on = this.interfaceAt(this.word(view, at + 8));
    const dropped =
      this.number(OPTION.interfaceDrops, view, at + 20, end) +
      this.number(OPTION.systemDrops, view, at + 20, end);
    this.droppedSomewhere += Math.max(dropped - on.dropped, 0);
    on.dropped = Math.max(dropped, on.dropped);
  }

  private readPacket(view: DataView, at: number, end: number, wire: number, frame: Frame): Step {
    const on = this.interfaceAt(wire);
    const length = this.word(view, at + 20);
    if (at + 28 + length > end) throw new Corruption(`a packet claims a length of ${length} bytes`);
    frame.link = on.link;
    frame.wire = wire;
    frame.timeMs = timeOf(this.word(view, at + 12), this.word(view, at + 16), on);
    if (!(frame.timeMs >= 0 && frame.timeMs < MAX_TIME_MS))
      throw new Corruption('a packet has an impossible time');
    frame.isCut = length < this.word(view, at + 24);
    frame.at = at + 28;
    frame.end = frame.at + length;

    const options = frame.at + ((length + 3) & ~3);
    const flagsAt = this.find(OPTION.flags, 4, view, options, end);
    frame.outgoing = flagsAt >= 0 && (this.word(view, flagsAt) & 3) === OUTBOUND;
    frame.dropped = Math.max(this.number(OPTION.dropped, view, options, end), 0);
    on.dropped += frame.dropped;
    return 'frame';
  }

  private interfaceAt(index: number): Interface {
    const known = this.interfaces[index];
    if (!known)
      throw new Corruption(`a block is from interface ${index}, which the file does not describe`);
    return known;
  }

  /** Where an option's value is, or -1. */
  private find(code: number, length: number, view: DataView, at: number, end: number): number {
    while (at + 4 + length <= end) {
      const found = view.getUint16(at + 2, this.isLittleEndian);
      if (view.getUint16(at, this.isLittleEndian) === code && found === length) return at + 4;
      at += 4 + ((found + 3) & ~3);
    }
    return -1;
  }

  /** A 64-bit option, or 0. */
  private number(code: number, view: DataView, at: number, end: number): number {
    const valueAt = this.find(code, 8, view, at, end);
    return valueAt < 0 ? 0 : Number(view.getBigInt64(valueAt, this.isLittleEndian));
  }

  private word(view: DataView, at: number): number {
    return view.getUint32(at, this.isLittleEndian);
  }
}

/** Nanoseconds since 1970 are too many for a double, so this divides 16 bits at a time. */
function timeOf(high: number, low: number, { unitsPerSecond, offsetSeconds }: Interface): number {
  const upper = high * 65_536 + (low >>> 16);
  const rest = (upper % unitsPerSecond) * 65_536 + (low & 0xffff);
  const seconds = Math.floor(upper / unitsPerSecond) * 65_536 + Math.floor(rest / unitsPerSecond);
  return timeMsOf(seconds + offsetSeconds, ((rest % unitsPerSecond) * 1e6) / unitsPerSecond);
}
