import { Datagram } from '../packet/datagram.ts';
import { decodeFrame } from '../packet/decode.ts';
import { Problem } from '../system/problem.ts';
import type { Format, Frame } from './format.ts';
import { Pcap } from './pcap.ts';
import { Pcapng } from './pcapng.ts';
import { LINK_FIX, linkText, READABLE_LINKS, whyNoCapture } from './strangers.ts';
import { Corruption, Window } from './window.ts';

/** A clock that goes back or on by this much between two packets was set, or two captures were joined. */
const BREAK_MS = { back: 5000, on: 3_600_000 };
/** The pause that takes the place of a step back. */
const SPLICE_MS = 1000;

/** A capture file, read packet by packet in bounded memory. Its times never go far back. */
export class Recording {
  /** The packet that `next` has just read. */
  readonly datagram = new Datagram();
  readonly frame: Frame = {
    link: -1,
    wire: 0,
    outgoing: false,
    timeMs: 0,
    at: 0,
    end: 0,
    isCut: false,
    dropped: 0,
  };
  /** Whether the time before this packet is a break in the capture, rather than a pause in the traffic. */
  isAfterBreak = false;
  packets = 0;
  /** Why reading stopped before the file's proper end. */
  flaw: { isCutOff: boolean; reason: string } | undefined;
  /** How many packets of each unreadable link type were left out. */
  readonly skipped = new Map<number, number>();

  private needed = 0;
  private latestMs = -Infinity;
  private readableLink: number | undefined;
  private shiftMs = 0;

  private constructor(
    readonly label: string,
    private readonly window: Window,
    readonly format: Format,
  ) {}

  /** `label` is what messages call the file. */
  static async open(path: string, label: string): Promise<Recording> {
    const window = new Window(path, label);
    try {
      const format = (await window.fill(4)) && (Pcap.recognise(window) ?? Pcapng.recognise(window));
      if (format) return new Recording(label, window, format);
      throw new Problem(
        `${label} ${whyNoCapture(Buffer.from(window.view.buffer, window.at, Math.min(window.left, 8)))}`,
      );
    } catch (error) {
      window.close();
      throw error instanceof Corruption
        ? new Problem(`${label} cannot be read: ${error.message}; copy it again`)
        : error;
    }
  }

  get bytesRead(): number {
    return this.window.bytesRead;
  }

  /** Reads the next packet, if it is at hand. If not, `wait` for it. */
  next(): boolean {
    const { window, frame } = this;
    try {
      while (!this.flaw) {
        const step = this.format.next(window, frame);
        if (typeof step === 'number') {
          this.needed = step;
          break;
        }
        if (step === 'frame' && this.decode()) return true;
      }
    } catch (error) {
      this.stumble(error);
    }
    return false;
  }

  /** Reads the next packet after `next` could not. Resolves with false at the end of the file. */
  async wait(): Promise<boolean> {
    while (
      !this.flaw &&
      (await this.window.fill(this.needed).catch((error: unknown) => this.stumble(error)))
    ) {
      if (this.next()) return true;
    }
    this.close();
    if (this.window.left > 0)
      this.flaw ??= { isCutOff: true, reason: 'it ends in the middle of a record' };
    if (this.packets === 0) this.refuse();
    return false;
  }

  close(): void {
    this.window.close();
  }

  private decode(): boolean {
    const { datagram, frame } = this;
    if (frame.link !== this.readableLink && !READABLE_LINKS.has(frame.link)) {
      this.skipped.set(frame.link, (this.skipped.get(frame.link) ?? 0) + 1);
      // All packets of a classic file have one link type.
      if (this.format instanceof Pcap) this.refuse();
      return false;
    }
    this.readableLink = frame.link;
    datagram.bytes = this.window.view;
    datagram.outgoing = frame.outgoing;
    decodeFrame(datagram, frame.link, frame.at, frame.end);
    datagram.wire ^= frame.wire << 16;

    const latestMs = this.packets === 0 ? frame.timeMs : this.latestMs;
    const stepMs = frame.timeMs + this.shiftMs - latestMs;
    this.isAfterBreak = stepMs < -BREAK_MS.back || stepMs > BREAK_MS.on;
    if (this.isAfterBreak) this.shiftMs = Math.max(latestMs + SPLICE_MS - frame.timeMs, 0);
    datagram.timeMs = frame.timeMs + this.shiftMs;
    this.latestMs = Math.max(latestMs, datagram.timeMs);
    this.packets++;
    return true;
  }

  private stumble(error: unknown): false {
    if (!(error instanceof Corruption)) throw error;
    this.flaw = { isCutOff: false, reason: `at byte ${this.window.position} ${error.message}` };
    return false;
  }

  /** Throws if there is a reason why no packet could be read, other than that there is none. */
  private refuse(): void {
    const { label, flaw, frame } = this;
    const [link = frame.link] = this.skipped.keys();
    if (link >= 0 && !READABLE_LINKS.has(link))
      throw new Problem(`${label} has the unsupported ${linkText(link)}; ${LINK_FIX}`);
    if (flaw?.isCutOff === false)
      throw new Problem(
        `${label} is damaged: ${flaw.reason}; copy it again in binary mode or, if another tool reads it, convert it with editcap -F pcapng`,
      );
  }
}
