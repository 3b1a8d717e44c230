/** Makes the frames of many flows by the million, for floods in the lab and for large capture files. */
import { randomFillSync } from 'node:crypto';
import { checksumOf } from '../src/packet/checksum.ts';
import { rtpPacket, udpFrame } from './frames.ts';

export interface MillOptions {
  source: string;
  flows: number;
  /** The number of the first, where several mills share the work. */
  firstFlow?: number;
  payload: 'rtp' | 'mpegts' | 'random';
}

const TS = { packets: 7, bytes: 188, pid: 0x100 };
const PAYLOAD_BYTES = { rtp: 200, random: 200, mpegts: TS.packets * TS.bytes };
/** Byte offsets in a frame. */
const AT = { mac: 4, ip: 14, ipId: 18, checksum: 24, group: 32, payload: 42 };
/** So much of each payload changes from packet to packet. */
const FRESH_BYTES = 64;

/** Flow n goes to the group 239.1.0.0 + n. Each round has one packet of every flow, in a new order. */
export class FrameMill {
  /** What `stamp` fills in. */
  readonly blank: Buffer;
  private readonly order: Uint16Array;
  private readonly blankSum: number;
  private made = 0;
  private noise: number;

  constructor(private readonly options: MillOptions) {
    const { source, flows, firstFlow = 0, payload: kind } = options;
    const body = randomFillSync(Buffer.alloc(PAYLOAD_BYTES[kind]));
    const fields = { sequence: 0, timestamp: 0, ssrc: 0, payloadType: 96 };
    const payload = kind === 'rtp' ? rtpPacket(fields, body.subarray(12)) : body;
    this.blank = udpFrame({ source, group: '239.1.0.0', port: 5004, payload });
    this.blank.writeUInt16BE(0, AT.checksum);
    this.blankSum = ~checksumOf(this.blank.subarray(AT.ip, AT.ip + 20)) & 0xffff;
    this.noise = 0x2545f491 + firstFlow;
    this.order = Uint16Array.from({ length: flows }, (_, place) => firstFlow + place);
  }

  /** Turns the copy of `blank` at that offset into the next frame, sent after so many seconds. */
  stamp(view: DataView, frame: number, seconds: number): void {
    const { flows, payload } = this.options;
    const round = Math.floor(this.made / flows);
    const flow = this.draw(this.made % flows);
    const sum = this.blankSum + flow + (round & 0xffff);
    view.setUint16(frame + AT.mac, flow);
    view.setUint16(frame + AT.group, flow);
    view.setUint16(frame + AT.ipId, round);
    view.setUint16(frame + AT.checksum, ~(((sum - 1) % 0xffff) + 1));

    const at = frame + AT.payload;
    for (let word = payload === 'rtp' ? 12 : 0; word < FRESH_BYTES; word += 4)
      view.setInt32(at + word, this.random());
    if (payload === 'rtp') {
      view.setUint16(at + 2, round + 613 * flow);
      view.setUint32(at + 4, seconds * 90_000);
      view.setUint32(at + 8, Math.imul(flow + 1, 0x9e3779b1));
    } else if (payload === 'mpegts') {
      for (let packet = 0; packet < TS.packets; packet++) {
        const counter = (round * TS.packets + packet) & 0xf;
        view.setUint32(at + packet * TS.bytes, 0x4700_0010 | (TS.pid << 8) | counter);
      }
    }
    this.made++;
  }

  /** One step of a Fisher-Yates shuffle. */
  private draw(place: number): number {
    const { order } = this;
    const other = place + ((this.random() >>> 0) % (order.length - place));
    const flow = order[other] ?? 0;
    order[other] = order[place] ?? 0;
    return (order[place] = flow);
  }

  /** Marsaglia's xorshift. */
  private random(): number {
    this.noise ^= this.noise << 13;
    this.noise ^= this.noise >>> 17;
    return (this.noise ^= this.noise << 5);
  }
}
