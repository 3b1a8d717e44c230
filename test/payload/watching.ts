import { udpFrame } from '../../sim/frames.ts';
import { figuresOf } from '../../src/detect/figures.ts';
import { Observer } from '../../src/detect/observer.ts';
import { Datagram } from '../../src/packet/datagram.ts';
import { decodeFrame, LINK } from '../../src/packet/decode.ts';
import { FLOW } from '../made/traffic.ts';

/** What a tap makes of one flow's payloads, which come 10 ms apart unless they bring a `timeMs`. */
export function watching(payloads) {
  const observer = new Observer();
  const tapped = observer.tap('eth0', 0);
  const datagram = new Datagram();
  for (const payload of payloads) {
    const frame = udpFrame({ ...FLOW, payload, ipId: payload.ipId });
    datagram.bytes = new DataView(frame.buffer, frame.byteOffset, frame.length);
    datagram.timeMs = payload.timeMs ?? datagram.timeMs + 10;
    decodeFrame(datagram, LINK.ethernet, 0, frame.length);
    tapped.packet(datagram);
  }
  tapped.caughtUp(datagram.timeMs + 1000);
  return figuresOf(observer.watches()[0], observer);
}
