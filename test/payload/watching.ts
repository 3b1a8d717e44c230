import { udpFrame } from '../../sim/frames.ts';
import { TappedInterface } from '../../src/detect/tapped-interface.ts';
import { Datagram } from '../../src/packet/datagram.ts';
import { decodeEthernet } from '../../src/packet/decode.ts';

const FLOW = { source: '198.18.1.1', group: '239.1.1.1', port: 5004 };

export const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);

/** What a tap makes of one flow's payloads, which come 10 ms apart unless they bring a `timeMs`. */
export function watching(payloads) {
  let watch;
  const tapped = new TappedInterface(
    'eth0',
    { newEpoch: () => 1, adopt: (found) => (watch = found) },
    0,
  );
  const datagram = new Datagram();
  for (const payload of payloads) {
    const frame = udpFrame({ ...FLOW, payload });
    datagram.bytes = new DataView(frame.buffer, frame.byteOffset, frame.length);
    datagram.timeMs = payload.timeMs ?? datagram.timeMs + 10;
    decodeEthernet(datagram, 0, frame.length);
    tapped.packet(datagram);
  }
  tapped.caughtUp(datagram.timeMs + 1000);
  return watch;
}
