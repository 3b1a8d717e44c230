/** Makes the frames of a flood of short-lived flows, as a scanner or a broken sender does. */
import { udpFrame } from './frames.ts';

export interface ScanOptions {
  /** How many packets each flow has. */
  repeats: number;
  /** So many flows take turns until they have sent them. Then come the next. */
  atOnce: number;
}

/** Byte offsets in a frame. */
const AT = { port: 36, payload: 42 };
const PAYLOAD_BYTES = 32;
const PORTS = 62_500;
const FIRST_PORT = 1024;

/**
 * Goes through the ports of 239.9.0.0, 239.9.0.1 and so on: 16 groups make a million flows. It keeps
 * to few groups, for the lab's routers take an entry in the kernel's one neighbour table for each.
 */
export class Scan {
  /** What `stamp` fills in. */
  readonly blank: Buffer;
  private readonly blanks: Buffer[] = [];
  private made = 0;

  constructor(
    private readonly source: string,
    private readonly options: ScanOptions,
  ) {
    this.blank = this.blankFor(0);
  }

  /** Writes the next frame at that offset. */
  stamp(view: DataView, frame: number): void {
    const { repeats, atOnce } = this.options;
    const flow = Math.floor(this.made / (repeats * atOnce)) * atOnce + (this.made % atOnce);
    const bytes = new Uint8Array(view.buffer, view.byteOffset + frame);
    bytes.set(this.blankFor(Math.floor(flow / PORTS)));
    view.setUint16(frame + AT.port, FIRST_PORT + (flow % PORTS));
    view.setUint32(frame + AT.payload, this.made++);
  }

  private blankFor(index: number): Buffer {
    return (this.blanks[index] ??= udpFrame({
      source: this.source,
      group: `239.9.0.${index}`,
      port: 0,
      payload: Buffer.alloc(PAYLOAD_BYTES),
    }));
  }
}
