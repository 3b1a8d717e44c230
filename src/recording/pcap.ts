/** The classic pcap format (draft-ietf-opsawg-pcap), in either byte order. */
import { type Format, type Frame, MAX_FRAME_BYTES, type Step, timeMsOf } from './format.ts';
import { Corruption, type Window } from './window.ts';

const FILE_HEADER_BYTES = 24;

/** By magic number. The last is from Alexey Kuznetzov's patched tcpdump. */
const DIALECTS: Record<number, { unitsPerMicrosecond: number; headerBytes: number } | undefined> = {
  0xa1b2c3d4: { unitsPerMicrosecond: 1, headerBytes: 16 },
  0xa1b23c4d: { unitsPerMicrosecond: 1000, headerBytes: 16 },
  0xa1b2cd34: { unitsPerMicrosecond: 1, headerBytes: 24 },
};

export class Pcap implements Format {
  readonly droppedSomewhere = 0;
  private link: number | undefined;

  private constructor(
    private readonly isLittleEndian: boolean,
    private readonly dialect: NonNullable<(typeof DIALECTS)[number]>,
  ) {}

  /** The format, if the window starts with one of its magic numbers. */
  static recognise({ view, at }: Window): Pcap | undefined {
    for (const isLittleEndian of [true, false]) {
      const dialect = DIALECTS[view.getUint32(at, isLittleEndian)];
      if (dialect) return new Pcap(isLittleEndian, dialect);
    }
    return undefined;
  }

  next(window: Window, frame: Frame): Step {
    const { view, at, left } = window;
    const { isLittleEndian, dialect } = this;
    if (this.link === undefined) {
      if (left < FILE_HEADER_BYTES) return FILE_HEADER_BYTES;
      // The upper bits describe the frame check sequence.
      this.link = frame.link = view.getUint32(at + 20, isLittleEndian) & 0xffff;
      window.at += FILE_HEADER_BYTES;
      return 'other';
    }

    if (left < dialect.headerBytes) return dialect.headerBytes;
    const length = view.getUint32(at + 8, isLittleEndian);
    if (length > MAX_FRAME_BYTES)
      throw new Corruption(`a packet claims a length of ${length} bytes`);
    if (left < dialect.headerBytes + length) return dialect.headerBytes + length;
    const fraction = view.getUint32(at + 4, isLittleEndian);
    frame.timeMs = timeMsOf(
      view.getUint32(at, isLittleEndian),
      fraction / dialect.unitsPerMicrosecond,
    );
    frame.isCut = length < view.getUint32(at + 12, isLittleEndian);
    frame.at = at + dialect.headerBytes;
    frame.end = window.at = frame.at + length;
    return 'frame';
  }
}
